# distutils: sources = decoder/hushmm/kernels/band_filters.c
"""Yao, Matsui and Nakamura's Rao-Blackwellised particle filter over the decoding graph."""

cimport cython
from libc.math cimport INFINITY, expf, logf
from libc.stdint cimport uint64_t

from hushmm.acoustic._scorer cimport Active
from hushmm.kernels.buffers cimport floats, ints, scratch
from hushmm.kernels.gauss cimport MAX_BANDS, QUAD, Share
from hushmm.noise._log_add cimport LogAddTracker

import numpy as np

from hushmm.kernels import kernel_target


cdef extern from "band_filters.h" nogil:
    ctypedef struct BandFrame:
        int width
        bint speech_varies
        const float* heard
        const float* jitter
        const float* used

    ctypedef struct BandFilterKernels:
        float (*forecast)(const BandFrame*, const float*, const float*, float) noexcept nogil
        float (*update)(const BandFrame*, const float*, const float*, float, float*) noexcept nogil

    const BandFilterKernels* hush_band_filter_kernels(int target)

cdef extern from "random.h" nogil:
    uint64_t hush_mix(uint64_t)
    float hush_uniform(uint64_t*)

cdef extern from "resample.h" nogil:
    void hush_resample(const float* weights, int n, float uniform, int* parents)

cdef enum:
    MOST_LEADS = 16

cdef float WIDEST = 4  # nepers²: a filter's variance stops growing while speech hides the noise
cdef float LEAD_SCALE = 0.3  # of the path costs, in the posteriors of the leads


# A particle's discrete state at this frame, and ln of its forecast.
cdef struct Choice:
    int node
    int lane
    float fit


