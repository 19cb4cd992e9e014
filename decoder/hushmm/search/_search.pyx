"""The one search loop: token-passing Viterbi over a SearchGraph.

Between frames the tokens stand on the nodes that they are about to enter, and on the junctions that
they have just reached. The kernels move them along chains of states, and the rest is done here.

Scoring is the dearest step, and most paths are doomed. So a state whose paths all trail by
`trailing` sits out every other frame, and meanwhile keeps its distance from the background's cost.

A network's costs, the advice, are known before any Gaussian is scored. They join the paths' own,
so the tracker learns from better posteriors, and a state that they leave `unheeded` behind the
best is not scored at all: its Gaussians count as the background's. The tracker may then take only
every `stride`-th frame, whose gaps stand for the frames between.
"""

cimport cython
from libc.float cimport FLT_MAX
from libc.math cimport INFINITY
from libc.stdint cimport uint32_t

from hushmm.acoustic._scorer cimport Active
from hushmm.kernels.buffers cimport floats, ints, scratch
from hushmm.kernels.tokens cimport Tokens
from hushmm.search._frontier cimport Frontier, count_at, offer, place_of, put_token, token_at
from hushmm.search._history cimport History, Link, Token
from hushmm.search._tracker cimport Tracker

cdef float LONGEST_LEAD = 20  # over silence, on one frame; also where no path is in a pause


cdef struct Departure:
    Token token
    int node


cdef inline uint32_t extended(uint32_t words, int label) noexcept nogil:
    words = (words ^ <uint32_t>label) * <uint32_t>0x9E3779B1U
    return (words ^ (words >> 15)) + <uint32_t>0x7F4A7C15U


cdef inline void weigh(
    const float* gaps, const float* advice, float weight, int n, float* charges
) noexcept nogil:
    cdef int i
    for i in range(n):
        charges[i] = gaps[i] + weight * advice[i]


