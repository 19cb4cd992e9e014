"""The estimators, against closed forms and known mixtures."""

import numpy as np
import pytest

from hushmm.acoustic.mixtures import Mixture
from hushmm.training import gaussians, viterbi
from support.toy import Toy

FLOOR = np.full(2, 1e-3, np.float32)


def test_a_known_mixture_is_recovered():
    rng = np.random.default_rng(0)
    weights, means, deviations = (
        [0.3, 0.7],
        np.array([[94, 3], [100, -2]]),
        np.array([[1, 2], [1.5, 1]]),
    )
    picks = rng.choice(2, 20_000, p=weights)
    frames = rng.normal(means[picks], deviations[picks]).astype(np.float32)
    found = gaussians.fit_mixture(frames, 2, FLOOR, n_steps=40)
    order = np.argsort(found.weights)
    np.testing.assert_allclose(found.weights[order], weights, atol=0.01)
    np.testing.assert_allclose(found.means[order], means, atol=0.08)
    np.testing.assert_allclose(found.variances[order], deviations**2, rtol=0.06)


def test_one_gaussian_gets_the_sample_moments_or_the_floor():
    frames = np.array([[1, 5], [2, 5], [6, 5], [7, 5]], np.float32)
    start = Mixture(np.ones(1, "f4"), np.zeros((1, 2), "f4"), np.ones((1, 2), "f4"))
    for found in (
        gaussians.single_gaussian(frames, FLOOR),
        gaussians.reestimate(start, frames, FLOOR),
    ):
        np.testing.assert_allclose(found.means, [[4, 5]])
        np.testing.assert_allclose(found.variances, [[6.5, 1e-3]], rtol=1e-5)


def test_a_gaussian_with_no_frames_is_dropped():
    frames = np.random.default_rng(0).normal(size=(50, 2)).astype(np.float32)
    start = Mixture(
        np.full(2, 0.5, "f4"), np.array([[0, 0], [99, 99]], "f4"), np.ones((2, 2), "f4")
    )
    assert gaussians.reestimate(start, frames, FLOOR).weights.tolist() == [1]


def test_splitting_keeps_the_mean_and_takes_the_heaviest():
    means = np.array([[0, 0], [10, 10]], np.float32)
    before = Mixture(np.array([0.2, 0.8], "f4"), means, np.ones((2, 2), "f4"))
    after = gaussians.split(before, 3)
    assert sorted(after.weights) == pytest.approx([0.2, 0.4, 0.4])
    np.testing.assert_allclose(after.weights @ after.means, [8, 8], rtol=1e-6)
    assert len(np.unique(after.means, axis=0)) == 3


def test_self_loops_follow_the_durations():
    topology = Toy(0).topology
    states = np.tile(np.repeat(np.array([2, 3], np.int32), [2, 10]), 500)
    stay = viterbi.with_transitions(topology, viterbi.Labelled(np.zeros((6000, 1)), states)).stay
    assert stay[[2, 3]] == pytest.approx([0.5, 0.9], abs=0.005)
    assert stay[4] == pytest.approx(topology.stay[4])  # never visited
