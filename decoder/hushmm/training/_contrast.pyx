"""The hot loops of discriminative training: record a search, sum over its paths, take gradients."""

from libc.math cimport INFINITY
from libc.string cimport memcpy

from hushmm.acoustic._scorer cimport Active, Scorer
from hushmm.kernels.buffers cimport doubles, floats, ints, scratch
from hushmm.kernels.gauss cimport MOST_SHARES, QUAD, Distortion, Share
from hushmm.noise._auto cimport MOST_SOURCES, AutoTracker

import numpy as np

cdef int REACH = 6  # frames by which noise may move a state from its clean alignment
cdef float LEAST_WEIGHT = 0.02


cdef struct Moment:
    Distortion distortions[MOST_SOURCES]
    float priors[MOST_SOURCES]  # infinite for a source that was not in play


cdef class Recorder(AutoTracker):
    """Keeps each frame's costs and noise, with the costs of the right states even if pruned."""

    cdef readonly object table  # (n_frames, n_states) costs, infinite where not scored
    cdef float* rows
    cdef const int* reference
    cdef Moment* moments
    cdef int* before  # the states that were scored a frame ago
    cdef int n_states, n_wanted, n_before

    def prepare(self, reference):
        self.n_wanted, self.n_states = len(reference), self.scorer.packed.n_states
        self.table = np.full((self.n_wanted, self.n_states), np.inf, np.float32)
        self.held.append(reference)
        self.rows, self.reference = floats(self.table), ints(reference)
        self.moments = <Moment*>scratch(self.held, self.n_wanted * sizeof(Moment))
        self.before = <int*>scratch(self.held, 4 * self.n_states)
        return self

    cdef void observe(self, const float* frame, const Active* active) noexcept nogil:
        cdef int i, k, state, t = self.n_frames
        cdef float* row = self.rows + <size_t>t * self.n_states
        cdef const float* last
        cdef Active* missed = &self.leaders
        AutoTracker.observe(self, frame, active)
        if t >= self.n_wanted:
            return
        for k in range(self.n_sources):
            self.moments[t].distortions[k] = (<Scorer>self.scorer_of[k]).distortion
            self.moments[t].priors[k] = self.priors[k] if self.in_play[k] else INFINITY
        for i in range(active.n):
            row[active.states[i]] = active.costs[i]
        for i in range(1, self.n_before):  # as the search does for the states that sit a frame out
            state, last = self.before[i], row - self.n_states
            if row[state] == INFINITY:
                row[state] = active.costs[0] + last[state] - last[active.states[0]]
        memcpy(self.before, active.states, 4 * active.n)
        self.n_before = active.n
        missed.n = 0
        for i in range(max(t - REACH, 0), min(t + REACH + 1, self.n_wanted)):
            state = self.reference[i]
            if row[state] == INFINITY:
                row[state], missed.states[missed.n], missed.priors[missed.n] = 0, state, 0
                missed.n += 1
        if missed.n:
            self.score_sources(frame, missed)
        for i in range(missed.n):
            row[missed.states[i]] = missed.costs[i]

    def add_gradients(self, frames, weights, sums):
        """Add weights[t, state] × each Gaussian's share × its gradients to `sums`.

        sums: (n_lanes, 2 + 2 n_dims): the weight, its magnitude, the pull and the spread.
        """
        cdef int n_dims = self.scorer.n_dims, t, state
        cdef const float* frame = floats(frames)
        cdef const float* weight = floats(weights)
        cdef float* total = floats(sums)
        cdef Active* chosen = &self.leaders
        if (frames.shape, weights.shape, sums.shape) != (
            (self.n_wanted, n_dims),
            self.table.shape,
            (len(self.scorer.packed.means), 2 + 2 * n_dims),
        ):
            raise ValueError("the arrays do not fit the recording")
        with nogil:
            for t in range(min(<int>self.n_frames, self.n_wanted)):
                chosen.n = 0
                for state in range(self.n_states):
                    if not -LEAST_WEIGHT < weight[state] < LEAST_WEIGHT:
                        chosen.states[chosen.n], chosen.priors[chosen.n] = state, 0
                        chosen.n += 1
                if chosen.n:
                    self.replay(self.moments + t, frame, weight, total)
                frame += n_dims
                weight += self.n_states

    cdef void replay(
        self, const Moment* moment, const float* frame, const float* weights, float* sums
    ) noexcept nogil:
        cdef Active* chosen = &self.leaders
        cdef Share shares[MOST_SHARES]
        cdef int i, k, at, n
        cdef float weight
        for k in range(self.n_sources):
            self.priors[k], self.in_play[k] = moment.priors[k], moment.priors[k] < INFINITY
            (<Scorer>self.scorer_of[k]).impose(&moment.distortions[k])
        self.score_sources(frame, chosen)
        for k in range(self.n_sources):
            n = 0
            for i in range(chosen.n if self.in_play[k] else 0):
                if self.costs[k][i] > chosen.costs[i]:
                    continue
                for at in range(
                    (<Scorer>self.scorer_of[k]).starts[i] * QUAD,
                    (<Scorer>self.scorer_of[k]).starts[i + 1] * QUAD,
                ):
                    weight = weights[chosen.states[i]] * (<Scorer>self.scorer_of[k]).shares[at]
                    weight /= (<Scorer>self.scorer_of[k]).totals[i]
                    if -LEAST_WEIGHT / 4 < weight < LEAST_WEIGHT / 4:
                        continue
                    shares[n] = Share(
                        (<Scorer>self.scorer_of[k]).quads[at >> 2] * QUAD + (at & 3), i, weight
                    )
                    n += 1
                    if n == MOST_SHARES:
                        self.add_shares(k, frame, shares, n, sums)
                        n = 0
            if n:
                self.add_shares(k, frame, shares, n, sums)

    cdef void add_shares(
        self, int source, const float* frame, const Share* shares, int n, float* sums
    ) noexcept nogil:
        cdef int i, d, n_dims = self.scorer.n_dims
        cdef float* own
        (<Scorer>self.scorer_of[source]).explain(frame, shares, n, &self.evidence)
        for i in range(n):
            own = sums + <size_t>shares[i].lane * (2 + 2 * n_dims)
            own[0] += shares[i].weight
            own[1] += max(shares[i].weight, -shares[i].weight)
            for d in range(n_dims):
                own[2 + d] += shares[i].weight * self.evidence.speech_pull[d][i]
                own[2 + n_dims + d] += shares[i].weight * self.evidence.speech_spread[d][i]


