"""Silence beeps, ring tones and DTMF, which a model would take for vowels."""

import numpy as np

from hushmm.arrays import Floats
from hushmm.features.blocks import BLOCK_S, BlockRepair, Flags

WINDOW_BLOCKS = 4
LOUD = 2.8  # nepers above the floor
FLOOR_RISE = 0.7 * BLOCK_S  # nepers a block
TONE_HZ = (300.0, 4000.0)
EMPHASIS_HZ = 1000.0  # power below it counts for less, since a voice's is mostly there
PURITY = 0.97  # the share of the power in the two strongest peaks
LIKENESS = 0.997  # of two spectra a block apart: no voice holds its pitch so well
STEADINESS = 0.08  # nepers between their powers
_LOBE = np.arange(-2, 3)  # bins of a Hann window's peak


class ToneMuter(BlockRepair):
    reach = WINDOW_BLOCKS + 1

    def __init__(self, rate: int) -> None:
        super().__init__(rate)
        n_samples = WINDOW_BLOCKS * self.size
        self._window = np.hanning(n_samples).astype(np.float32)
        hz = np.fft.rfftfreq(n_samples, 1 / rate)
        self._hz = hz[hz <= TONE_HZ[1]]
        self._weights = np.minimum(self._hz / EMPHASIS_HZ, 1).astype(np.float32) ** 2
        self._floor: float | None = None

    def suspects(self, blocks: Floats) -> Flags:
        """Those well above a floor that falls at once and rises slowly."""
        levels = np.log(np.square(blocks).mean(axis=1) + 1, dtype=float)
        if self._floor is None:
            self._floor = 0.0 if self._may_be_tone(blocks[0]) else np.inf
        rise = FLOOR_RISE * np.arange(1, len(levels) + 1)
        floors = np.minimum(np.minimum.accumulate(levels - rise), self._floor) + rise
        self._floor = float(floors[-1])
        return levels > floors + LOUD

    def _may_be_tone(self, block: Floats) -> bool:
        """For the first block, which has no floor to stand above."""
        power = np.abs(np.fft.rfft(block * np.hanning(len(block)))[: len(self._hz[::4])]) ** 2
        power = np.sort(power * self._weights[::4])
        return bool(power[-8:].sum() > PURITY * power.sum())

    def repaired(self, blocks: Floats, suspects: Flags) -> Floats:
        windows = np.lib.stride_tricks.sliding_window_view(blocks.ravel(), len(self._window))
        starts = np.flatnonzero(np.correlate(suspects, np.ones(WINDOW_BLOCKS)) == WINDOW_BLOCKS)
        spectra = np.fft.rfft(windows[starts * self.size] * self._window)[:, : len(self._hz)]
        power = np.multiply(spectra.real**2 + spectra.imag**2, self._weights, dtype=np.float32)
        # Two peaks of a few bins can only hold it all if one bin holds this much.
        peaked = power.max(axis=1) > 0.18 * power.sum(axis=1)
        pairs = np.flatnonzero(peaked[:-1] & peaked[1:] & (np.diff(starts) == 1))
        if not len(pairs):
            return blocks
        muted = blocks.copy()
        for start in starts[pairs[self._are_tones(power[pairs], power[pairs + 1])]]:
            muted[max(start - 1, 0) : start + WINDOW_BLOCKS + 2] = 0
        return muted

    def _are_tones(self, earlier: Floats, later: Floats) -> Flags:
        first, second = earlier.astype(float), later.astype(float)
        overlap = (first * second).sum(axis=1)
        is_same = overlap**2 > LIKENESS**2 * (first**2).sum(axis=1) * (second**2).sum(axis=1)
        is_steady = np.abs(np.log(first.sum(axis=1) / second.sum(axis=1))) < STEADINESS
        rest, rows = first.copy(), np.arange(len(first))[:, None]
        for _ in range(2):
            rest[rows, np.clip(rest.argmax(axis=1)[:, None] + _LOBE, 0, len(self._hz) - 1)] = 0
        is_pure = rest.sum(axis=1) < (1 - PURITY) * first.sum(axis=1)
        return is_same & is_steady & is_pure & (self._hz[first.argmax(axis=1)] >= TONE_HZ[0])
