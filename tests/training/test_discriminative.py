"""Training in noise: its sums and gradients against brute force, and its noises."""

import itertools

import numpy as np
import pytest
import scipy.stats

import hushmm
from hushmm.acoustic.model import PLAIN, TRACKED
from hushmm.errors import InputError
from hushmm.grammar.word_graph import word_loop
from hushmm.noise.auto import Auto
from hushmm.training._contrast import Recorder, add_occupancies
from hushmm.training.noises import made_up_noise
from support import language, toy


def test_occupancies_equal_a_sum_over_every_path():
    model = toy.Toy(0, word_loop(["a", "v"]))
    graph, scale = model.graph, 0.7
    likelihoods = model.rng.uniform(0.1, 1, (6, 10)).astype(np.float32)

    def steps(node):
        """(next node, cost), through the junction too."""
        for arc in range(graph.arc_offsets[node], graph.arc_offsets[node + 1]):
            target, cost = graph.arc_targets[arc], graph.arc_costs[arc]
            yield target, cost
            if graph.node_states[target] < 0:
                yield from ((further, cost + more) for further, more in steps(target))

    paths = [([node], cost) for node, cost in steps(graph.start)]
    for _ in range(len(likelihoods) - 1):
        paths = [
            ([*nodes, node], cost + more)
            for nodes, cost in paths
            for node, more in [*steps(nodes[-1]), (nodes[-1], graph.stay_costs[nodes[-1]])]
            if graph.node_states[node] >= 0
        ]
    expected = np.zeros(likelihoods.shape)
    for nodes, cost in paths:
        where = range(len(nodes)), graph.node_states[nodes]
        for last, more in steps(nodes[-1]):
            if last == graph.start:
                expected[where] += np.exp(-scale * (cost + more)) * likelihoods[where].prod()

    got = np.zeros_like(likelihoods)
    assert add_occupancies(graph, likelihoods, scale, -2, got)
    assert got == pytest.approx(-2 * expected / expected[0].sum(), abs=1e-5)
    assert not add_occupancies(graph, likelihoods[:1], scale, 1, got[:1])  # every HMM needs two


def test_gradients_equal_finite_differences(kernel):
    model, state, power = toy.Toy(1, n_ceps=4, n_bands=7), 3, 0.6
    packed, frame = model.packed, model.frames(1)
    noise = model.rng.normal(size=4).astype("f4")
    spread = model.rng.uniform(0.5, 2, (3, 4)).astype("f4")
    made = []

    class Recording(Auto):
        def start(self, setting):
            made.append(Recorder(packed, self, 2, noise, 0.0, spread.ravel()))
            return made[0].prepare(np.array([state], np.int32))

    model.decoder(method=Recording(sources=1, power=power)).decode(frame)
    weights, sums = np.zeros((1, 10), "f4"), np.zeros((len(packed.means), 26), "f4")
    weights[0, state] = 1000
    made[0].add_gradients(frame / packed.scale, weights, sums)

    lanes = [i for i in range(*4 * packed.first_quads[state : state + 2]) if packed.weights[i]]
    bands, heard = toy.dct(4, 7).T @ noise, (frame / packed.scale).reshape(3, 4)

    def compensated(means, variances):
        return toy.distorted(means, variances, bands, power=power, spread=spread)

    def density(means, variances):
        return scipy.stats.norm.logpdf(heard, means, variances**0.5).sum()

    clean = [
        np.reshape([packed.means[i], packed.variances[i]], (2, 3, 4)).astype(float) for i in lanes
    ]
    scores = np.log(packed.weights[lanes]) + [density(*compensated(*one)) for one in clean]
    shares = np.exp(scores - np.logaddexp.reduce(scores))
    assert sums[lanes, 0] / 1000 == pytest.approx(shares, abs=5e-3)

    best = shares.argmax()
    at, expected = compensated(*clean[best]), np.zeros((2, 3, 4))
    for index in itertools.product(range(2), range(3), range(4)):
        moved = clean[best].copy()
        moved[index] += 1e-5
        # The Jacobian is held fixed, so a mean moves its own order's means and nothing else.
        after = np.array(at)
        after[index[:2]] = compensated(*moved)[index[0]][index[1]]
        expected[index] = (density(*after) - density(*at)) / 1e-5 * (1 + index[0])
    got = sums[lanes[best], 2:] / sums[lanes[best], 0]
    assert got == pytest.approx(expected.ravel(), rel=0.01, abs=0.01)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("n_samples", "rate"), [(300, 8000), (40_000, 16000)])
def test_made_up_noise_has_unit_power(seed, n_samples, rate):
    voices = language.say("emu ice").samples.astype(np.float32)
    noise = made_up_noise(n_samples, rate, voices, [], np.random.default_rng(seed))
    assert noise.shape == (n_samples,)
    assert noise.std() == pytest.approx(1, abs=1e-3)


def test_a_users_noise_reaches_the_tracked_mixtures_alone(tmp_path, tiny_lexicon):
    data = language.utterances(language.corpus(12))
    drone = language.say("emu")._replace(samples=0.1 * np.sin(np.arange(8000) ** 1.2))
    path = language.save_wav(tmp_path / "drone.wav", drone)
    plain, own = (hushmm.train(data, lexicon=tiny_lexicon, noises=n) for n in ([], [path]))
    for name, same in ((PLAIN, True), (TRACKED, False)):
        means = (model.acoustics[name].mixtures.means for model in (plain, own))
        assert np.array_equal(*means) == same

    language.save_wav(path, drone._replace(samples=np.zeros(8000)))
    with pytest.raises(InputError, match=r"drone\.wav: a noise recording needs"):
        hushmm.train(data, lexicon=tiny_lexicon, noises=[path])
