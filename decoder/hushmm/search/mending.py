"""A search's changing opinion of its microphone, and the frames that follow from it."""

import numpy as np

from hushmm.arrays import Floats
from hushmm.features.deltas import REACH
from hushmm.features.remedies import Mender, Remedy
from hushmm.search.openings import pause_after_opening

LOOK_FRAMES = 20  # between looks at the sound
LATE_FRAMES, LATE_LOOK_FRAMES = 1400, 200  # by then little changes, and a new start is dear
SPAN_FRAMES = 3000  # the most that are decoded again; each later span is judged by the one before
# A stream's room and bands outlast its utterances, and a word or two can mislead about them.
ENOUGH_FRAMES, KEPT_FRAMES = 400, 1000  # of its latest utterances, to judge those by
LEAD_IN_FRAMES = 50  # kept before an utterance's first word


class Mending:
    """The remedy depends only on the frames up to the last look, and all of the utterance is
    decoded with it. So a short file is decoded once, and a stream comes to the same result.

    Frames are counted from the utterance's start.
    """

    def __init__(self, mender: Mender, carried: Remedy | None, guesses_noise: bool) -> None:
        self.mender, self._guesses_noise = mender, guesses_noise
        self.remedy = self._carried = carried or Remedy()
        self.pause: slice | None = None  # after a word that opens the audio
        self.cepstra = np.empty((0, mender.n_ceps), np.float32)  # as they were recorded
        self._first = 0  # the frame in their first row, which may be from before the utterance
        self._looked = 0  # frames up to the last look
        self._spoken = self._last = self.cepstra  # of earlier utterances, and of the last cut
        self._known: Remedy | None = None  # from them, once they are enough

    def hear(self, frames: Floats) -> None:
        self.cepstra = np.concatenate([self.cepstra, frames[:, : self.mender.n_ceps]])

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
        before, heard = (self.remedy, self.pause), self._heard(0, end)
        self._looked, self.remedy = end, self._judged(heard)
        if self._guesses_noise:
            self.pause = pause_after_opening(heard, self.mender.n_bands, self.mender.dead_level)
        return (self.remedy, self.pause) != before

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
        if self.pause:
            return self.frames(self.pause.start, self.pause.stop)
        if sample is None or not any(self.remedy.changes):
            return sample
        return self.mender.mended(sample[:, : self.mender.n_ceps], self.remedy)

    def cut(self, n_frames: int, first_word: int) -> None:
        self._last = self._heard(max(first_word - LEAD_IN_FRAMES, 0, self._first), n_frames)
        self._forget_before(n_frames)
        self._first -= n_frames
        self._carried, self._looked, self._guesses_noise, self.pause = self.remedy, 0, False, None

    def learn_from_last(self) -> None:
        """What was just cut was speech."""
        self._spoken = np.concatenate([self._spoken, self._last])[-KEPT_FRAMES:]
        if len(self._spoken) >= ENOUGH_FRAMES:
            self._known = self.mender.remedy(self._spoken, self._known or self._carried)

    def _judged(self, heard: Floats) -> Remedy:
        known = self._known
        if not known and len(self._spoken):
            known = self.mender.remedy(np.concatenate([self._spoken, heard]), self._carried)
        return self.mender.remedy(heard, self._carried, known)

    def _heard(self, start: int, end: int) -> Floats:
        return self.cepstra[start - self._first : end - self._first]

    def _forget_before(self, frame: int) -> None:
        first = max(frame - REACH, self._first)
        self.cepstra, self._first = self.cepstra[first - self._first :], first
