"""Keeping steady noise from the network and the search, so that a quiet room costs little."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from hushmm.arrays import Floats
from hushmm.features.front_end import FrontEnd

BLOCK_FRAMES, N_CEPSTRA = 8, 6  # over which the spectrum is smoothed
STIR = 0.35  # nepers, RMS over the bands; hiss at 8 kHz reaches it once in a minute or two
STEADY_BLOCKS = 12  # before it may doze, and within which the tracker settles
FAINT_SNR_DB = 8.0  # after speech so faint it stays awake, since the next word might not stir it
WARY_FRAMES = 6000
KEPT_FRAMES = 48  # before a stir, in which a faint first sound may lie


class Doze:
    """It judges whole blocks, so the chunks change nothing. Any drift of the noise wakes it."""

    def __init__(self, front_end: FrontEnd) -> None:
        self._weights = 1 / (front_end.lifter[:N_CEPSTRA] * front_end.n_bands**0.5 * BLOCK_FRAMES)
        self._can_judge = not front_end.options.why_not_compensable()
        self._held = self._unjudged = np.empty((0, front_end.options.num_ceps), np.float32)
        self._usual: list[float] = []
        self._n_steady, self._is_asleep = 0, False
        self._n_frames = self._wary_until = 0

    def note_speech(self, snr_db: float | None, end_frame: int) -> None:
        if snr_db is not None and snr_db < FAINT_SNR_DB:
            self._wary_until = end_frame + WARY_FRAMES

    def passed(self, cepstra: Floats, is_idle: Callable[[], bool]) -> Iterator[tuple[int, Floats]]:
        """How many frames were skipped, and those to decode next. Decode before taking more."""
        end = -len(self._unjudged)  # of the last judged block, in `cepstra`
        first = 0  # of the frames that are neither passed nor held
        for spectrum in self._spectra(cepstra):
            end += BLOCK_FRAMES
            is_steady = self._is_steady(spectrum)
            self._n_frames += BLOCK_FRAMES
            if self._is_asleep and not is_steady:
                yield self._hold(cepstra[first:end]), self.release()
                first = end
            elif not self._is_asleep and self._n_steady >= STEADY_BLOCKS:
                yield 0, cepstra[first:end]
                first, self._is_asleep = end, self._n_frames > self._wary_until and is_idle()
        if not self._is_asleep:
            yield 0, cepstra[first:]
        elif n_skipped := self._hold(cepstra[first:]):
            yield n_skipped, cepstra[:0]

    def release(self) -> Floats:
        """Wake, and give up the frames that were held."""
        held, self._held, self._is_asleep = self._held, self._held[:0], False
        return held

    def _hold(self, cepstra: Floats) -> int:
        held = np.concatenate([self._held, cepstra])
        self._held = held[-KEPT_FRAMES:]
        return len(held) - len(self._held)

    def _spectra(self, cepstra: Floats) -> list[list[float]]:
        frames = np.concatenate([self._unjudged, cepstra])
        n_whole = len(frames) // BLOCK_FRAMES * BLOCK_FRAMES
        self._unjudged = frames[n_whole:]
        if not (n_whole and self._can_judge):
            return []
        blocks = frames[:n_whole, :N_CEPSTRA].reshape(-1, BLOCK_FRAMES, len(self._weights))
        return (blocks.sum(axis=1) * self._weights).tolist()

    def _is_steady(self, spectrum: list[float]) -> bool:
        if not self._usual or math.dist(spectrum, self._usual) > STIR:
            self._usual, self._n_steady = spectrum, 0
            return False
        if not self._is_asleep:
            self._n_steady += 1
            pairs = zip(self._usual, spectrum, strict=True)
            self._usual = [old + (new - old) / (self._n_steady + 1) for old, new in pairs]
        return True
