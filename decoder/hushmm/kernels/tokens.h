/* The tokens of the search, and their steps along chains of HMM states.
 *
 * Most nodes are entered from the node before them, so a vector of neighbours moves at once. Only
 * the blocks that hold a token are visited, so the cost follows the live paths and not the graph.
 */
#ifndef HUSH_TOKENS_H
#define HUSH_TOKENS_H

#include <stddef.h>
#include <stdint.h>

/* A node holds up to n_best tokens with different words, cheapest first. Its k-th is at
 * k × n_nodes + node in each array, and an empty place costs infinity. Place −1 can be read. */
typedef struct {
    int n_nodes, n_best; /* n_nodes is a multiple of MAX_LANES, and the last is never used */
    float *costs;
    int32_t *links, *arcs, *words; /* as in search/_history.pxd's Token */
    uint64_t *blocks;              /* a bit for each block of nodes that may hold a token */
    void *room;                    /* 16 × MAX_LANES × n_best bytes, on a cache line's boundary */
} Tokens;

/* What the graph says of each node; search/chains.py makes it. */
typedef struct {
    const int32_t *states;     /* −1 for a junction */
    const float *stay_costs;
    const int32_t *entry_arcs; /* the arc from the node before */
    const float *entry_costs;  /* infinity if there is none */
} Chains;

typedef struct {
    int block_shift; /* log₂ of the nodes in a block */
    /* List the nodes whose best token costs `limit` or less, and whose entry in `wanted` is −1 if
     * that is given. Lists are in the nodes' order; the length is returned. */
    int (*find)(const Tokens *tokens, float limit, const int32_t *wanted, int *nodes);
    /* List the nodes that have a token, unless it costs `trailing` or more and scored_on[state] is
     * `frame`. n_live gets the number with none left out. Empty blocks are forgotten. */
    int (*find_due)(Tokens *tokens, const Chains *chains, float trailing, const int32_t *scored_on,
                    int32_t frame, int *nodes, int *n_live);
    /* Add gaps[state] + shift to every token. */
    void (*charge)(Tokens *tokens, const Chains *chains, const float *gaps, float shift);
    /* Tokens within `limit` stay and move on to the next node of their chain. The others go. */
    void (*step)(Tokens *tokens, const Chains *chains, float limit);
} TokenKernels;

const TokenKernels *hush_token_kernels(int target);

#endif
