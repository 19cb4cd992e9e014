"""The particles' steps: random draws, resampling, and the Kalman filter of each band."""

import numpy as np
import pytest
import scipy.special
import scipy.stats

from hushmm.kernels import kernel_target
from hushmm.noise import _jump_markov

WEIGHTS = {
    "uneven": np.random.default_rng(0).dirichlet(np.full(23, 0.5)),
    "equal": np.full(7, 1 / 3),
    "one alive": np.array([0, 0, 1e-30, 0]),
    "dead at both ends": np.array([0, 5e20, 1e20, 3e20, 0]),
    "single": np.ones(1),
}


@pytest.mark.parametrize("name", WEIGHTS)
def test_resampling_is_unbiased_and_residual(probe, name):
    weights, n_offsets = WEIGHTS[name].astype(np.float32), 500
    shares = len(weights) * weights.astype(float) / weights.sum(dtype=float)
    parents, counts = np.empty(len(weights), np.int32), []
    for uniform in [0.0, 1 - 2.0**-24, *((np.arange(n_offsets) + 0.5) / n_offsets).tolist()]:
        probe("resample", weights, len(weights), uniform, parents)
        counts.append(np.bincount(parents, minlength=len(weights)))
    assert (np.abs(counts - shares) < 1).all()
    # An even grid of offsets integrates over the one random number.
    np.testing.assert_allclose(np.mean(counts[2:], axis=0), shares, atol=1.01 / n_offsets)


def test_draws_are_uniform_and_uncorrelated(probe):
    draws = np.empty((2, 20_000), np.float32)
    for seed, row in enumerate(draws):
        probe("uniform", seed, row, len(row))
    assert 0 <= draws.min() <= draws.max() < 1
    assert scipy.stats.kstest(draws.ravel(), "uniform").pvalue > 0.01
    assert abs(np.corrcoef(draws)[0, 1]) < 0.03
    assert abs(np.corrcoef(draws[0, 1:], draws[0, :-1])[0, 1]) < 0.03


@pytest.mark.parametrize(("n_bands", "width"), [(1, 16), (23, 32), (80, 80)])
@pytest.mark.parametrize(("level", "speech_varies"), [(0, False), (0, True), (0.3, True)])
def test_band_filters_equal_one_dense_extended_kalman_filter(
    probe, kernel, n_bands, width, level, speech_varies
):
    rng = np.random.default_rng(n_bands)
    heard, mean, noise = rng.normal(10, 4, (3, width))
    jitter, spread, doubt = rng.uniform(0.2, 2, (3, width))
    used = np.arange(width) < n_bands
    forecast, updated = np.empty(1, np.float32), np.empty((2, width), np.float32)
    inputs = [np.array(x, "f4") for x in (heard, jitter, used, (mean, spread), (noise, doubt))]
    level_variance = np.array([level], np.float32)
    kernels = probe.table(_jump_markov, "hush_band_filter_kernels", kernel_target())
    probe("band_filter", kernels, width, speech_varies, *inputs, level_variance, forecast, updated)

    # The state is each band's own part, and then the level.
    slope, predicted = scipy.special.expit(noise - mean), np.logaddexp(mean, noise)
    measurement = slope**2 * jitter + (1 - slope) ** 2 * spread if speech_varies else jitter
    jacobian, before = np.column_stack([np.diag(slope), slope])[used], np.diag([*doubt, level])
    covariance = jacobian @ before @ jacobian.T + np.diag(measurement[used])
    density = scipy.stats.multivariate_normal.logpdf(heard[used], predicted[used], covariance)
    assert forecast[0] == pytest.approx(density + n_bands / 2 * np.log(2 * np.pi), rel=1e-4)
    gain = before @ jacobian.T @ np.linalg.inv(covariance)
    step, after = gain @ (heard - predicted)[used], before - gain @ jacobian @ before
    given_level = np.diag(after) - after[-1] ** 2 / (after[-1, -1] or 1)
    expected = [noise + step[:-1] + used * step[-1], given_level[:-1]]
    np.testing.assert_allclose(updated, expected, atol=2e-4)
    assert level_variance[0] == pytest.approx(after[-1, -1], rel=1e-4)
