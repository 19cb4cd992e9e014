"""Log-add compensation for a noise mean that stays fixed, unless a subclass moves it."""

from hushmm.acoustic._scorer cimport Scorer
from hushmm.kernels.buffers cimport floats

# A state is recompensated once the noise has moved this many nepers, and later if it trails.
cdef float TOLERANCE = 0.03, TOLERANCE_SLOPE = 0.004
cdef float QUIETEST = -16, LOUDEST = 40


cdef class LogAddTracker(Tracker):
    def __init__(self, packed, noise):
        super().__init__(Scorer(packed, 1.0, False, TOLERANCE, TOLERANCE_SLOPE))
        self.n_bands, self.n_ceps = packed.basis.n_bands, packed.basis.n_ceps
        self.dct = floats(packed.basis.dct)
        for j in range(self.n_bands):
            self.noise[j] = noise[j]
        self.publish()

    cdef void publish(self) noexcept nogil:
        cdef int j
        for j in range(self.n_bands):
            self.noise[j] = min(self.noise[j], LOUDEST) if self.noise[j] > QUIETEST else QUIETEST
        self.scorer.distort(self.noise, NULL)

    def memory(self):
        return self.estimate()
