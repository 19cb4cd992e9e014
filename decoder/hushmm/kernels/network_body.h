/* The network's layers, compiled once for each target. network.h gives the layout. */
#include "dot_body.h"

/* Spread a row over the levels 0 to TOP_LEVEL, between its least value and its greatest. */
INLINE Grid K(round_row)(const float *from, int n, uint8_t *levels) {
    const int whole = n - n % LANES;
    vec most = vset(from[0]), least = most;
    for (int at = 0; at < whole; at += LANES)
        most = vmax(most, vload(from + at)), least = vmin(least, vload(from + at));
    for (int at = whole; at < n; at++)
        most = vmax(most, vset(from[at])), least = vmin(least, vset(from[at]));
    const float low = -vgreatest(-least), step = (vgreatest(most) - low) / TOP_LEVEL + 1e-9f;
    const float scale = 1 / step;
    for (int at = 0; at < n; at += LANES) { /* what lies past the row meets weights of 0 */
        const vec level = vmin(vmax((vload(from + at) - low) * scale, vset(0)), vset(TOP_LEVEL));
        K(store_bytes)(levels + at, __builtin_convertvector(level + 0.5f, ivec));
    }
    return (Grid){low * scale, step};
}

/* n_rows × n_vectors sums, which stay in registers when both are constants. */
INLINE void K(tile)(const Layer *layer, int first, const int n_rows, const int n_vectors,
                    const int has_dot, const uint8_t *levels, const Grid *grids, const float *added,
                    float least, float *to) {
    const int n_fours = (layer->n_inputs + 3) / 4, n_outputs = layer->n_outputs;
    const int32_t *weights = layer->weights + (size_t)(first - first % PANEL) * n_fours + first % PANEL;
    ivec sums[4][4] = {0};
    for (int four = 0; four < n_fours; four++, weights += PANEL) {
        ivec columns[4];
#pragma GCC unroll 4
        for (int v = 0; v < n_vectors; v++) columns[v] = iload(weights + v * LANES);
#pragma GCC unroll 4
        for (int row = 0; row < n_rows; row++) {
            int32_t inputs;
            memcpy(&inputs, levels + 4 * (row * n_fours + four), 4);
#pragma GCC unroll 4
            for (int v = 0; v < n_vectors; v++)
                sums[row][v] = K(dot)(sums[row][v], inputs + (ivec){0}, columns[v], has_dot);
        }
    }
#pragma GCC unroll 4
    for (int row = 0; row < n_rows; row++)
#pragma GCC unroll 4
        for (int v = 0; v < n_vectors; v++) {
            const int output = first + v * LANES, at = row * n_outputs + output;
            vec sum = __builtin_convertvector(sums[row][v], vec);
            sum += vload(layer->totals + output) * grids[row].start;
            sum = sum * (grids[row].step * vload(layer->scales + output)) + vload(layer->biases + output);
            if (added) sum += vload(added + at);
            vstore(to + at, vmax(sum, vset(least)));
        }
}

INLINE void K(multiply)(const Layer *layer, int n_rows, const int has_dot, const uint8_t *levels,
                        const Grid *grids, const float *added, float least, float *to) {
    enum { WIDE = LANES == 16 ? 4 : 2 }; /* vectors in a tile of many rows */
    for (int panel = 0; panel < layer->n_outputs; panel += PANEL)
        for (int row = 0, n = 1; row < n_rows; row += n) {
            const uint8_t *in = levels + (size_t)row * ((layer->n_inputs + 3) & ~3);
            const size_t out = (size_t)row * layer->n_outputs;
            const float *more = added ? added + out : NULL;
#define TILES(rows, vectors)                                                  \
    for (int first = panel; first < panel + PANEL; first += vectors * LANES) \
    K(tile)(layer, first, n = rows, vectors, has_dot, in, grids + row, more, least, to + out)
            if (n_rows - row >= 4) TILES(4, WIDE);
            else if (n_rows - row == 3) TILES(3, WIDE);
            else if (n_rows - row == 2) TILES(2, 4);
            else TILES(1, 4);
#undef TILES
        }
}

static void K(apply)(const Layer *layer, const float *from, int n_rows, const float *added,
                     float least, uint8_t *levels, float *to) {
    const size_t n_inputs = layer->n_inputs, padded = (n_inputs + 3) & ~3;
    Grid grids[MOST_STEPS];
    for (int row = 0; row < n_rows; row++)
        grids[row] = K(round_row)(from + row * n_inputs, n_inputs, levels + row * padded);
    if (K(has_dot)())
        K(multiply)(layer, n_rows, 1, levels, grids, added, least, to);
    else
        K(multiply)(layer, n_rows, 0, levels, grids, added, least, to);
}

static void K(filter)(const float *taps, int n_taps, int width, const float *from, int n_rows,
                      float *to) {
    for (int row = 0; row < n_rows; row++, from += width, to += width) {
        vec total = {0}, squares = {0};
        for (int at = 0; at < width; at += LANES) {
            vec sum = {0};
            for (int k = 0; k < n_taps; k++)
                sum += vload(taps + k * width + at) * vload(from + k * width + at);
            vstore(to + at, sum);
            total += sum;
        }
        const float mean = vsum(total) / width;
        for (int at = 0; at < width; at += LANES)
            squares += (vload(to + at) - mean) * (vload(to + at) - mean);
        const float scale = 1 / sqrtf(vsum(squares) / width + 1e-5f);
        for (int at = 0; at < width; at += LANES) vstore(to + at, (vload(to + at) - mean) * scale);
    }
}

static void K(softmax)(float *logits, int n, float *posteriors) {
    vec most = vload(logits), total = {0};
    for (int at = LANES; at < n; at += LANES) most = vmax(most, vload(logits + at));
    const float greatest = vgreatest(most);
    for (int at = 0; at < n; at += LANES) {
        vstore(posteriors + at, vexp(vmax(vload(logits + at) - greatest, vset(-60))));
        total += vload(posteriors + at);
    }
    const float sum = vsum(total), shift = greatest + logf(sum);
    for (int at = 0; at < n; at += LANES) {
        vstore(posteriors + at, vload(posteriors + at) * (1 / sum));
        vstore(logits + at, vload(logits + at) - shift);
    }
}

static const NetworkKernels K(network_kernels) = {K(apply), K(filter), K(softmax)};
