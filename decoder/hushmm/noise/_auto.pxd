from hushmm.acoustic._scorer cimport Active
from hushmm.kernels.gauss cimport MAX_BANDS, MAX_CEPS, Evidence
from hushmm.search._tracker cimport Tracker

cdef extern from "belief.h" nogil:
    ctypedef struct Belief:
        float mean[MAX_CEPS]
        float covariance[MAX_CEPS][MAX_CEPS]

    ctypedef struct BeliefKernels:
        void (*absorb)(Belief*, int, const float*, const float*, float) noexcept nogil

    const BeliefKernels* hush_belief_kernels(int target)

cdef enum:
    MOST_SOURCES = 4
    N_STRETCHES = 4


# One hypothesis of what the noise is.
cdef struct Source:
    Belief belief                  # about its mean cepstra
    float variances[3 * MAX_CEPS]  # of its frames about that mean, and of their Δ and ΔΔ
    float usual_share              # of the frames, over the last few seconds
    float share                    # of the last frame


# A third of a second of what was heard.
cdef struct Stretch:
    float quietest[MAX_CEPS]  # of its frames
    float loudest             # C0
    float channel[MAX_CEPS]   # the mean, at its start


# All that is carried from one utterance to the next.
cdef struct Scene:
    Source sources[MOST_SOURCES]
    Belief channel
    Stretch stretches[N_STRETCHES]  # the latest, in a ring
    int hedge                       # frames left of doubting that the start was noise
    int clock                       # frames, modulo the stretches' length in all


cdef class AutoTracker(Tracker):
    cdef Scene scene
    cdef Belief sure_channel    # as it was when speech last ended
    cdef readonly list scorers  # one for each source
    cdef list held
    cdef const BeliefKernels* kernels
    cdef const float* dct
    cdef const float* usual_variances
    cdef const float* script  # (n_scripted, n_sources, n_ceps) means from an earlier pass
    cdef int n_ceps, n_sources, n_silence_lanes
    cdef unsigned n_scripted, n_frames
    cdef float level_unit, level_drift, shape_drift, variance_rate, channel_rate, posterior_scale

    cdef void* scorer_of[MOST_SOURCES]
    cdef float* costs[MOST_SOURCES]   # each like Active.costs, with the source's prior added
    cdef float priors[MOST_SOURCES]   # −ln probability of each on this frame
    cdef bint in_play[MOST_SOURCES]   # whether it was scored on this frame
    cdef Active leaders               # the states that choose the sources
    cdef Evidence evidence
    cdef object learn_voice
    cdef object voice_sums            # (n_lanes, 1 + 2 n_dims); see Voice.updated
    cdef float* voice_rows

    cdef void publish(self) noexcept nogil
    cdef void choose_sources(self, const float* frame, const Active* active) noexcept nogil
    cdef void score_sources(self, const float* frame, Active* active) noexcept nogil
    cdef void share_out(self, const Active* active) noexcept nogil
    cdef void learn(self, int index, const float* frame, const Active* active) noexcept nogil
    cdef void note_voice(self, int place, int lane, float weight) noexcept nogil
    cdef void drift(self) noexcept nogil
    cdef void settle_hedge(self) noexcept nogil
    cdef void watch_floor(self, const float* frame) noexcept nogil
    cdef void follow_steady(self, float quietest, float loudest) noexcept nogil
    cdef void settle_channel(self) noexcept nogil
    cdef void restart_source(self, int index, const float* mean, float lift) noexcept nogil
    cdef void to_bands(self, const float* cepstra, float* bands) noexcept nogil