def add_occupancies(graph, likelihoods, float scale, float weight, out):
    """Forward-backward: add weight × P(state at frame) to `out`. False if no path ends.

    likelihoods, out: (n_frames, n_states). Graph costs are multiplied by `scale`. The graph has
    no empty arcs.
    """
    cdef int n_frames = len(likelihoods), n_states = graph.background + 1
    cdef int n_nodes = len(graph.node_states), n_junctions = len(graph.final_costs)
    if likelihoods.shape != out.shape or out.shape[1] != n_states:
        raise ValueError("the arrays do not fit the graph")
    held = [
        np.exp(-scale * costs.astype(float))
        for costs in (graph.stay_costs, graph.arc_costs, graph.final_costs)
    ]
    cdef const double* stays = doubles(held[0])
    cdef const double* arcs = doubles(held[1])
    cdef const double* finals = doubles(held[2])
    cdef const int* states = ints(graph.node_states)
    cdef const int* offsets = ints(graph.arc_offsets)
    cdef const int* targets = ints(graph.arc_targets)
    cdef const float* likelihood = floats(likelihoods)
    cdef float* occupancy = floats(out)
    # Row t is P(node at frame t, the frames up to t), scaled to sum to 1.
    cdef double* forward = <double*>scratch(held, 8 * <size_t>(n_frames + 1) * n_nodes)
    cdef double* backward = <double*>scratch(held, 8 * n_nodes)
    cdef double* ahead = <double*>scratch(held, 8 * n_nodes)
    # Most states were never scored, so each frame lists the nodes that it can be in.
    cdef int* live = <int*>scratch(held, 4 * <size_t>(n_frames + 1) * n_nodes)
    cdef size_t* firsts = <size_t*>scratch(held, sizeof(size_t) * (n_frames + 2))
    cdef double* now
    cdef double total, value
    cdef size_t i, n = 0
    cdef int t, node, arc
    forward[<int>graph.start] = 1
    with nogil:
        for t in range(n_frames):
            now, total = forward + <size_t>t * n_nodes, 0
            for node in range(n_junctions):
                for arc in range(offsets[node], offsets[node + 1]):
                    now[targets[arc]] += now[node] * arcs[arc]
            for node in range(n_junctions, n_nodes):
                now[node] *= likelihood[<size_t>t * n_states + states[node]]
                live[n] = node
                n += now[node] > 0
            firsts[t + 1] = firsts[t + 2] = n
            for i in range(firsts[t], n):
                total += now[live[i]]
            if not total > 0:
                with gil:
                    return False
            total = 1 / total
            for i in range(firsts[t], n):
                node = live[i]
                value = now[node] = now[node] * total if now[node] * total > 1e-150 else 0
                if value > 0:
                    now[n_nodes + node] += value * stays[node]
                    for arc in range(offsets[node], offsets[node + 1]):
                        now[n_nodes + targets[arc]] += value * arcs[arc]

        memcpy(ahead, finals, 8 * n_junctions)
        for t in range(n_frames - 1, -1, -1):
            now, total = forward + <size_t>t * n_nodes, 0
            for i in range(firsts[t], firsts[t + 1]):
                node, value = live[i], 0
                if now[node] > 0:
                    value = stays[node] * ahead[node]
                    for arc in range(offsets[node], offsets[node + 1]):
                        value += arcs[arc] * ahead[targets[arc]]
                backward[node] = value
                total += value * now[node]
            if not total > 0:  # only ever on the last frame, before `out` is touched
                with gil:
                    return False
            total = 1 / total
            for i in range(firsts[t + 1], firsts[t + 2]):
                ahead[live[i]] = 0
            for i in range(firsts[t], firsts[t + 1]):
                node = live[i]
                value = backward[node] * total
                occupancy[<size_t>t * n_states + states[node]] += weight * value * now[node]
                ahead[node] = value * likelihood[<size_t>t * n_states + states[node]]
            for node in range(n_junctions):
                ahead[node] = 0
                for arc in range(offsets[node], offsets[node + 1]):
                    ahead[node] += arcs[arc] * ahead[targets[arc]]
    return True
