"""A search's changing opinion of its microphone, and the frames that follow from it."""

import numpy as np

from hushmm.arrays import Floats
from hushmm.features.deltas import REACH
from hushmm.features.remedies import Mender, Remedy
from hushmm.search.openings import pause_after_opening

LOOK_FRAMES = 20  # between looks at the sound
LATE_FRAMES, LATE_LOOK_FRAMES = 1400, 200  # by then little changes, and a new start is dear
SPAN_FRAMES = 3000  # the most that are decoded again; each later span is judged by the one before


class Mending:
    """The remedy depends only on the frames up to the last look, and all of the utterance is
    decoded with it. So a short file is decoded once, and a stream comes to the same result.

    Frames are counted from the utterance's start.
    """

    def __init__(self, mender: Mender, carried: Remedy | None, guesses_noise: bool) -> None:
        self.mender, self._guesses_noise = mender, guesses_noise
        self.remedy = self._carried = carried or Remedy()
        self._pause: slice | None = None
        self._cepstra = np.empty((0, mender.n_ceps), np.float32)  # as they were recorded
        self._first = 0  # the frame in their first row, which may be from before the utterance
        self._looked = 0  # frames up to the last look

    def hear(self, frames: Floats) -> None:
        self._cepstra = np.concatenate([self._cepstra, frames[:, : self.mender.n_ceps]])

    def revises(self, n_done: int, n_more: int, is_last: bool) -> bool:
        """Call before the search takes more frames, within a span. True if it must start again."""
        if n_done >= SPAN_FRAMES:
            if n_done % SPAN_FRAMES == 0:  # the tracker must follow the change, and keeps its echo
                found = self.mender.remedy(self._heard(n_done - SPAN_FRAMES, n_done), self.remedy)
                self.remedy = found._replace(echo=self.remedy.echo)
                self._forget_before(n_done)
            return False
        end = n_done + n_more
        if not is_last:
            end -= end % (LOOK_FRAMES if end < LATE_FRAMES else LATE_LOOK_FRAMES)
        if end <= self._looked:
            return False
        before, heard = (self.remedy, self._pause), self._heard(0, end)
        self._looked, self.remedy = end, self.mender.remedy(heard, self._carried)
        if self._guesses_noise:
            self._pause = pause_after_opening(heard, self.mender.n_bands, self.mender.dead_level)
        return (self.remedy, self._pause) != before

    @property
    def suits_memory(self) -> bool:
        """Whether the noise and the channel that were carried are those of frames like these."""
        now, before = self.remedy, self._carried
        return (now.changes, now.is_flat) == (before.changes, before.is_flat)

    def frames(self, start: int, end: int) -> Floats:
        """Mended, with their deltas."""
        first = max(start - REACH, self._first)
        mended = self.mender.mended(self._heard(first, end + REACH), self.remedy)
        return mended[start - first : end - first]

    def noise(self, sample: Floats | None) -> Floats | None:
        """Frames to start the estimate from: the user's, or the pause after an opening word."""
        if self._pause:
            return self.frames(self._pause.start, self._pause.stop)
        if sample is None or not any(self.remedy.changes):
            return sample
        return self.mender.mended(sample[:, : self.mender.n_ceps], self.remedy)

    def cut(self, n_frames: int) -> None:
        self._forget_before(n_frames)
        self._first -= n_frames
        self._carried, self._looked, self._guesses_noise, self._pause = self.remedy, 0, False, None

    def _heard(self, start: int, end: int) -> Floats:
        return self._cepstra[start - self._first : end - self._first]

    def _forget_before(self, frame: int) -> None:
        first = max(frame - REACH, self._first)
        self._cepstra, self._first = self._cepstra[first - self._first :], first
