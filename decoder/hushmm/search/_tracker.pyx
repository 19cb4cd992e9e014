"""The seam between the search and the noise methods; _tracker.pxd is the contract."""

import numpy as np


cdef class Tracker:
    def __init__(self, Scorer scorer not None):
        self.scorer = scorer

    cdef void score(self, const float* frame, Active* active) noexcept nogil:
        self.scorer.score(frame, active)

    cdef void observe(self, const float* frame, const Active* active) noexcept nogil:
        pass

    def favour_speech(self, n_silence_states, cost):
        """Charge pauses `cost` in the posteriors that the noise is learnt from.

        A word pays its language cost on entry, so a pause leads for its first frames, and the
        tracker would take them for noise.
        """
        self.scorer.n_silence_states, self.scorer.pause_cost = n_silence_states, cost

    def conclude(self, was_speech):
        """An utterance of a stream has ended. Unlearn its speaker, if it was only noise."""

    def estimate(self):
        return np.array([self.noise[j] for j in range(self.n_bands)], np.float32)

    def memory(self):
        """What a tracker of the same kind needs to carry on from here."""
        return None
