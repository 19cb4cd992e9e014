"""The Kullback-proximal update against finite differences and a known noise."""

import numpy as np
import pytest

import hushmm
from hushmm.features.front_end import FrontEnd
from hushmm.noise._proximal import ProximalTracker
from hushmm.search._search import Search
from hushmm.search.decoder import UNPRUNED
from support import language
from support.toy import Toy, distorted

STEP = 1e-3


def after_frames(toy, frames, noise, curvature=7.0, beta=1.0, rho=0.9, least_curvature=1e30):
    """A tracker that has seen the frames. Under the default floor it cannot have moved."""
    curvatures = np.full(len(noise), curvature)
    tracker = ProximalTracker(toy.packed, noise, curvatures, beta, rho, 1.0, least_curvature)
    track = np.empty((len(frames), len(noise)), np.float32)
    Search(toy.graph, tracker, UNPRUNED, 1000).advance(frames, track)
    return tracker


def static_mean(toy, lane, noise):
    means = toy.packed.means[lane].reshape(3, -1).astype(float)
    return distorted(means, means, noise)[0][0]


def differences(toy, lane, frame, noise):
    """The first and second central difference of ln b in each band of the noise."""

    def log_density(at):
        mean = static_mean(toy, lane, at)
        return -0.5 * np.sum(
            (frame[: len(mean)] - mean) ** 2 / toy.packed.variances[lane, : len(mean)]
        )

    up, down = ([log_density(noise + s * STEP * e) for e in np.eye(len(noise))] for s in (1, -1))
    return np.subtract(up, down) / (2 * STEP), (np.add(up, down) - 2 * log_density(noise)) / STEP**2


@pytest.mark.parametrize(("n_ceps", "n_bands"), [(3, 5), (13, 23)])
@pytest.mark.parametrize("level", [-3, 0, 4])
def test_derivatives_equal_finite_differences(kernel, n_ceps, n_bands, level):
    toy = Toy(0, n_ceps=n_ceps, n_bands=n_bands)
    noise, frames = toy.rng.normal(level, 1, n_bands), toy.frames(6)
    tracker = after_frames(toy, frames, noise)
    for lane in range(0, len(toy.packed.means), 5):
        first, second = tracker.slopes(frames[0], lane)
        np.testing.assert_allclose(first, differences(toy, lane, frames[0], noise)[0], 5e-3, 3e-3)
        # The Gauss-Newton form is the true second derivative where the residual is zero.
        fitting = static_mean(toy, lane, noise)
        np.testing.assert_allclose(second, differences(toy, lane, fitting, noise)[1], 1e-3, 1e-7)


@pytest.mark.parametrize("beta", [0.3, 1, 2])
def test_one_update_is_eq_11_with_a_gauss_newton_curvature_that_cannot_change_sign(beta):
    """These are the documented departures. The paper's own second derivative is tested below."""
    toy, rho, curvature = Toy(1), 0.9, 7.0
    noise, frames = toy.rng.normal(size=5), toy.frames(1)
    graph, packed = toy.graph, toy.packed
    entries = slice(*graph.arc_offsets[:2])
    priors = np.zeros(packed.n_states)
    np.maximum.at(
        priors, graph.node_states[graph.arc_targets[entries]], np.exp(-graph.arc_costs[entries])
    )
    posteriors, firsts, seconds = [], [], []
    for lane in np.flatnonzero(packed.weights):
        means = packed.means[lane].reshape(3, -1).astype(float)
        gaps = frames[0] - distorted(means, means, noise)[0].ravel()
        density = np.prod(
            np.exp(-0.5 * gaps**2 / packed.variances[lane]) / packed.variances[lane] ** 0.5
        )
        state = toy.mixtures.owners[packed.gaussians[lane]]
        posteriors.append(priors[state] * packed.weights[lane] * density)
        firsts.append(differences(toy, lane, frames[0], noise)[0])
        seconds.append(differences(toy, lane, static_mean(toy, lane, noise), noise)[1])
    first, square, second = (
        np.average(values, axis=0, weights=posteriors)
        for values in (firsts, np.square(firsts), seconds)
    )
    likelihoods_curvature = np.maximum(first**2 - square - second, 0)
    step = first / (beta * (rho * curvature - second) + (1 - beta) * likelihoods_curvature)
    tracker = after_frames(toy, frames, noise, curvature, beta, rho, least_curvature=1e-3)
    # Gaussians with a negligible posterior are left out of the tracker's sums.
    np.testing.assert_allclose(tracker.estimate() - noise, step, atol=0.03 * np.abs(step).max())


def test_the_papers_second_derivative_can_turn_positive_and_ours_cannot():
    toy = Toy(0)
    noise, frames = toy.rng.normal(size=5), toy.frames(6)
    tracker, lanes = after_frames(toy, frames, noise), np.flatnonzero(toy.packed.weights)
    papers = [differences(toy, lane, frames[0], noise)[1] for lane in lanes]
    assert np.max(papers) > 0.01
    assert np.max([tracker.slopes(frames[0], lane)[1] for lane in lanes]) <= 0


def test_em_is_the_update_at_beta_one(tiny_model):
    samples = language.with_noise(language.say("emu she"), (25, 10)).samples
    em = hushmm.SequentialEm(rho=0.9, posterior_scale=0.5)
    kp = hushmm.KullbackProximal(beta=1, rho=0.9, posterior_scale=0.5)
    one, other = (hushmm.Recognizer(tiny_model, noise=m).decode(samples) for m in (em, kp))
    np.testing.assert_array_equal(one.noise_track, other.noise_track)


def test_a_smaller_beta_follows_a_ramp_faster(tiny_model):
    ramp = language.with_noise(language.say("", lead=3), (30, 15)).samples
    front_end = FrontEnd(tiny_model.front_end)
    truth = front_end.to_log_bands(front_end.compute(ramp * 32768)).mean(axis=1)
    lags = []
    for beta in (2, 1, 0.5, 0.25):
        method = hushmm.KullbackProximal(beta=beta, rho=0.95)
        track = hushmm.Recognizer(tiny_model, noise=method).decode(ramp).noise_track
        lags.append((truth - track.mean(axis=1))[-100:].mean())
    assert lags == sorted(lags, reverse=True)
    assert 0 < lags[3] < 0.5 * lags[1]
    assert lags[3] < 0.7  # of a ramp of 3.5 nepers
