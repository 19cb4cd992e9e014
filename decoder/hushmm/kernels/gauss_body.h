/* Gaussian scoring, compiled once for each target. gauss.h gives the layout. */
#define QUADS_PER_VEC (LANES / QUAD)

typedef float K(quad) __attribute__((vector_size(4 * QUAD)));
typedef uint32_t K(uvec) __attribute__((vector_size(4 * LANES)));

INLINE K(quad) K(load_quad)(const float *from) {
    K(quad) value;
    memcpy(&value, from, sizeof value);
    return value;
}

/* 2⁻¹⁵ / (2 σ²), from a record's words. The offset is then whole bits, which one step can set. */
#define CODE_SCALE 32768.0f
INLINE vec K(scaled_precision)(vec words) {
    return (vec)((((K(uvec))words << 16) & (CODE_BITS << 16)) | ((CODE_OFFSET - (15 << 7)) << 16));
}

INLINE ivec K(code_of)(vec variance) {
    const vec held = vmin(vmax(variance, vset(1e-5f)), vset(3e4f));
    return (((ivec)(0.5f * vrecip(held)) + 0x8000) >> 16) - CODE_OFFSET;
}

INLINE vec K(word)(vec mean, ivec code) {
    return (vec)(((ivec)mean & ~CODE_BITS) | (code & CODE_BITS));
}

#include "compensate_body.h"
#include "explain_body.h"
#include "slopes_body.h"

INLINE void K(score_rows)(const float *records, int n_rows, const int *quads, int n_quads,
                          const float *frame, float *costs) {
    const int size = n_rows * QUAD, last = size - LANES;
    ivec is_constant;
    for (int lane = 0; lane < LANES; lane++) is_constant[lane] = -(lane >= LANES - QUAD);
    for (int i = 0; i < n_quads; i++) {
        const float *record = records + (size_t)quads[i] * size;
        /* The records outgrow the caches, and no pattern tells the CPU which comes next. */
        const float *later = records + (size_t)quads[i + 4 < n_quads ? i + 4 : i] * size;
#pragma GCC unroll 10
        for (int at = 0; at < size; at += 16) __builtin_prefetch(later + at);
        const vec end = vload(record + last);
        vec sums[2] = {vset(0), vset(0)}; /* two, so that neither waits for its last addition */
#pragma GCC unroll 20
        for (int at = 0; at < size; at += LANES) {
            vec words = at < last ? vload(record + at) : (vec)((ivec)end & ~is_constant);
            vec gap = vload(frame + at) - words;
            sums[at / LANES % 2] += gap * K(scaled_precision)(words) * gap;
        }
        const vec total = (sums[0] + sums[1]) * CODE_SCALE + (vec)((ivec)end & is_constant);
        float rows[LANES];
        vstore(rows, total);
        K(quad) cost = K(load_quad)(rows);
#pragma GCC unroll 4
        for (int row = 1; row < QUADS_PER_VEC; row++) cost += K(load_quad)(rows + row * QUAD);
        memcpy(costs + i * QUAD, &cost, sizeof cost);
    }
}

static void K(score)(const float *records, int n_rows, const int *quads, int n_quads,
                     const float *frame, float *costs) {
    if (n_rows == 40) /* the usual size, as a constant, keeps the frame in registers */
        K(score_rows)(records, 40, quads, n_quads, frame, costs);
    else
        K(score_rows)(records, n_rows, quads, n_quads, frame, costs);
}

/* The loops run over quads, since no CPU could predict how many the next state has. */
static void K(mix)(const float *costs, const int *owners, int n_quads, int n_states, float *shares,
                   float *totals, float *state_costs) {
    for (int at = 0; at < n_states; at += LANES) {
        vstore(state_costs + at, vset(INFINITY));
        vstore(totals + at, vset(0));
    }
    for (int q = 0; q < n_quads; q++) {
        const float *c = costs + q * QUAD, so_far = state_costs[owners[q]];
        float left = c[0] < c[1] ? c[0] : c[1], right = c[2] < c[3] ? c[2] : c[3];
        left = left < right ? left : right;
        state_costs[owners[q]] = so_far < left ? so_far : left;
    }
    for (int q = 0; q < n_quads; q++) {
        K(quad) gap = state_costs[owners[q]] - K(load_quad)(costs + q * QUAD);
        memcpy(shares + q * QUAD, &gap, sizeof gap);
    }
    for (int at = 0; at < n_quads * QUAD; at += LANES) vstore(shares + at, vexp(vload(shares + at)));
    for (int q = 0; q < n_quads; q++) {
        const float *share = shares + q * QUAD;
        totals[owners[q]] += (share[0] + share[2]) + (share[1] + share[3]);
    }
    for (int at = 0; at < n_states; at += LANES)
        vstore(state_costs + at, vload(state_costs + at) - vlog(vload(totals + at)));
}

static const GaussKernels K(gauss_kernels) = {
    K(score), K(mix), K(compensate), K(distances), K(explain), K(differentiate),
};
#undef QUADS_PER_VEC
