/* Token passing, one node a lane, compiled once for each target. tokens.h gives the layout. */

/* Runs its statement with `first` at the first node of each block that may hold a token. */
#define EACH_BLOCK(tokens, first)                                                  \
    for (int word = 0; word * 64 * LANES < (tokens).n_nodes; word++)               \
        for (uint64_t left = (tokens).blocks[word], first;                         \
             left && (first = (word * 64 + __builtin_ctzll(left)) * LANES, 1); left &= left - 1)

typedef struct {
    vec cost, link, arc, words; /* the last three are integers, which are only copied */
} K(Row);

INLINE K(Row) K(load_row)(const Tokens *t, ptrdiff_t at) {
    return (K(Row)){vload(t->costs + at), (vec)iload(t->links + at), (vec)iload(t->arcs + at),
                    (vec)iload(t->words + at)};
}

INLINE void K(store_row)(const Tokens *t, ptrdiff_t at, K(Row) row) {
    vstore(t->costs + at, row.cost);
    memcpy(t->links + at, &row.link, sizeof(vec));
    memcpy(t->arcs + at, &row.arc, sizeof(vec));
    memcpy(t->words + at, &row.words, sizeof(vec));
}

INLINE K(Row) K(select_row)(ivec mask, K(Row) yes, K(Row) no) {
    return (K(Row)){vselect(mask, yes.cost, no.cost), vselect(mask, yes.link, no.link),
                    vselect(mask, yes.arc, no.arc), vselect(mask, yes.words, no.words)};
}

INLINE int K(list_lanes)(unsigned lanes, int first, int *nodes) {
#if LANES == 16
    const ivec steps = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    _mm512_storeu_si512(nodes, _mm512_maskz_compress_epi32(lanes, (__m512i)(steps + first)));
    return __builtin_popcount(lanes);
#else
    typedef int32_t four __attribute__((vector_size(16)));
    static const four set_bits[16] = {
        {0}, {0},    {1},    {0, 1},    {2},    {0, 2},    {1, 2},    {0, 1, 2},
        {3}, {0, 3}, {1, 3}, {0, 1, 3}, {2, 3}, {0, 2, 3}, {1, 2, 3}, {0, 1, 2, 3},
    };
    int n = 0;
    for (int lane = 0; lane < LANES; lane += 4, lanes >>= 4) {
        const four found = set_bits[lanes & 15] + (first + lane);
        memcpy(nodes + n, &found, sizeof found);
        n += 0x4332322132212110 >> 4 * (lanes & 15) & 7; /* how many are set */
    }
    return n;
#endif
}

static int K(find)(const Tokens *tokens, float limit, const int32_t *wanted, int *nodes) {
    const Tokens t = *tokens;
    int n = 0;
    EACH_BLOCK(t, first) {
        unsigned lanes = vbits(vload(t.costs + first) <= limit);
        if (wanted) lanes &= vbits(iload(wanted + first));
        n += K(list_lanes)(lanes, first, nodes + n);
    }
    return n;
}

static int K(find_due)(Tokens *tokens, const Chains *chains, float trailing,
                       const int32_t *scored_on, int32_t frame, int *nodes, int *n_live) {
    const Tokens t = *tokens;
    int n = 0, n_all = 0;
    EACH_BLOCK(t, first) {
        const vec costs = vload(t.costs + first);
        const ivec states = iload(chains->states + first);
        const unsigned live = vbits(costs < INFINITY), emitting = live & ~vbits(states < 0);
        const ivec rests = (costs >= trailing) & ((ivec)vgather(scored_on, chains->states + first) == frame);
        t.blocks[word] &= ~((uint64_t)!live << (first / LANES % 64));
        n_all += __builtin_popcount(emitting);
        n += K(list_lanes)(emitting & ~vbits(rests), first, nodes + n);
    }
    *n_live = n_all;
    return n;
}

static void K(charge)(Tokens *tokens, const Chains *chains, const float *gaps, float shift) {
    const Tokens t = *tokens;
    EACH_BLOCK(t, first) {
        const vec cost = vgather(gaps, chains->states + first) + shift;
        float *costs = t.costs + first;
        for (int k = 0; k < t.n_best; k++, costs += t.n_nodes) vstore(costs, vload(costs) + cost);
    }
}

/* Insert in order, in place of a dearer token with the same words, or of the dearest. */
INLINE void K(insert)(const Tokens *t, int n_best, ptrdiff_t first, K(Row) token) {
    const ivec words = (ivec)token.words;
    ivec is_placed = {0}; /* from there on, each token moves down by one */
    for (int k = 0; k < n_best; k++, first += t->n_nodes) {
        const K(Row) held = K(load_row)(t, first);
        const ivec takes = (is_placed & (token.cost < INFINITY)) | (token.cost < held.cost);
        K(store_row)(t, first, K(select_row)(takes, token, held));
        token = K(select_row)(takes, held, token);
        token.cost = vselect((ivec)held.words == words, vset(INFINITY), token.cost);
        is_placed |= takes;
        if (n_best > 1 && !vbits(token.cost < INFINITY)) break;
    }
}

INLINE void K(step_block)(const Tokens *t, const Chains *c, int n_best, ptrdiff_t first, float limit,
                          K(Row) *arrivals) {
    const vec none = vset(INFINITY);
    int n_arrivals = 0;
    for (ptrdiff_t k = 0, at = first; k < n_best; k++, at += t->n_nodes) {
        K(Row) row = K(load_row)(t, at - 1);
        const vec moved = row.cost + vload(c->entry_costs + first), held = vload(t->costs + at);
        row.cost = vselect((row.cost <= limit) & (moved <= limit), moved, none);
        row.arc = (vec)iload(c->entry_arcs + first);
        arrivals[k] = row;
        if (n_best == 1 || vbits(row.cost < none)) n_arrivals = k + 1;
        vstore(t->costs + at, vselect(held <= limit, held + vload(c->stay_costs + first), none));
        memset(t->arcs + at, -1, sizeof(vec));
    }
    for (int k = 0; k < n_arrivals; k++) K(insert)(t, n_best, first, arrivals[k]);
}

static void K(step)(Tokens *tokens, const Chains *chains, float limit) {
    const Tokens t = *tokens;
    const Chains c = *chains;
    const int n_words = (t.n_nodes / LANES + 63) / 64;
    /* Downwards, so that each block reads the one before while that is unchanged. A token in a
     * block's last node may wake the next. */
    for (int word = n_words - 1; word >= 0; word--) {
        uint64_t left = t.blocks[word] | t.blocks[word] << 1 | (word ? t.blocks[word - 1] >> 63 : 0);
        uint64_t awake = 0;
        while (left) {
            const int bit = 63 - __builtin_clzll(left), first = (word * 64 + bit) * LANES;
            K(Row) only;
            left ^= (uint64_t)1 << bit;
            if (!(t.blocks[word] >> bit & 1) && !(t.costs[first - 1] <= limit)) continue;
            awake |= (uint64_t)1 << bit;
            if (t.n_best == 1) /* as a constant, it keeps the tokens in registers */
                K(step_block)(&t, &c, 1, first, limit, &only);
            else
                K(step_block)(&t, &c, t.n_best, first, limit, t.room);
        }
        t.blocks[word] = awake;
    }
}

static const TokenKernels K(token_kernels) = {
    LANES == 16 ? 4 : LANES == 8 ? 3 : 2, K(find), K(find_due), K(charge), K(step),
};
#undef EACH_BLOCK
