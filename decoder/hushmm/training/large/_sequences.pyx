# distutils: extra_compile_args = -O3
"""Forward-backward over the network's outputs. The arrays are checked in sequences.py.

A step's likelihoods serve `step` frames. Both functions add weight · occupancy to `sums`.
"""

import numpy as np

cdef enum:
    N_LANES = 12  # scenes that go through the loop together, so that it becomes vector code

LANES = N_LANES


cdef inline void carry(
    const float* before, const int* offsets, const int* others, const float* chances,
    const float* leaks_out, const float* leaks_in, int n_outputs, float* after,
) noexcept nogil:
    """after = (arcs + leaks_in · leaks_outᵀ) before, over the total of `before`."""
    cdef float total[N_LANES]
    cdef float leaked[N_LANES]
    cdef float sums[N_LANES]
    cdef const float* other
    cdef float chance
    cdef Py_ssize_t i, arc, k
    for k in range(N_LANES):
        total[k], leaked[k] = 1e-30, 0
    for i in range(n_outputs):
        for k in range(N_LANES):
            total[k] += before[i * N_LANES + k]
            leaked[k] += before[i * N_LANES + k] * leaks_out[i]
    for k in range(N_LANES):
        total[k] = 1 / total[k]
    for i in range(n_outputs):
        for k in range(N_LANES):
            sums[k] = leaked[k] * leaks_in[i]
        for arc in range(offsets[i], offsets[i + 1]):
            other, chance = before + others[arc] * N_LANES, chances[arc]
            for k in range(N_LANES):
                sums[k] += chance * other[k]
        for k in range(N_LANES):
            after[i * N_LANES + k] = sums[k] * total[k]


def add_free(const float[:, :, ::1] likelihoods, int step, inward, outward,
             const float[::1] leaks, float weight, float[:, :, ::1] sums):
    """Over all paths. likelihoods, sums: (n_steps, n_outputs, LANES). The arcs are CSR arrays."""
    cdef int n_frames = step * likelihoods.shape[0], n_outputs = likelihoods.shape[1]
    cdef Py_ssize_t size = n_outputs * N_LANES, t, i, k
    cdef const int[::1] in_offsets = inward.indptr, sources = inward.indices
    cdef const int[::1] out_offsets = outward.indptr, targets = outward.indices
    cdef const float[::1] in_chances = inward.data, out_chances = outward.data
    cdef const float[::1] ones = np.ones(n_outputs, np.float32)
    cdef float[:, ::1] forward = np.empty((n_frames, size), np.float32)
    cdef float[:, ::1] spare = np.ones((2, size), np.float32)
    cdef float* backward = &spare[0, 0]
    cdef float* weighed = &spare[1, 0]
    cdef float* alpha
    cdef float* added
    cdef const float* heard
    cdef float total[N_LANES]
    with nogil:
        for t in range(n_frames):
            alpha, heard = &forward[t, 0], &likelihoods[t // step, 0, 0]
            carry(&forward[t - 1, 0] if t else weighed, &in_offsets[0], &sources[0],
                  &in_chances[0], &ones[0], &leaks[0], n_outputs, alpha)
            for i in range(size):
                alpha[i] *= heard[i]
        for t in range(n_frames - 1, -1, -1):
            alpha, heard = &forward[t, 0], &likelihoods[t // step, 0, 0]
            added = &sums[t // step, 0, 0]
            for i in range(size):
                alpha[i] *= backward[i]
                weighed[i] = heard[i] * backward[i]
            for k in range(N_LANES):
                total[k] = 1e-30
            for i in range(n_outputs):
                for k in range(N_LANES):
                    total[k] += alpha[i * N_LANES + k]
            for k in range(N_LANES):
                total[k] = weight / total[k]
            for i in range(n_outputs):
                for k in range(N_LANES):
                    added[i * N_LANES + k] += alpha[i * N_LANES + k] * total[k]
            carry(weighed, &out_offsets[0], &targets[0], &out_chances[0], &leaks[0], &ones[0],
                  n_outputs, backward)


def add_said(const float[:, :] likelihoods, int step, const int[::1] said, const int[::1] edges,
             const float[::1] stays, int slack, float weight, float[:, :] sums):
    """Over the paths through `said`, where run r keeps within `slack` of edges[r:r + 2].

    likelihoods, sums: (n_steps, n_outputs), of one scene.
    """
    cdef int n_frames = step * likelihoods.shape[0], n_runs = len(said), t, r
    # Run r is column r + 1, and frame t is row t + 1.
    cdef double[:, ::1] forward = np.zeros((n_frames + 1, n_runs + 1))
    cdef double[::1] backward = np.zeros(n_runs + 2)
    cdef double total
    forward[0, 0] = backward[n_runs + 1] = 1
    with nogil:
        for t in range(n_frames):
            total = 0
            for r in range(n_runs):
                if edges[r] - slack <= t < edges[r + 1] + slack:
                    forward[t + 1, r + 1] = likelihoods[t // step, said[r]] * (
                        forward[t, r] + forward[t, r + 1] * stays[said[r]]
                    )
                    total += forward[t + 1, r + 1]
            for r in range(n_runs):
                forward[t + 1, r + 1] /= total
        for t in range(n_frames - 1, -1, -1):
            total = 0
            for r in range(n_runs):
                backward[r + 1] = backward[r + 2] + backward[r + 1] * stays[said[r]]
                total += backward[r + 1] * forward[t + 1, r + 1]
            backward[n_runs + 1] = 0
            for r in range(n_runs):
                if forward[t + 1, r + 1]:
                    sums[t // step, said[r]] += (
                        weight * backward[r + 1] * forward[t + 1, r + 1] / total
                    )
                    backward[r + 1] *= likelihoods[t // step, said[r]] / total
                else:
                    backward[r + 1] = 0
