import numpy as np
import pytest

import hushmm
from hushmm.acoustic.network import Blend, Network, NetworkStream
from support.live import chunks
from support.networks import N_CEPS, N_OUTPUTS, N_STATES, log_posteriors, random_section

SECTION = random_section(np.random.default_rng(0))
CEPSTRA = np.random.default_rng(1).normal(0, 2, (200, N_CEPS)).astype("f4")


def scores(cepstra, size=1000, section=SECTION):
    stream = NetworkStream(Network.of(section, N_STATES, N_CEPS))
    parts = [*map(stream.accept, chunks(cepstra, size)), stream.finish()]
    return tuple(map(np.concatenate, zip(*parts, strict=True)))


@pytest.mark.parametrize("n_frames", [1, 5, 200])
def test_the_costs_are_those_of_plain_arithmetic(kernel, n_frames):
    costs, phones = scores(CEPSTRA[:n_frames])
    posteriors = np.exp(log_posteriors(SECTION, CEPSTRA[:n_frames], 128))
    priors = np.exp(Blend.prior_scale * SECTION["log_priors"])
    priors[0] *= np.exp(-Blend.pause_bonus)
    own = np.log(priors / posteriors)[:, SECTION["outputs"][:N_OUTPUTS]]
    pooled = [np.log(priors[n::3].sum() / posteriors[:, n::3].sum(axis=1)) for n in range(3)]
    errors = np.abs(costs - np.column_stack([own, *pooled, 0 * pooled[0]])).max(axis=1)
    is_exact = errors < 1e-3  # now and then an input lies midway, and is rounded the other way
    assert is_exact.mean() > 0.6
    assert errors.max() < 0.1
    expected = posteriors @ np.eye(4)[SECTION["output_phones"]]
    assert phones[is_exact] == pytest.approx(expected[is_exact], abs=1e-4)


@pytest.mark.parametrize("size", [1, 7, 16, 77])
def test_chunks_change_no_bit(kernel, size):
    assert np.array_equal(scores(CEPSTRA, size)[0], scores(CEPSTRA)[0])


def test_the_stated_lookahead_is_the_longest_wait():
    network = Network.of(SECTION, N_STATES, N_CEPS)
    stream = NetworkStream(network)
    n_scored = network.step * np.cumsum([len(stream.accept(row[None]).costs) for row in CEPSTRA])
    assert (np.arange(1, len(CEPSTRA) + 1) - n_scored).max() == network.lookahead


def test_wild_frames_give_finite_costs(kernel):
    assert np.isfinite(scores(CEPSTRA * np.float32(1e30))[0]).all()


@pytest.mark.parametrize(
    "change",
    [
        {"step": 0},
        {"window": 8},
        {"blocks": []},
        {"blocks": [SECTION["blocks"][0] | {"delay": 4}]},
        {"last": SECTION["first"]},
        {"outputs": SECTION["outputs"] + 1},
        {"pools": SECTION["pools"] + 2},
        {"output_phones": SECTION["output_phones"] - 1},
        {"scale": SECTION["scale"][1:]},
    ],
    ids=lambda change: next(iter(change)),
)
def test_parts_that_do_not_fit_are_refused(change):
    with pytest.raises(hushmm.InputError, match="network"):
        Network.of(SECTION | change, N_STATES, N_CEPS)
