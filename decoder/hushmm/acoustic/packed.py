"""Mixtures laid out for the kernels. kernels/gauss.h describes the layout."""

import copy
from functools import cached_property

import numpy as np

from hushmm.acoustic._scorer import interleave
from hushmm.acoustic.mixtures import Mixtures
from hushmm.arrays import Doubles, Floats
from hushmm.features.tables import dct_cosines, dct_matrix

QUAD = 4
UNUSED_COST = 1e9  # of the Gaussians that fill a state's last quad
_UNHEARD = 1e6  # a scale that leaves nothing of a delta, but no slow subnormal either
_CODE_BITS, _CODE_OFFSET = 0xFFF, 111 << 7


class CepstralBasis:
    """How the first columns of a frame relate to log band powers."""

    def __init__(self, lifter: Floats, n_bands: int) -> None:
        self.lifter = np.asarray(lifter, np.float32)
        self.n_ceps, self.n_bands = len(lifter), n_bands
        self.cosines = dct_cosines(2 * self.n_ceps - 1, n_bands).astype(np.float32)
        self.dct = dct_matrix(
            self.n_ceps, n_bands, np.float32
        )  # (n_ceps, n_bands), orthonormal rows


class PackedMixtures:
    """Read-only, so threads share one. Without a basis it can be scored but not compensated.

    The kernels work on cepstra with no lifter: divide frames by `scale` first. Costs are still
    −ln densities of the frames as they were. With a basis, frames always have their deltas, and
    mixtures of static cepstra alone ignore them.
    """

    def __init__(self, mixtures: Mixtures, basis: CepstralBasis | None = None) -> None:
        self.basis, self.n_states = basis, len(mixtures)
        self.scale = np.tile(basis.lifter, 3) if basis else np.ones(mixtures.n_dims, np.float32)
        self.has_deltas = basis is None or mixtures.n_dims > basis.n_ceps
        self.scale[mixtures.n_dims :] = _UNHEARD
        self.n_dims, scale = len(self.scale), self.scale[: mixtures.n_dims]
        sizes = np.diff(mixtures.offsets)
        self.first_quads = np.cumsum([0, *(-(-sizes // QUAD))], dtype=np.int32)
        self.n_quads = int(self.first_quads[-1])

        owners = np.repeat(np.arange(self.n_states), np.diff(self.first_quads) * QUAD)
        places = np.arange(len(owners)) - self.first_quads[owners] * QUAD
        # (n_quads · QUAD,): the Gaussian in each lane; spare lanes repeat the state's last.
        self.gaussians = mixtures.offsets[owners] + np.minimum(places, sizes[owners] - 1)
        self.means = np.asarray(mixtures.means[self.gaussians] / scale, np.float32)
        self.variances = np.asarray(mixtures.variances[self.gaussians] / scale**2, np.float32)
        if not self.has_deltas:
            deltas = (0, 0), (0, self.n_dims - len(scale))
            self.means = np.pad(self.means, deltas)
            self.variances = np.pad(self.variances, deltas, constant_values=1)
        self.weights = np.where(places < sizes[owners], mixtures.weights[self.gaussians], 0)
        volume = np.log(np.abs(scale) * (2 * np.pi) ** 0.5).sum()
        costs = volume - np.log(mixtures.weights[self.gaussians])
        self._constants = np.where(self.weights > 0, costs, UNUSED_COST)[:, None]

        n_rows = (self.n_dims + QUAD) // QUAD * QUAD
        rows = np.zeros((len(owners), n_rows), np.float32)
        rows[:, : self.n_dims], log_variances = _words(self.means, self.variances)
        rows[:, -1] = self._constants[:, 0] + 0.5 * log_variances.sum(axis=1)
        self.records = _in_quads(rows)
        self._sources: dict[float, Floats] = {}

    @property
    def cepstral_basis(self) -> CepstralBasis:
        if self.basis is None:
            raise ValueError("these mixtures are not over cepstra with their deltas")
        return self.basis

    @cached_property
    def bands(self) -> Floats:
        """(n_quads · QUAD, n_bands): the static means as log band powers."""
        return self.means[:, : self.cepstral_basis.n_ceps] @ self.cepstral_basis.dct

    @cached_property
    def centred_means(self) -> Floats:
        """The means less the centre of their static cepstra."""
        centred, n_ceps = self.means.copy(), self.cepstral_basis.n_ceps
        centred[:, :n_ceps] -= centred[:, :n_ceps].mean(axis=0)
        return centred

    @cached_property
    def static_spread(self) -> Floats:
        """(n_ceps,) the variance of the static means."""
        return np.mean(self.centred_means[:, : self.cepstral_basis.n_ceps] ** 2, axis=0)

    def with_means(self, means: Floats) -> "PackedMixtures":
        """A quick copy that is good for compensation alone, as its records keep the old means."""
        moved = copy.copy(self)
        moved.means, moved._sources = means, {}
        for name in ("bands", "centred_means", "static_spread"):
            vars(moved).pop(name, None)
        return moved

    def sources(self, power: float) -> Floats:
        """What the quads are compensated from, for a log-add on this power of the spectrum."""
        if power not in self._sources:
            inverse_powers = np.exp(np.clip(-power * self.bands, -40, 40))
            quads = _in_quads(inverse_powers, self.means, self.variances, self._constants)
            self._sources.setdefault(power, quads)
        return self._sources[power]


def _words(means: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """Each mean with its variance in one word, and the logs of the rounded variances."""
    halves = ((0.5 / np.clip(variances, 1e-5, 3e4)).view(np.int32) + 0x8000) >> 16
    words = means.view(np.int32) & ~_CODE_BITS | halves - _CODE_OFFSET
    return words.view(np.float32), -np.log(2 * (halves << 16).view(np.float32))


def _in_quads(*blocks: Floats | Doubles) -> Floats:
    """Blocks of (n_gaussians, n), side by side, as (n_quads, Σ n, QUAD) from a cache line on."""
    bounds = np.cumsum([0, *(block.shape[1] for block in blocks)])
    size = len(blocks[0]) * bounds[-1]
    room = np.empty(size + 16, np.float32)
    start = -room.__array_interface__["data"][0] % 64 // 4
    quads = room[start : start + size].reshape(-1, bounds[-1], QUAD)
    for block, first in zip(blocks, bounds, strict=False):
        interleave(np.ascontiguousarray(block, np.float32), quads, first)
    return quads