@cython.final
cdef class Search:
    cdef readonly object graph
    cdef readonly Tracker tracker
    cdef readonly History history
    cdef readonly int n_frames
    cdef list memory
    cdef int n_junctions, n_silence_states, max_active
    cdef float beam, trailing
    cdef bint traces_states
    cdef const int* exits
    cdef const int* arc_offsets
    cdef const int* arc_targets
    cdef const int* arc_labels
    cdef const float* arc_costs

    cdef Frontier frontier
    cdef Tokens* tokens         # the frontier's
    cdef int n_live             # nodes with a token, before this frame's pruning
    cdef Departure* departures  # tokens that leave their chain on this frame
    cdef int* waiting           # a heap of junctions to leave; their numbers follow the empty arcs
    cdef int n_waiting

    cdef Active active
    cdef int* places     # (n_states,) the state's place in `active`, or 0
    cdef float* gaps     # (n_states,) its cost when last scored, less the background's
    cdef int* scored_on  # (n_states,) the clock at that time
    cdef int clock       # frames, which restarts do not reset

    cdef const float* advice  # (n_states,) for this frame, or NULL
    cdef float* charges       # (n_states,) the gaps and the advice, each with its weight
    cdef float gaussian_weight, network_weight, unheeded, least_prior
    cdef int stride, n_unseen  # frames since the tracker last had one, modulo the stride

    cdef Token leader       # the cheapest token after the last frame
    cdef readonly int leading_node
    cdef Token arrivals[2]  # the cheapest word ends of this frame with different words
    cdef readonly double offset, backdrop  # the costs so far of the leader and of the background
    cdef readonly double lead_over_silence  # by how much it has beaten each frame's best silence

    def __init__(self, graph, Tracker tracker not None, beam, max_active, n_best=1,
                 traces_states=False, trailing=INFINITY):
        cdef size_t size = 4 * (graph.background + 17)  # the kernels write whole vectors
        if tracker.scorer.packed.n_states != graph.background + 1:
            raise ValueError("the graph and the mixtures are from different models")
        self.graph, self.tracker, self.history, self.memory = graph, tracker, History(), []
        self.beam, self.max_active, self.trailing = beam, max_active, trailing
        self.traces_states, self.n_junctions = traces_states, len(graph.final_costs)
        self.n_silence_states = graph.n_silence_states
        self.arc_offsets, self.arc_targets = ints(graph.arc_offsets), ints(graph.arc_targets)
        self.arc_labels, self.arc_costs = ints(graph.arc_labels), floats(graph.arc_costs)
        self.frontier, self.exits = Frontier(graph.chains, n_best), ints(graph.chains.exits)
        self.tokens = &self.frontier.tokens
        self.departures = <Departure*>scratch(
            self.memory, sizeof(Departure) * n_best * len(graph.node_states)
        )
        self.waiting = <int*>scratch(self.memory, 4 * self.n_junctions)
        self.active.states = <int*>scratch(self.memory, size)
        self.active.nodes = <int*>scratch(self.memory, size)
        self.active.priors = <float*>scratch(self.memory, size)
        self.active.costs = <float*>scratch(self.memory, size)
        self.active.states[0], self.active.nodes[0] = graph.background, -1
        self.places = <int*>scratch(self.memory, size)
        # A junction's state is −1. No token may stay there.
        self.gaps = <float*>scratch(self.memory, size)
        self.gaps[0] = INFINITY
        self.gaps += 1
        self.charges, self.gaussian_weight, self.stride = self.gaps, 1, 1
        self.scored_on, self.clock = <int*>scratch(self.memory, size) + 1, 1
        self.restart()

    def take_advice(self, gaussian_weight, network_weight, unheeded, int stride):
        """From now on, `advance` needs the network's costs."""
        self.gaussian_weight, self.network_weight = gaussian_weight, network_weight
        self.unheeded, self.stride = unheeded, max(stride, 1)
        self.charges = <float*>scratch(self.memory, 4 * (self.graph.background + 17))
        self.charges[0] = INFINITY
        self.charges += 1

    def restart(self):
        """Go back to the graph's start. The tracker carries on."""
        self.frontier.clear()
        self.n_frames = self.history.n_links = 0
        self.offset = self.backdrop = self.lead_over_silence = 0
        self.history.reserve(2 + self.n_junctions * <long long>self.tokens.n_best)
        self.history.links[0] = Link(-1, -1, 0, 0, 0, 0, INFINITY, 0)
        self.history.n_links = 1
        self.leader, self.leading_node = Token(0, 0, -1, 0), self.graph.start
        self.enter(self.leading_node, self.leader)
        self.leave_junctions(FLT_MAX)

    def advance(self, frames, track, advice=None, int phase=0, int step=1):
        """A row of `track` gets the n_bands of noise that its frame was scored with, then notes.

        Frame t takes row (phase + t) // step of `advice`.
        """
        cdef int n_dims = self.tracker.scorer.n_dims, n_bands = self.tracker.n_bands
        cdef int n_frames = len(frames), n_notes = self.tracker.n_notes, t, j
        cdef const float* frame = floats(frames)
        cdef float* noise = floats(track)
        if (frames.shape[1], *track.shape) != (n_dims, n_frames, n_bands + n_notes):
            raise ValueError("the frames or the track have the wrong shape")
        cdef const float* rows = NULL
        cdef size_t n_states = self.active.states[0] + 1
        if self.charges != self.gaps:
            rows = floats(advice)
            if advice.shape[1] != n_states or not 0 <= phase <= len(advice) * step - n_frames:
                raise ValueError("the advice does not cover the frames")
        with nogil:
            for t in range(n_frames):
                self.find_active()
                if rows:
                    self.advice = rows + (phase + t) // step * n_states
                    self.heed_advice()
                if self.n_unseen:
                    self.repeat_gaps()
                else:
                    self.tracker.score(frame, &self.active)
                for j in range(n_bands):
                    noise[j] = self.tracker.noise[j]
                if not self.n_unseen:
                    self.tracker.observe(frame, &self.active)
                self.n_unseen = (self.n_unseen + 1) % self.stride
                for j in range(n_notes):
                    noise[n_bands + j] = self.tracker.notes[j]
                self.make_room((self.n_live + <long long>self.n_junctions) * self.tokens.n_best)
                self.pass_tokens(self.add_costs())
                frame += n_dims
                noise += n_bands + n_notes

    def leading_path(self):
        """The links of the cheapest path, which may stand in the middle of a word."""
        return self.history.trace(self.leader.link)

    def last_word_end(self):
        """The frame at which the cheapest path's last whole word ended, or 0."""
        cdef const Link* link = self.history.links + self.leader.link
        while link.arc >= 0 and self.arc_labels[link.arc] <= 0:
            link = self.history.links + link.previous
        return link.frame if link.arc >= 0 else 0

    def in_pause(self):
        """Whether the cheapest path will next end a pause, and not a word."""
        cdef int arc = self.arc_offsets[self.leading_node]
        while self.arc_labels[arc] < 0:
            arc = self.arc_offsets[self.arc_targets[arc]]
        return self.arc_labels[arc] == 0

    def finished_paths(self):
        """(cost, links) of the n_best cheapest paths with different words that can end here."""
        cdef const float* final_costs = floats(self.graph.final_costs)
        cdef Token token
        cdef int i, k, node
        ends = []
        for i in range(self.frontier.find(FLT_MAX, NULL)):
            node = self.frontier.nodes[i]
            if node < self.n_junctions and final_costs[node] < INFINITY:
                for k in range(count_at(self.tokens, node, FLT_MAX)):
                    token = token_at(self.tokens, place_of(self.tokens, node, k))
                    cost = self.offset + token.cost + final_costs[node]
                    ends.append((cost, token.words, token.link))
        cheapest = {}
        for cost, words, link in sorted(ends):
            cheapest.setdefault(words, (cost, link))
        ends = list(cheapest.values())[: self.tokens.n_best]
        return [(cost, self.history.trace(link)) for cost, link in ends]

    cdef void find_active(self) noexcept nogil:
        cdef Active active = self.active
        cdef const int* nodes = self.frontier.nodes
        cdef const int* states = self.frontier.chains.states
        cdef const float* costs = self.tokens.costs
        cdef int* places = self.places
        cdef int i, node, place, n = 1
        for i in range(self.frontier.kernels.find_due(
            self.tokens, &self.frontier.chains, self.trailing, self.scored_on, self.clock,
            self.frontier.nodes, &self.n_live,
        )):
            node = nodes[i]
            place = places[states[node]]
            if not place:
                place = places[states[node]] = n
                active.states[n] = states[node]
                n += 1
            elif active.priors[place] <= costs[node]:
                continue
            active.nodes[place], active.priors[place] = node, costs[node]
        self.active.n = n

    cdef void heed_advice(self) noexcept nogil:
        """The priors take in the advice, less the least of them, and the unheeded states leave."""
        cdef Active active = self.active
        cdef float least = FLT_MAX
        cdef int i, n = 1
        for i in range(1, active.n):
            active.priors[i] += self.network_weight * self.advice[active.states[i]]
            least = min(least, active.priors[i])
        for i in range(1, active.n):
            if active.priors[i] - least <= self.unheeded:
                active.states[n], active.nodes[n] = active.states[i], active.nodes[i]
                active.priors[n] = active.priors[i] - least
                n += 1
            else:
                self.gaps[active.states[i]] = self.places[active.states[i]] = 0
        self.active.n, self.least_prior = n, least if n > 1 else 0

    cdef void repeat_gaps(self) noexcept nogil:
        cdef Active active = self.active
        cdef int i, state
        for i in range(1, active.n):
            state, active.costs[i] = active.states[i], active.costs[0]
            if self.scored_on[state] == self.clock and self.gaussian_weight:
                active.costs[i] += self.gaps[state] / self.gaussian_weight

    cdef float add_costs(self) noexcept nogil:
        """Charge each token for the frame. Returns the cost above which tokens are dropped."""
        cdef Active active = self.active
        cdef float weight = self.gaussian_weight, background = weight * active.costs[0]
        cdef float best = INFINITY, pause = LONGEST_LEAD
        cdef int i, state, leading = 0, clock = self.clock % 0x40000000 + 1
        for i in range(1, active.n):
            state = active.states[i]
            self.gaps[state] = weight * active.costs[i] - background
            self.scored_on[state], self.places[state] = clock, 0
            if active.priors[i] + weight * active.costs[i] < best:
                best, leading = active.priors[i] + weight * active.costs[i], i
        if leading:
            self.leading_node = active.nodes[leading]
            self.leader = token_at(self.tokens, self.leading_node)
        else:
            best = background
        if self.advice:
            best += self.least_prior
            weigh(self.gaps, self.advice, self.network_weight, active.states[0], self.charges)
        self.clock = clock
        self.offset += best
        self.backdrop += background
        for state in range(self.n_silence_states):
            if self.advice or self.scored_on[state] >= clock - 1:
                pause = min(pause, background + self.charges[state] - best)
        self.lead_over_silence += pause
        self.frontier.kernels.charge(
            self.tokens, &self.frontier.chains, self.charges, background - best
        )
        if self.n_live <= self.max_active:
            return self.beam
        return self.frontier.limit_for(self.max_active, self.beam)

    cdef void pass_tokens(self, float limit) noexcept nogil:
        cdef int i, k, node, n = 0
        if self.traces_states:
            self.record_entries(limit)
        for i in range(self.frontier.find(limit, self.exits)):
            node = self.frontier.nodes[i]
            for k in range(count_at(self.tokens, node, limit)):
                self.departures[n].token = token_at(self.tokens, place_of(self.tokens, node, k))
                self.departures[n].node = node
                n += 1
        self.frontier.kernels.step(self.tokens, &self.frontier.chains, limit)
        self.arrivals[0].cost = self.arrivals[1].cost = INFINITY
        for i in range(n):
            self.leave_chain(self.departures[i].node, self.departures[i].token, limit)
        self.n_frames += 1
        self.leave_junctions(limit)

    cdef inline void leave_chain(self, int node, Token token, float limit) noexcept nogil:
        cdef int arc, label
        cdef Token moved
        for arc in range(self.arc_offsets[node], self.arc_offsets[node + 1]):
            moved = Token(token.cost + self.arc_costs[arc], token.link, arc, token.words)
            label = self.arc_labels[arc]
            if label > 0:
                moved.words = extended(token.words, label)
            if label >= 0:
                self.note_arrival(moved)
            elif moved.cost > limit or self.arc_targets[arc] == node + 1:
                continue
            self.enter(self.arc_targets[arc], moved)

    cdef void leave_junctions(self, float limit) noexcept nogil:
        """Record the words that ended, and start the next ones."""
        cdef int node, k, arc, target
        cdef Token token, moved
        while self.n_waiting:
            node = self.pop_junction()
            for k in range(count_at(self.tokens, node, FLT_MAX)):
                token = token_at(self.tokens, place_of(self.tokens, node, k))
                if token.arc >= 0 and (self.traces_states or self.arc_labels[token.arc] >= 0):
                    token = self.recorded(place_of(self.tokens, node, k))
                    self.note_rival(token.link)
                for arc in range(self.arc_offsets[node], self.arc_offsets[node + 1]):
                    target = self.arc_targets[arc]
                    moved = Token(token.cost + self.arc_costs[arc], token.link, arc, token.words)
                    if moved.cost <= limit or target < self.n_junctions:  # may lead to the end
                        self.enter(target, moved)

    cdef inline void enter(self, int node, Token token) noexcept nogil:
        if node < self.n_junctions and token.cost < self.tokens.costs[node] == INFINITY:
            self.push_junction(node)
        offer(self.frontier, node, token)

    cdef void record_entries(self, float limit) noexcept nogil:
        cdef int i, k, node
        for i in range(self.frontier.find(limit, NULL)):
            node = self.frontier.nodes[i]
            for k in range(count_at(self.tokens, node, limit)):
                if self.tokens.arcs[place_of(self.tokens, node, k)] >= 0:
                    self.recorded(place_of(self.tokens, node, k))

    cdef inline Token recorded(self, size_t at) noexcept nogil:
        """Put the last step of the token at this place in the history."""
        cdef Token token = token_at(self.tokens, at)
        self.history.links[self.history.n_links] = Link(
            token.link, token.arc, self.n_frames, token.words,
            self.offset + token.cost, self.backdrop, INFINITY, self.n_frames,
        )
        token.link, token.arc = self.history.n_links, -1
        self.history.n_links += 1
        put_token(self.tokens, at, token)
        return token

    cdef inline void note_arrival(self, Token token) noexcept nogil:
        if token.cost < self.arrivals[0].cost:
            if token.words != self.arrivals[0].words:
                self.arrivals[1] = self.arrivals[0]
            self.arrivals[0] = token
        elif token.cost < self.arrivals[1].cost and token.words != self.arrivals[0].words:
            self.arrivals[1] = token

    cdef void note_rival(self, int index) noexcept nogil:
        cdef Link* link = self.history.links + index
        cdef Token* rival = self.arrivals + <int>(self.arrivals[0].words == link.words)
        if self.n_frames and rival.cost < INFINITY and self.arc_labels[link.arc] >= 0:
            link.margin = self.offset + rival.cost - link.cost
            link.rival_since = self.history.parting_frame(link.previous, rival.link)

    cdef int make_room(self, long long n_links) except -1 nogil:
        cdef int i, k, n
        cdef int* link
        if self.history.n_links + n_links <= self.history.capacity:
            return 0
        n = self.frontier.find(FLT_MAX, NULL)
        self.history.begin_collection()
        self.history.keep(self.leader.link)
        for i in range(n):
            for k in range(count_at(self.tokens, self.frontier.nodes[i], FLT_MAX)):
                self.history.keep(self.tokens.links[place_of(self.tokens, self.frontier.nodes[i], k)])
        self.history.compact()
        for i in range(n):
            for k in range(count_at(self.tokens, self.frontier.nodes[i], FLT_MAX)):
                link = self.tokens.links + place_of(self.tokens, self.frontier.nodes[i], k)
                link[0] = self.history.moved_to[link[0]]
        self.leader.link = self.history.moved_to[self.leader.link]
        return self.history.reserve(n_links)

    cdef void push_junction(self, int node) noexcept nogil:
        cdef int place = self.n_waiting
        self.n_waiting += 1
        while place and self.waiting[(place - 1) // 2] > node:
            self.waiting[place] = self.waiting[(place - 1) // 2]
            place = (place - 1) // 2
        self.waiting[place] = node

    cdef int pop_junction(self) noexcept nogil:
        cdef int first = self.waiting[0], place = 0, child = 1
        self.n_waiting -= 1
        cdef int last = self.waiting[self.n_waiting]
        while child < self.n_waiting:
            child += child + 1 < self.n_waiting and self.waiting[child + 1] < self.waiting[child]
            if self.waiting[child] >= last:
                break
            self.waiting[place] = self.waiting[child]
            place, child = child, 2 * child + 1
        self.waiting[place] = last
        return first
