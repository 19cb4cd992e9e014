"""The particle filter against exact enumeration, on a model in which the log-add is linear.

Speech far below the noise gives y = n + jitter, and speech far above it gives y = μ + v. So for
each sequence of states a plain Kalman filter is exact, and the posterior is their mixture.
"""

import itertools

import numpy as np
import pytest

import hushmm
from hushmm.acoustic.mixtures import Mixture, Mixtures
from hushmm.acoustic.packed import CepstralBasis, PackedMixtures
from hushmm.acoustic.topology import SILENCE, Topology
from hushmm.grammar.word_graph import WordArc, WordGraph
from hushmm.io.lexicon import Pronunciation
from hushmm.noise.jump_markov import FIRST_VARIANCE
from hushmm.search.decoder import Decoder
from hushmm.search.graph import compile_graph
from support.toy import dct

START, DRIVING, JITTER, WORD_CHANCE = np.array([10.0, 10.5]), 0.3, 0.4, 0.6
STAY = (0.7, 0.5)
# The state, weight, level and variance of each Gaussian. The loud ones are wide enough to be
# taken for noise, so the posterior is spread over many sequences.
GAUSSIANS = [(0, 1.0, -15.0, 1.0), (1, 0.8, 22.0, 150.0), (1, 0.2, 25.0, 60.0)]
HEARD = np.array([[10.3, 10], [12.6, 13], [10.4, 13.5], [14.5, 14.6], [10.8, 11.1], [14, 13.6]])


def transition(before, state):
    """A path that leaves its state goes on to a pause or to the word, as 1 to WORD_CHANCE."""
    entry = (1, WORD_CHANCE)[state] / (1 + WORD_CHANCE)
    return (
        entry if before is None else STAY[before] * (before == state) + (1 - STAY[before]) * entry
    )


def exact_means(n_frames):
    """E[n | the first n_frames], and the greatest posterior of any one sequence."""
    chances, means = [], []
    for sequence in itertools.product(GAUSSIANS, repeat=n_frames):
        chance, mean, doubt, before = 1.0, START, FIRST_VARIANCE, None
        for (state, weight, level, variance), heard in zip(sequence, HEARD, strict=False):
            doubt += DRIVING
            centre, spread = (level, variance) if state else (mean, doubt + JITTER)
            density = np.prod(np.exp(-0.5 * (heard - centre) ** 2 / spread) / spread**0.5)
            chance *= transition(before, state) * weight * density
            if not state:
                mean, doubt = mean + doubt / spread * (heard - mean), doubt * JITTER / spread
            before = state
        chances.append(chance)
        means.append(mean)
    return np.average(means, axis=0, weights=chances), max(chances) / sum(chances)


def as_frames(bands):
    return np.pad(np.atleast_2d(bands) @ dct(2, 2).T, [(0, 0), (0, 4)]).astype(np.float32)


def filtered(seed=0, heard=HEARD, sample=START, **options):
    """(n_frames, 2): the estimate after each frame."""
    quiet, loud = (
        Mixture(
            np.array([weight for _, weight, _, _ in own]),
            as_frames([[level] * 2 for _, _, level, _ in own]),
            np.array([[variance] * 6 for *_, variance in own]),
        )
        for own in (GAUSSIANS[:1], GAUSSIANS[1:])
    )
    topology = Topology(
        {"loud": [Pronunciation(("L",))]},
        {SILENCE: (0,), "L": (1,)},
        {},
        np.array([0, 1, 0], np.int32),
        np.array([*STAY, 0.5], np.float32),
    )
    grammar = WordGraph(1, [WordArc(0, 0, "loud", -np.log(WORD_CHANCE))], {0: 0.0})
    exact = {"driving_noise": DRIVING, "measurement_noise": JITTER, "likelihood_scale": 1}
    decoder = Decoder(
        packed=PackedMixtures(Mixtures.of([quiet, loud, loud]), CepstralBasis(np.ones(2), 2)),
        graph=compile_graph(grammar, topology, 0.1, 0),
        method=hushmm.JumpMarkov(**{"recovery": 0, "update": "bands"} | exact | options),
        sample=as_frames(sample),
        keeps_track=True,
    )
    return decoder.decode(as_frames([*heard, START]), seed=seed).track[1:]


@pytest.fixture(scope="module")
def exact():
    means, greatest = zip(*map(exact_means, range(1, len(HEARD) + 1)), strict=True)
    assert greatest[-1] < 0.5
    return np.array(means)


@pytest.mark.parametrize("proposal", ["prior", "likelihood"])
def test_the_filter_agrees_with_enumeration(exact, proposal):
    runs = [filtered(seed, particles=2000, proposal=proposal) for seed in range(25)]
    error = np.mean(runs, axis=0) - exact
    assert np.abs(error).max() < 0.04
    assert (np.abs(error) < 4 * np.std(runs, axis=0) / np.sqrt(len(runs))).all()


def test_the_comparison_notices_a_wrong_likelihood(exact):
    assert np.abs(filtered(particles=20_000, likelihood_scale=0.8) - exact).max() > 0.1


def test_more_particles_and_the_informed_proposal_lower_the_error(exact):
    def error(**options):
        return np.mean([(filtered(seed, **options) - exact) ** 2 for seed in range(40)])

    few = error(particles=30, proposal="prior")
    assert error(particles=600, proposal="prior") < few / 4
    assert error(particles=30, proposal="likelihood") < few


def test_the_papers_variances_are_the_samples():
    spread = np.array([0.3, 0.8])
    heard = START + np.random.default_rng(0).normal(0, 0.5, (8, 2))  # none can be the loud word
    mean, doubt, expected = START, FIRST_VARIANCE, []
    for frame in heard:
        doubt = doubt + spread**2
        gain = doubt / (doubt + spread**2)
        mean, doubt = mean + gain * (frame - mean), (1 - gain) * doubt
        expected.append(mean)
    track = filtered(heard=heard, sample=[START - spread, START + spread], variances="sample")
    np.testing.assert_allclose(track, expected, atol=1e-3)


def test_the_level_follows_a_ramp_with_the_lag_of_a_kalman_filter():
    slope, drift = 0.01, 0.002
    heard = START + slope * np.arange(400)[:, None]
    track = filtered(heard=heard, update="level", level_drift=drift, driving_noise=1e-6)
    # Two bands measure the level. In the steady state its forecast has the variance p.
    p = (drift + np.sqrt(drift**2 + 2 * drift * JITTER)) / 2
    gain = p / (p + JITTER / 2)
    assert (heard - track)[-100:].mean() == pytest.approx(slope * (1 - gain) / gain, rel=0.1)
    assert (heard - filtered(heard=heard, driving_noise=1e-6))[-100:].mean() > 1


def test_one_seed_gives_one_track():
    np.testing.assert_array_equal(filtered(seed=5), filtered(seed=5))
    assert not np.array_equal(filtered(seed=5), filtered(seed=6))