@cython.final
cdef class JumpMarkovTracker(LogAddTracker):
    cdef list held
    cdef const BandFilterKernels* kernels
    cdef int n_particles, n_tries, n_junctions, width
    cdef float level_drift, recovery, likelihood_scale
    cdef uint64_t seed, n_frames
    cdef const int* node_states
    cdef const int* arc_offsets
    cdef const int* arc_targets
    cdef const float* stays         # (n_nodes,) probabilities
    cdef const float* arc_bounds    # (n_arcs,) cumulative probabilities within each node
    cdef const float* lane_bounds   # (n_lanes,) cumulative weights within each state
    cdef const float* speech        # (n_lanes, 2, width)
    cdef const float* driving       # (width,) Ξ
    cdef float heard[MAX_BANDS]
    cdef BandFrame frame

    cdef int* nodes                 # (n_particles,) where each stood a frame ago
    cdef int* next_nodes
    cdef float* filters             # (n_particles, 2, width)
    cdef float* next_filters
    cdef float* level_variances     # (n_particles,) P
    cdef float* next_level_variances
    cdef Choice* choices
    cdef float* weights
    cdef int* parents
    cdef Share leads[MOST_LEADS]    # the search's likeliest Gaussians, for lost particles
    cdef int lead_nodes[MOST_LEADS]
    cdef int n_leads

    def __init__(self, packed, graph, method, walk, speech, noise, seed):
        """jump_markov.py has the tables."""
        cdef size_t n = method.particles
        cdef int i, j
        super().__init__(packed, noise.start[0])
        self.n_junctions, self.width = len(graph.final_costs), len(noise.jitter)
        used = (np.arange(self.width) < self.n_bands).astype(np.float32)
        self.held = [graph, walk, speech, noise, used]
        self.kernels = hush_band_filter_kernels(kernel_target())
        self.n_particles, self.n_tries, self.seed = n, method.n_tries, seed
        self.driving, self.level_drift = floats(noise.driving), noise.level_drift
        self.recovery, self.likelihood_scale = method.recovery, method.likelihood_scale
        self.node_states = ints(graph.node_states)
        self.arc_offsets, self.arc_targets = ints(graph.arc_offsets), ints(graph.arc_targets)
        self.stays, self.arc_bounds = floats(walk.stays), floats(walk.arc_bounds)
        self.speech, self.lane_bounds = floats(speech.moments), floats(speech.lane_bounds)
        self.frame = BandFrame(
            self.width, noise.speech_varies, &self.heard[0], floats(noise.jitter), floats(used)
        )
        self.nodes = <int*>scratch(self.held, 4 * n)
        self.next_nodes = <int*>scratch(self.held, 4 * n)
        self.filters = <float*>scratch(self.held, 8 * n * self.width)
        self.next_filters = <float*>scratch(self.held, 8 * n * self.width)
        self.level_variances = <float*>scratch(self.held, 4 * n)
        self.next_level_variances = <float*>scratch(self.held, 4 * n)
        self.choices = <Choice*>scratch(self.held, sizeof(Choice) * n)
        self.weights = <float*>scratch(self.held, 4 * n)
        self.parents = <int*>scratch(self.held, 4 * n)
        cdef const float* first = floats(noise.start)
        for i in range(self.n_particles):
            self.nodes[i], self.level_variances[i] = graph.start, noise.level_variance
            for j in range(2 * self.width):
                self.filters[2 * i * self.width + j] = first[j]

    cdef void observe(self, const float* frame, const Active* active) noexcept nogil:
        cdef int i, j, k
        cdef float best = -INFINITY
        cdef float* variances
        cdef uint64_t draws
        for j in range(self.n_bands):
            self.heard[j] = 0
            for k in range(self.n_ceps):
                self.heard[j] += frame[k] * self.dct[k * self.n_bands + j]
        self.n_leads = self.scorer.likeliest(active, LEAD_SCALE, MOST_LEADS, self.leads)
        for i in range(self.n_leads):
            self.lead_nodes[i] = active.nodes[self.leads[i].place]

        for i in range(self.n_particles):
            variances = self.filters + (2 * i + 1) * self.width
            for j in range(self.n_bands):
                variances[j] = min(variances[j] + self.driving[j], WIDEST)
            self.level_variances[i] = min(self.level_variances[i] + self.level_drift, WIDEST)
            draws = self.stream(2 * i + 1)
            self.weights[i] = self.propose(i, &draws)
            best = max(best, self.weights[i])
        for i in range(self.n_particles):
            self.weights[i] = expf(self.weights[i] - best) if best > -INFINITY else 1
        draws = self.stream(0)
        hush_resample(self.weights, self.n_particles, hush_uniform(&draws), self.parents)

        for j in range(self.n_bands):
            self.noise[j] = 0
        for i in range(self.n_particles):
            draws = self.stream(2 * i + 2)
            self.move_and_update(i, &draws)
        self.nodes, self.next_nodes = self.next_nodes, self.nodes
        self.filters, self.next_filters = self.next_filters, self.filters
        self.level_variances, self.next_level_variances = (
            self.next_level_variances, self.level_variances
        )
        self.n_frames += 1
        self.publish()

    cdef inline uint64_t stream(self, uint64_t purpose) noexcept nogil:
        """Draws depend on the frame and their purpose alone, so rival hypotheses share them."""
        return hush_mix(hush_mix(hush_mix(self.seed) + self.n_frames) + purpose)

    cdef float propose(self, int particle, uint64_t* draws) noexcept nogil:
        """Draw n_tries transitions from the prior and keep one in proportion to its forecast.

        The weight, whose log is returned, is their mean forecast. One try is the paper's proposal,
        and many tend to the one that sees the likelihood.
        """
        cdef Choice choice = self.draw(particle, draws), other
        cdef float peak = choice.fit, total = 1, share
        cdef int _
        for _ in range(1, self.n_tries):
            other = self.draw(particle, draws)
            if other.fit > peak:
                total, peak, share = total * expf(peak - other.fit), other.fit, 1
            else:
                share = expf(max(other.fit - peak, -60))
            total += share
            if hush_uniform(draws) * total < share:
                choice = other
        self.choices[particle] = choice
        return peak + logf(total / self.n_tries)

    cdef void move_and_update(self, int child, uint64_t* draws) noexcept nogil:
        """Section 3.5's Metropolis-Hastings move, the Kalman update, and Eq. 21's sum."""
        cdef int j, parent = self.parents[child], size = 2 * self.width
        cdef Choice choice = self.choices[parent], other = self.draw(parent, draws)
        cdef float* updated = self.next_filters + child * size
        if hush_uniform(draws) < expf(min(other.fit - choice.fit, 0)):
            choice = other
        self.next_nodes[child] = choice.node
        self.next_level_variances[child] = self.kernels.update(
            &self.frame, self.speech + choice.lane * size, self.filters + parent * size,
            self.level_variances[parent], updated,
        )
        for j in range(self.n_bands):
            self.noise[j] += updated[j] / self.n_particles

    cdef Choice draw(self, int particle, uint64_t* draws) noexcept nogil:
        cdef Choice choice
        cdef int lead = 0, state, size = 2 * self.width
        cdef float chance = hush_uniform(draws)
        if chance < self.recovery and self.n_leads:
            chance /= self.recovery
            while lead < self.n_leads - 1 and chance >= self.leads[lead].weight:
                chance -= self.leads[lead].weight
                lead += 1
            choice.node, choice.lane = self.lead_nodes[lead], self.leads[lead].lane
        else:
            choice.node = self.step(self.nodes[particle], draws)
            state = self.node_states[choice.node]
            choice.lane = first_above(
                self.lane_bounds,
                self.scorer.first_quads[state] * QUAD,
                self.scorer.first_quads[state + 1] * QUAD,
                hush_uniform(draws),
            )
        choice.fit = self.likelihood_scale * self.kernels.forecast(
            &self.frame, self.speech + choice.lane * size, self.filters + particle * size,
            self.level_variances[particle],
        )
        if not choice.fit > -1e30:
            choice.fit = -1e30
        return choice

    cdef int step(self, int origin, uint64_t* draws) noexcept nogil:
        """The next emitting node, by the acoustic and language models' transitions."""
        cdef int node = origin, first, last
        if hush_uniform(draws) < self.stays[origin]:
            return origin
        while True:
            first, last = self.arc_offsets[node], self.arc_offsets[node + 1]
            if first == last:  # the grammar's end: begin again from the origin
                node = origin
                continue
            node = self.arc_targets[first_above(self.arc_bounds, first, last, hush_uniform(draws))]
            if node >= self.n_junctions:
                return node


cdef inline int first_above(const float* bounds, int first, int last, float chance) noexcept nogil:
    cdef int middle
    last -= 1
    while first < last:
        middle = (first + last) // 2
        if bounds[middle] > chance:
            last = middle
        else:
            first = middle + 1
    return first
