# All that the search knows about noise. The base class ignores it.
from hushmm.acoustic._scorer cimport Active, Scorer
from hushmm.kernels.gauss cimport MAX_BANDS


cdef class Tracker:
    cdef readonly Scorer scorer
    cdef readonly int n_bands    # 0 if it has no estimate of the noise
    cdef float noise[MAX_BANDS]  # the current estimate, as log band powers
    cdef readonly int n_notes    # values that it leaves on each frame, for a later pass
    cdef float* notes

    # First on each frame: fill active.costs. frame: (n_dims,). Neither method may keep a pointer.
    cdef void score(self, const float* frame, Active* active) noexcept nogil

    # Then: learn from the paths' costs, priors + costs, and prepare the Gaussians for the next.
    cdef void observe(self, const float* frame, const Active* active) noexcept nogil
