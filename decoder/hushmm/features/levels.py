"""Sound levels read back from cepstra."""

from collections.abc import Iterable

import numpy as np

from hushmm.arrays import Floats
from hushmm.features.front_end import FrontEnd

LEAST_PAUSE_FRAMES = 10
SYLLABLE_FRAMES = 20


class LevelMeter:
    def __init__(self, front_end: FrontEnd) -> None:
        self._front_end = front_end
        # White noise of power 1 gives hiss_bands(1), so this undoes the window and the emphasis.
        widths = front_end.mel_banks.sum(axis=1)
        self._weights = widths / widths.sum() / front_end.hiss_bands(1.0) / 32768.0**2

    def band_power(self, log_bands: Floats) -> Floats:
        """(..., n_bands) -> (...): the samples' mean square, where full scale is 1."""
        return (np.exp(np.minimum(log_bands, 60)) @ self._weights).astype(np.float32)

    def power(self, cepstra: Floats) -> Floats:
        return self.band_power(self._front_end.to_log_bands(cepstra))


def decibels(power: Floats) -> Floats:
    return 10 * np.log10(np.maximum(power, np.float32(1e-20)))


def snr_db(power: Floats, words: Iterable[tuple[int, int]]) -> float | None:
    """The power that the words add to that of the pauses, over the pauses'. None with no words."""
    spoken = np.zeros(len(power), bool)
    for start, end in words:
        spoken[start:end] = True
    if not spoken.any():
        return None
    pauses = power[~spoken]
    if len(pauses) < LEAST_PAUSE_FRAMES:
        pauses = np.sort(power)[:LEAST_PAUSE_FRAMES]
    noise = max(float(pauses.mean()), 1e-20)
    ratio = power[spoken].mean() / noise - 1
    if ratio < 1:  # words are often missed at such an SNR, and then count as noise
        ratio = max(ratio, min(_swell(power), 1))
    return float(10 * np.log10(max(ratio, 0.01)))


def _swell(power: Floats) -> float:
    """What the upper quartile of the level adds to its median, over the median."""
    levels = np.sort(np.convolve(power, np.ones(SYLLABLE_FRAMES), "valid"))
    return levels[3 * len(levels) // 4] / max(levels[len(levels) // 2], 1e-20) - 1
