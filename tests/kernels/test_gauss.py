"""Scoring, mixing and compensation on each target, against float64 and the portable twin."""

import numpy as np
import pytest
import scipy.special
import scipy.stats

from hushmm.acoustic import _scorer
from hushmm.acoustic.mixtures import Mixture, Mixtures
from hushmm.acoustic.packed import QUAD, CepstralBasis, PackedMixtures
from hushmm.kernels import kernel_target
from support.toy import dct, distorted, random_mixtures

SPARE = 16  # floats that `mix` may touch past an array's end
PORTABLE = 0


@pytest.fixture
def twins(probe, kernel):
    """The kernels under test, and the portable ones."""
    return [probe.table(_scorer, "hush_gauss_kernels", t) for t in (kernel_target(), PORTABLE)]


def scored(probe, kernels, records, quads, frame):
    n_rows = records.shape[1]
    rows = np.zeros((n_rows, QUAD), np.float32)
    rows[: len(frame)] = frame[:, None]
    costs = np.empty((len(quads), QUAD), np.float32)
    probe("score", kernels, records, n_rows, quads, len(quads), rows, costs)
    return costs.ravel()


def gaussian_costs(frame, weights, means, variances):
    each = scipy.stats.norm.logpdf(frame, means.astype(float), np.sqrt(variances.astype(float)))
    return -each.sum(axis=1) - np.log(weights)


def variances_in(words):
    exponents, steps = np.divmod(words.view(np.int32) % 4096, 128)
    return 0.5 / np.ldexp(1 + steps / 128, exponents - 16)


def lanes_of(quads):
    return (quads[:, None] * QUAD + np.arange(QUAD)).ravel()


@pytest.mark.parametrize("n_dims", [1, 3, 4, 15, 39, 40, 41, 96])
def test_score(probe, twins, n_dims):
    rng = np.random.default_rng(n_dims)
    mixtures = random_mixtures(rng, [1, 4, 7, 2, 9], n_dims)
    packed, frame = PackedMixtures(mixtures), rng.normal(20, 1, n_dims)
    quads = rng.permutation(packed.n_quads).astype(np.int32)[:7]
    own, twin = (scored(probe, kernels, packed.records, quads, frame) for kernels in twins)
    expected = gaussian_costs(frame, mixtures.weights, mixtures.means, mixtures.variances)
    real = packed.weights[lanes_of(quads)] > 0
    np.testing.assert_allclose(own[real], expected[packed.gaussians[lanes_of(quads)]][real], 1e-5)
    assert own[~real].min() > 1e8
    np.testing.assert_allclose(own, twin, 1e-5)


def test_records_round_little_and_hold_any_variance_that_cepstra_can_have():
    rng = np.random.default_rng(0)
    means, variances = rng.normal(0, 50, (4, 39)), np.geomspace(2e-5, 2e4, 4 * 39).reshape(4, 39)
    packed = PackedMixtures(Mixtures.of([Mixture(np.full(4, 0.25), means, variances)]))
    words = packed.records[0, :39].T.copy()
    np.testing.assert_allclose(words, means, rtol=2**-11)
    np.testing.assert_allclose(variances_in(words), variances, rtol=2**-8)


@pytest.mark.parametrize("n_states", [1, 3, 16, 17, 37])
@pytest.mark.parametrize("spread", [1, 300])  # at 300 a plain exp would underflow
def test_mix(probe, twins, n_states, spread):
    rng = np.random.default_rng(n_states)
    starts = np.cumsum([0, *rng.integers(1, 5, n_states)], dtype=np.int32)
    costs = rng.normal(200, spread, starts[-1] * QUAD + SPARE).astype(np.float32)
    parts = np.split(costs.astype(float), starts[1:] * QUAD)[:-1]
    owners, found = np.repeat(np.arange(n_states, dtype=np.int32), np.diff(starts)), []
    for kernels in twins:
        shares = np.zeros_like(costs)
        totals, state_costs = np.zeros((2, n_states + SPARE), np.float32)
        probe("mix", kernels, costs, owners, len(owners), n_states, shares, totals, state_costs)
        posteriors = shares[:-SPARE] / np.repeat(totals[:n_states], np.diff(starts) * QUAD)
        expected = np.concatenate([scipy.special.softmax(-part) for part in parts])
        np.testing.assert_allclose(posteriors, expected, atol=1e-6)
        found.append(state_costs[:n_states])
    expected = [-scipy.special.logsumexp(-part) for part in parts]
    np.testing.assert_allclose(found[0], expected, rtol=1e-6, atol=1e-5)
    np.testing.assert_allclose(*found, rtol=1e-6, atol=1e-5)


@pytest.mark.parametrize(("n_ceps", "n_bands"), [(13, 23), (1, 3), (4, 4), (7, 10), (80, 80)])
@pytest.mark.parametrize("level", [-25, 0, 25])  # of the noise over the speech, in nepers
@pytest.mark.parametrize("taylor", [False, True], ids=["log-add", "taylor"])
def test_compensate(probe, twins, n_ceps, n_bands, level, taylor):
    rng = np.random.default_rng(n_ceps)
    mixtures = random_mixtures(rng, [4] * 7, 3 * n_ceps)
    packed = PackedMixtures(mixtures, CepstralBasis(np.ones(n_ceps), n_bands))
    quads = np.array([5, 0, 3, 6, 1], np.int32)  # scattered, and filling no whole vector
    noise, power = rng.normal(level, 1, n_bands), 0.6 if taylor else 1.0
    channel = taylor * rng.normal(size=n_ceps)
    spread = rng.uniform(0.1, 1, (3, n_ceps))
    channel_bands = channel @ dct(n_ceps, n_bands)
    moments = [np.exp(power * (noise - channel_bands)), channel, spread]
    own, twin = packed.records.copy(), packed.records.copy()
    for kernels, records in zip(twins, (own, twin), strict=True):
        probe(
            *("compensate", kernels, n_ceps, n_bands, packed.basis.cosines, power, int(taylor)),
            *(values.astype(np.float32) for values in moments),
            *(packed.sources(power), quads, len(quads), records),
        )

    lanes, n_dims = lanes_of(quads), 3 * n_ceps
    clean = [part[lanes].astype(float) for part in (mixtures.means, mixtures.variances)]
    options = {"power": power, "channel": channel_bands, "spread": spread}
    pairs = zip(*(part.reshape(-1, 3, n_ceps) for part in clean), strict=True)
    expected = np.array([distorted(*pair, noise, **options) for pair in pairs])
    means, variances = expected.reshape(-1, 2, n_dims).transpose(1, 0, 2)
    variances = variances if taylor else clean[1]
    for records in (own, twin):
        words = records[quads].transpose(0, 2, 1).reshape(len(lanes), -1)[:, :n_dims]
        np.testing.assert_allclose(words, means, rtol=2**-11, atol=2e-4)
        np.testing.assert_allclose(variances_in(words), variances, rtol=2**-8 + 2e-4)
    np.testing.assert_allclose(
        scored(probe, twins[0], own, quads, means[0]),
        gaussian_costs(means[0], mixtures.weights[lanes], means, variances),
        rtol=5e-3,
        atol=0.05,
    )
    np.testing.assert_array_equal(own[[2, 4]], packed.records[[2, 4]])
