"""A set of Gaussian mixtures with diagonal covariances."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hushmm.arrays import Floats, Ints
from hushmm.errors import InputError


class Mixture(NamedTuple):
    weights: Floats  # (n_gaussians,), sum to 1
    means: Floats  # (n_gaussians, n_dims)
    variances: Floats  # (n_gaussians, n_dims)

    def log_densities(self, frames: Floats) -> Floats:
        """(n_frames, n_gaussians): ln (weight × density)."""
        centre = self.weights @ self.means  # keeps the squares small enough for float32
        frames, means, precisions = frames - centre, self.means - centre, 1 / self.variances
        spread = (np.log(2 * np.pi * self.variances) + means**2 * precisions).sum(axis=1)
        # A row for each Gaussian in memory, since NumPy is slow along a short last axis.
        quadratic = (means * precisions) @ frames.T - (0.5 * precisions) @ (frames**2).T
        return (quadratic + (np.log(self.weights) - 0.5 * spread)[:, None]).T

    def posteriors(self, frames: Floats) -> Floats:
        """(n_frames, n_gaussians): each row sums to 1."""
        scores = self.log_densities(frames)
        shares = np.exp(np.maximum(scores - scores.max(axis=1, keepdims=True), -60))
        return shares / shares.sum(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Mixtures:
    """Mixture i owns the Gaussians from offsets[i] to offsets[i + 1]."""

    offsets: Ints
    weights: Floats
    means: Floats
    variances: Floats

    def __post_init__(self) -> None:
        offsets, n_gaussians = self.offsets, len(self.weights)
        if not (
            offsets.ndim == self.weights.ndim == 1
            and offsets.dtype == np.int32
            and len(offsets) > 1
            and (offsets[0], offsets[-1]) == (0, n_gaussians)
            and (np.diff(offsets) > 0).all()
            and self.means.ndim == 2
            and self.means.shape == self.variances.shape == (n_gaussians, self.means.shape[1])
        ):
            raise InputError("the mixtures' sizes do not agree")
        if not (
            (np.abs(self.means) < 1e6).all()
            and ((self.variances > 1e-12) & (self.variances < 1e12)).all()
            and ((self.weights > 0) & (self.weights <= 1.001)).all()
        ):
            raise InputError("a mixture has a weight, a mean or a variance out of range")

    @classmethod
    def of(cls, mixtures: Sequence[Mixture]) -> "Mixtures":
        offsets = np.cumsum([0, *(len(mixture.weights) for mixture in mixtures)], dtype=np.int32)
        weights, means, variances = (
            np.concatenate(part, dtype=np.float32) for part in zip(*mixtures, strict=True)
        )
        return cls(offsets, weights, means, variances)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: int) -> Mixture:
        own = slice(self.offsets[index], self.offsets[index + 1])
        return Mixture(self.weights[own], self.means[own], self.variances[own])

    @property
    def fingerprint(self) -> str:
        return f"{zlib.crc32(self.means.tobytes()):08x}"

    @property
    def n_dims(self) -> int:
        return self.means.shape[1]

    @property
    def owners(self) -> Ints:
        """(n_gaussians,): the mixture that each Gaussian belongs to."""
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.offsets))
