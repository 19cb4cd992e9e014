from hushmm.kernels.gauss cimport (
    MAX_BANDS, N_VERSIONS, Basis, Distortion, Evidence, GaussKernels, Share, Slopes,
)


# The HMM states that some path is about to enter, and that are to be scored.
cdef struct Active:
    int n
    int* states    # (n,) each once; the first is the background state, which no path is in
    int* nodes     # (n,) the graph node of the cheapest path into each
    float* priors  # (n,) that path's cost before this frame, less the best cost a frame ago
    float* costs   # (n,) −ln p(frame | state): the tracker's answer


cdef class Scorer:
    cdef readonly object packed
    cdef list memory
    cdef const GaussKernels* kernels
    cdef Basis basis
    cdef int n_dims, n_rows
    cdef const int* first_quads
    cdef const float* clean_records
    cdef const float* sources
    cdef float* records  # as last compensated

    # A tracker writes the noise's deltas and variances here, then calls distort().
    cdef Distortion distortion
    cdef float tolerance, tolerance_slope
    cdef float reach  # a state that trails by more is not scored, and costs infinity
    cdef long long version
    cdef long long* stamps                      # (n_states,) the version of each state's records
    cdef float past[2 * MAX_BANDS][N_VERSIONS]  # the noise, then the channel, of each version
    cdef float wears[N_VERSIONS]                # since each; see wear_by
    cdef float drifts[N_VERSIONS]               # how far each has moved since, in nepers²

    # likeliest() charges the first n_silence_states this much more.
    cdef public int n_silence_states
    cdef public float pause_cost

    cdef int* quads
    cdef int* owners
    cdef int* stale
    cdef int* chosen
    cdef float* path_costs
    cdef int* starts
    cdef float* frame
    cdef float* gaussian_costs
    cdef float* shares
    cdef float* totals
    cdef readonly long long n_scored, n_compensated  # Gaussians so far

    # noise, channel: (n_bands,) log powers. channel may be NULL, for none.
    cdef void distort(self, const float* noise, const float* channel) noexcept nogil

    # The noise's variances have moved, by as much as a drift of so many nepers would matter.
    cdef void wear_by(self, float nepers) noexcept nogil

    # Take up a distortion that was saved earlier. Every state is then out of date.
    cdef void impose(self, const Distortion* distortion) noexcept nogil

    # Fill active.costs, first recompensating the states that the noise has left behind.
    cdef void score(self, const float* frame, Active* active) noexcept nogil

    cdef void refresh(self, const Active* active) noexcept nogil

    # The at most `most` Gaussians that best account for the frame last scored, the likeliest
    # first. Path costs are multiplied by `scale`; the weights sum to 1.
    cdef int likeliest(self, const Active* active, float scale, int most, Share* out) noexcept nogil

    # The gradients at Gaussians that have just been scored; gauss.h has the details.
    cdef void explain(
        self, const float* frame, const Share* shares, int n_shares, Evidence* evidence
    ) noexcept nogil
    cdef void differentiate(
        self, const float* frame, const Share* shares, int n_shares, Slopes* slopes
    ) noexcept nogil
