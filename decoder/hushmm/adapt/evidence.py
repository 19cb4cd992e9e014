"""What an alignment says about a speaker: which Gaussians made which clean frames."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hushmm.acoustic.mixtures import Mixtures
from hushmm.arrays import Floats, Ints
from hushmm.features.front_end import FrontEnd

LEAST_SHARE = 0.02  # of a frame, below which a Gaussian is left out
PIECE_PAIRS = 8192


class Evidence(NamedTuple):
    """A row for each pair of a frame and a Gaussian that may have made it."""

    gaussians: Ints
    weights: Floats  # the Gaussian's posterior times the trust in the frame
    observed: Floats  # (n_pairs, n_dims) the frame; under a tracker, the clean speech inferred

    @classmethod
    def joined(cls, parts: Sequence["Evidence"]) -> "Evidence":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def in_pieces(self) -> Iterator["Evidence"]:
        """So that working copies stay small."""
        for start in range(0, len(self.weights), PIECE_PAIRS):
            rows = slice(start, start + PIECE_PAIRS)
            yield Evidence(self.gaussians[rows], self.weights[rows], self.observed[rows])


class Noise(NamedTuple):
    """How a tracker compensated the Gaussians along the alignment."""

    track: Floats  # (n_frames, n_bands) ln noise power
    front_end: FrontEnd
    power: float = 1.0  # of the spectrum on which speech and noise add


class Aligned:
    """The Gaussians of each frame's state, as they would be heard in that frame's noise."""

    def __init__(self, mixtures: Mixtures, states: Ints, noise: Noise | None = None) -> None:
        sizes = np.diff(mixtures.offsets)[states]
        self._starts = np.cumsum(sizes) - sizes
        self._frames = np.repeat(np.arange(len(states)), sizes)
        shifts = np.repeat(mixtures.offsets[states] - self._starts, sizes)
        self._gaussians = (np.arange(len(shifts)) + shifts).astype(np.int32)
        self._mixtures = mixtures
        self._means = mixtures.means[self._gaussians]
        self._precisions = (0.5 / mixtures.variances)[self._gaussians]
        constants = np.log(mixtures.weights) - 0.5 * np.log(mixtures.variances).sum(axis=1)
        self._constants = constants[self._gaussians]
        self._audible = np.ones(len(shifts), np.float32)  # the share of bands that show speech
        if noise:
            self._compensate(noise)

    def expected(self) -> Floats:
        """(n_frames, n_dims): the mean of each frame's state."""
        weights = self._mixtures.weights[self._gaussians, None]
        return np.add.reduceat(self._means * weights, self._starts)

    def log_likelihoods(self, frames: Floats) -> Floats:
        """(n_frames,), less a constant."""
        return self._posteriors(frames)[1]

    def evidence(self, frames: Floats, trust: Floats, heard: Floats | None = None) -> Evidence:
        """`heard` is what the Gaussians score, if that is a transform of the frames."""
        shares, _ = self._posteriors(frames if heard is None else heard)
        weights = shares * trust[self._frames] * self._audible
        kept = np.flatnonzero((shares > LEAST_SHARE) & (weights > LEAST_SHARE**2))
        gaussians = self._gaussians[kept]
        # What the frame has over the compensated mean, the clean speech has over the clean mean.
        lift = self._means[kept] - self._mixtures.means[gaussians]
        return Evidence(gaussians, weights[kept], frames[self._frames[kept]] - lift)

    def _posteriors(self, frames: Floats) -> tuple[Floats, Floats]:
        gaps = frames[self._frames]
        gaps -= self._means
        scores = self._constants - np.einsum("pd,pd,pd->p", gaps, gaps, self._precisions)
        best = np.maximum.reduceat(scores, self._starts)
        shares = np.exp(np.maximum(scores - best[self._frames], -60))
        totals = np.add.reduceat(shares, self._starts)
        return shares / totals[self._frames], best + np.log(totals)

    def _compensate(self, noise: Noise) -> None:
        """Log-add for the static means; the deltas shrink by each band's share of speech."""
        front_end, n_ceps = noise.front_end, noise.front_end.options.num_ceps
        bands = front_end.to_log_bands(self._means[:, :n_ceps])
        total = 1 + np.exp(np.clip(noise.power * (noise.track[self._frames] - bands), -40, 40))
        gains = 1 / total
        self._means[:, :n_ceps] += front_end.from_log_bands(np.log(total)) / noise.power
        for first in range(n_ceps, self._means.shape[1], n_ceps):
            deltas = self._means[:, first : first + n_ceps]
            deltas[:] = front_end.from_log_bands(gains * front_end.to_log_bands(deltas))
        self._audible = gains.mean(axis=1)
