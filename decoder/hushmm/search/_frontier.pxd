from libc.stdint cimport uint32_t, uint64_t

from hushmm.kernels.tokens cimport Chains, TokenKernels, Tokens
from hushmm.search._history cimport Token


cdef class Frontier:
    cdef list memory
    cdef const TokenKernels* kernels
    cdef Tokens tokens
    cdef Chains chains
    cdef int* nodes  # the list that the last find() made

    # List the nodes whose best token costs `limit` or less; see tokens.h. Returns their number.
    cdef int find(self, float limit, const int* wanted) noexcept nogil

    # A cost that about `most` nodes are within, or `beam` if that is less.
    cdef float limit_for(self, int most, float beam) noexcept nogil

    # Insert in order, in place of a dearer token with the same words, or of the dearest.
    cdef void rank(self, int node, Token token) noexcept nogil

    cdef void clear(self) noexcept nogil


cdef inline Token token_at(const Tokens* tokens, size_t at) noexcept nogil:
    return Token(tokens.costs[at], tokens.links[at], tokens.arcs[at], <uint32_t>tokens.words[at])


cdef inline void put_token(Tokens* tokens, size_t at, Token token) noexcept nogil:
    tokens.costs[at], tokens.links[at] = token.cost, token.link
    tokens.arcs[at], tokens.words[at] = token.arc, <int>token.words


cdef inline size_t place_of(const Tokens* tokens, int node, int k) noexcept nogil:
    return <size_t>k * tokens.n_nodes + node


cdef inline int count_at(const Tokens* tokens, int node, float limit) noexcept nogil:
    """How many of the node's tokens cost `limit` or less."""
    cdef int k = 0
    while k < tokens.n_best and tokens.costs[place_of(tokens, node, k)] <= limit:
        k += 1
    return k


cdef inline void offer(Frontier frontier, int node, Token token) noexcept nogil:
    cdef int block = node >> frontier.kernels.block_shift
    frontier.tokens.blocks[block >> 6] |= <uint64_t>1 << (block & 63)
    if frontier.tokens.n_best > 1:
        frontier.rank(node, token)
    elif token.cost < frontier.tokens.costs[node]:
        put_token(&frontier.tokens, node, token)
