"""Silence beeps, ring tones and DTMF, which a model would take for vowels."""

from functools import lru_cache
from types import SimpleNamespace

import numpy as np

from hushmm.arrays import Floats
from hushmm.features.blocks import BLOCK_S, BlockRepair, Flags
from hushmm.kernels import kernel_target
from hushmm.kernels._front_end import Analyser

WINDOW_BLOCKS = 4
LOUD = 2.8  # nepers above the floor
FLOOR_RISE = 0.7 * BLOCK_S  # nepers a block
TONE_HZ = (300.0, 4000.0)
EMPHASIS_HZ = 1000.0  # power below it counts for less, since a voice's is mostly there
PURITY = 0.97  # the share of the power in the two strongest peaks
LIKENESS = 0.997  # of two spectra a block apart: no voice holds its pitch so well
STEADINESS = (-0.02, 0.08)  # nepers between their powers: two tones beat, and a struck note fades
_LOBE = 2  # bins on each side of a Hann window's peak


@lru_cache
def _analyser(target: int, block_samples: int, n_fft: int) -> Analyser:
    """The front end's FFT, which is several times as fast as NumPy's on many windows."""
    plain = SimpleNamespace(
        shift_samples=block_samples,
        n_fft=n_fft,
        dither=0,
        preemphasis_coefficient=0,
        remove_dc_offset=False,
        use_energy=False,
        energy_floor=0,
    )
    return Analyser(target, plain, np.hanning(WINDOW_BLOCKS * block_samples).astype(np.float32))


class ToneMuter(BlockRepair):
    reach = WINDOW_BLOCKS + 1

    def __init__(self, rate: int) -> None:
        super().__init__(rate)
        n_samples = WINDOW_BLOCKS * self.size
        n_fft = 1 << (n_samples - 1).bit_length()
        self._analyser = _analyser(kernel_target(), self.size, n_fft)
        self._padding = n_fft / n_samples  # which widens every peak
        hz = np.arange(n_fft // 2 + 1) * (rate / n_fft)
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
        n_fft = round(self._padding * self.size)
        spectrum = np.fft.rfft(block * np.hanning(self.size), n_fft)[: len(self._hz[::4])]
        power = np.sort(np.abs(spectrum) ** 2 * self._weights[::4])
        return bool(power[-round(8 * self._padding) :].sum() > PURITY * power.sum())

    def repaired(self, blocks: Floats, suspects: Flags) -> Floats:
        starts = np.flatnonzero(np.correlate(suspects, np.ones(WINDOW_BLOCKS)) == WINDOW_BLOCKS)
        if len(starts) < 2:
            return blocks
        stretch = np.asarray(blocks[starts[0] : starts[-1] + WINDOW_BLOCKS].ravel(), np.float32)
        power = self._analyser.analyse(stretch, 0, None)[starts - starts[0], : len(self._hz)]
        power *= self._weights
        totals = power.sum(axis=1)
        # Two peaks of a few bins can only hold it all if one bin holds this much.
        peaked = power.max(axis=1) > 0.18 / self._padding * totals
        rises = np.diff(np.log(totals + 1e-9))
        is_steady = (STEADINESS[0] < rises) & (rises < STEADINESS[1])
        pairs = np.flatnonzero(peaked[:-1] & peaked[1:] & is_steady & (np.diff(starts) == 1))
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
        reach = int(np.ceil(_LOBE * self._padding))
        lobe = np.arange(-reach, reach + 1)
        rest, rows = first.copy(), np.arange(len(first))[:, None]
        for _ in range(2):
            rest[rows, np.clip(rest.argmax(axis=1)[:, None] + lobe, 0, len(self._hz) - 1)] = 0
        is_pure = rest.sum(axis=1) < (1 - PURITY) * first.sum(axis=1)
        return is_same & is_pure & (self._hz[first.argmax(axis=1)] >= TONE_HZ[0])
