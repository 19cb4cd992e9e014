from hushmm.search._tracker cimport Tracker


cdef class LogAddTracker(Tracker):
    cdef const float* dct  # (n_ceps, n_bands)
    cdef int n_ceps

    # Hold `noise` to the range of real log powers, and compensate the next frame for it.
    cdef void publish(self) noexcept nogil
