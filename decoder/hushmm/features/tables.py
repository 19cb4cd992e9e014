"""Kaldi's windows, mel banks, DCT and lifter, as arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hushmm.arrays import Doubles

WINDOW_TYPES = ("povey", "hamming", "hanning", "blackman", "sine", "rectangular")


def window(window_type: str, length: int, blackman_coeff: float) -> Doubles:
    angle = np.linspace(0, 2 * np.pi, length)
    cosine = np.cos(angle)
    return {
        "povey": (0.5 - 0.5 * cosine) ** 0.85,
        "hamming": 0.54 - 0.46 * cosine,
        "hanning": 0.5 - 0.5 * cosine,
        "blackman": blackman_coeff - 0.5 * cosine + (0.5 - blackman_coeff) * np.cos(2 * angle),
        "sine": np.sin(angle / 2),
        "rectangular": np.ones(length),
    }[window_type]


def hz_to_mel(hz: ArrayLike) -> Doubles:
    return 1127 * np.log1p(np.asarray(hz, np.float64) / 700)


def mel_edges(low_hz: float, high_hz: float, n_bands: int) -> Doubles:
    """(n_bands + 2,) in Hz: band i rises from edge i, peaks at i + 1 and ends at i + 2."""
    return 700 * np.expm1(np.linspace(hz_to_mel(low_hz), hz_to_mel(high_hz), n_bands + 2) / 1127)


def triangles(edges_hz: Doubles, bins_hz: Doubles) -> Doubles:
    """(n_bands, n_bins) weights with peak 1, linear in mel."""
    edges, bins = hz_to_mel(edges_hz)[:, None], hz_to_mel(bins_hz)
    rising = (bins - edges[:-2]) / (edges[1:-1] - edges[:-2])
    falling = (edges[2:] - bins) / (edges[2:] - edges[1:-1])
    return np.maximum(np.minimum(rising, falling), 0)


def dct_cosines(n_rows: int, n_bands: int) -> Doubles:
    """The DCT-II with no scaling."""
    return np.cos(np.outer(np.arange(n_rows), np.arange(n_bands) + 0.5) * (np.pi / n_bands))


def dct_matrix(n_ceps: int, n_bands: int, dtype: Any = np.float64) -> NDArray[Any]:
    """The first n_ceps rows of the orthonormal DCT-II."""
    matrix = dct_cosines(n_ceps, n_bands).astype(dtype) * dtype(np.sqrt(2 / n_bands))
    matrix[0] *= dtype(np.sqrt(0.5))
    return matrix


def lifter(n_ceps: int, cepstral_lifter: float) -> Doubles:
    if cepstral_lifter == 0:
        return np.ones(n_ceps)
    return 1 + 0.5 * cepstral_lifter * np.sin(np.pi * np.arange(n_ceps) / cepstral_lifter)
