"""Maximum-likelihood estimation of one mixture from its frames."""

import numpy as np

from hushmm.acoustic.mixtures import Mixture
from hushmm.arrays import Floats

SPLIT_DEVIATIONS = 0.3
LEAST_OCCUPANCY = 3.0  # frames; a Gaussian with fewer is dropped
VARIANCE_PRIOR_FRAMES = 20.0


def single_gaussian(frames: Floats, floor: Floats) -> Mixture:
    variances = np.maximum(frames.var(axis=0, keepdims=True), floor)
    return Mixture(np.ones(1, np.float32), frames.mean(axis=0, keepdims=True), variances)


def reestimate(mixture: Mixture, frames: Floats, floor: Floats) -> Mixture:
    """One EM step. Variances lean towards the mixture's own average."""
    posteriors = mixture.posteriors(frames)
    counts = posteriors.sum(axis=0)
    alive = counts >= min(LEAST_OCCUPANCY, counts.max())
    posteriors, counts = posteriors[:, alive], counts[alive, None]
    centre = mixture.weights @ mixture.means
    frames = frames - centre
    means = posteriors.T @ frames / counts
    scatter = np.maximum(posteriors.T @ frames**2 - counts * means**2, 0)
    prior_variance = scatter.sum(axis=0) / counts.sum()
    variances = (scatter + VARIANCE_PRIOR_FRAMES * prior_variance) / (
        counts + VARIANCE_PRIOR_FRAMES
    )
    return Mixture(counts[:, 0] / counts.sum(), means + centre, np.maximum(variances, floor))


def split(mixture: Mixture, n_gaussians: int) -> Mixture:
    """Halve the heaviest Gaussians, each at most once, towards `n_gaussians`."""
    weights, means, variances = mixture
    chosen = np.argsort(-weights, kind="stable")[: max(n_gaussians - len(weights), 0)]
    if not len(chosen):
        return mixture
    # Signs that differ with each split, so that a second split does not repeat the first.
    signs = np.random.default_rng(len(weights)).choice(np.array([-1, 1], "f4"), means[chosen].shape)
    shift = SPLIT_DEVIATIONS * np.sqrt(variances[chosen]) * signs
    weights, means = weights.copy(), means.copy()
    weights[chosen] /= 2
    means[chosen] -= shift
    return Mixture(
        np.concatenate([weights, weights[chosen]]),
        np.concatenate([means, means[chosen] + 2 * shift]),
        np.concatenate([variances, variances[chosen]]),
    )


def fit_mixture(frames: Floats, n_gaussians: int, floor: Floats, n_steps: int = 4) -> Mixture:
    """Grow a mixture from one Gaussian, with n_steps of EM after each doubling."""
    mixture = single_gaussian(frames, floor)
    for _ in range(int(np.ceil(np.log2(n_gaussians)))):
        mixture = split(mixture, n_gaussians)
        for _ in range(n_steps):
            mixture = reestimate(mixture, frames, floor)
    return mixture
