# distutils: sources = decoder/hushmm/kernels/tokens.c
"""The live tokens: where they are kept, and how many may live."""

from libc.float cimport FLT_MAX
from libc.math cimport INFINITY

from hushmm.kernels.buffers cimport floats, ints, scratch
from hushmm.kernels.tokens cimport hush_token_kernels

from hushmm.kernels import kernel_target

cdef enum:
    N_BINS = 64  # of the histogram that max-active pruning reads

cdef extern from "targets.h":
    enum: MAX_LANES


cdef class Frontier:
    def __init__(self, chains, int n_best):
        cdef int n_nodes = len(chains.states)
        cdef size_t at, size = <size_t>n_nodes * n_best + MAX_LANES
        self.memory, self.kernels = [chains], hush_token_kernels(kernel_target())
        self.chains = Chains(
            ints(chains.states), floats(chains.stay_costs),
            ints(chains.entry_arcs), floats(chains.entry_costs),
        )
        self.tokens.n_nodes, self.tokens.n_best = n_nodes, n_best
        self.tokens.costs = <float*>scratch(self.memory, 4 * size)
        for at in range(size):
            self.tokens.costs[at] = INFINITY
        self.tokens.costs += MAX_LANES
        self.tokens.links = <int*>scratch(self.memory, 4 * size) + MAX_LANES
        self.tokens.arcs = <int*>scratch(self.memory, 4 * size) + MAX_LANES
        self.tokens.words = <int*>scratch(self.memory, 4 * size) + MAX_LANES
        self.tokens.blocks = <uint64_t*>scratch(self.memory, n_nodes // 32 + 8)
        self.tokens.room = scratch(self.memory, 16 * MAX_LANES * <size_t>n_best)
        self.nodes = <int*>scratch(self.memory, 4 * (n_nodes + MAX_LANES))

    cdef int find(self, float limit, const int* wanted) noexcept nogil:
        return self.kernels.find(&self.tokens, limit, wanted, self.nodes)

    cdef float limit_for(self, int most, float beam) noexcept nogil:
        cdef int i, n_kept = 0, n = self.find(beam, NULL)
        cdef int bins[N_BINS]
        cdef float worst = 0, width
        if n <= most:
            return beam
        for i in range(n):
            worst = max(worst, self.tokens.costs[self.nodes[i]])
        width = worst / <int>N_BINS + 1e-6
        for i in range(N_BINS):
            bins[i] = 0
        for i in range(n):
            bins[<int>min(max(self.tokens.costs[self.nodes[i]] / width, 0), <int>N_BINS - 1)] += 1
        for i in range(N_BINS):
            n_kept += bins[i]
            if n_kept >= most:
                break
        return min((i + 1) * width, beam)

    cdef void rank(self, int node, Token token) noexcept nogil:
        cdef Tokens* tokens = &self.tokens
        cdef size_t at = node, stride = tokens.n_nodes
        cdef size_t last = place_of(tokens, node, tokens.n_best - 1)
        if not token.cost < tokens.costs[last]:
            return
        while at < last and tokens.costs[at] < INFINITY and tokens.words[at] != <int>token.words:
            at += stride
        if tokens.costs[at] <= token.cost:
            return
        while at >= stride and tokens.costs[at - stride] > token.cost:
            put_token(tokens, at, token_at(tokens, at - stride))
            at -= stride
        put_token(tokens, at, token)

    cdef void clear(self) noexcept nogil:
        self.kernels.step(&self.tokens, &self.chains, -FLT_MAX)
