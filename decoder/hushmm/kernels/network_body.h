/* The network's layers, compiled once for each target. network.h gives the layout. */

INLINE vec K(widened)(const int8_t *from) {
#if LANES == 16
    return _mm512_cvtepi32_ps(_mm512_cvtepi8_epi32(_mm_loadu_si128((const __m128i *)from)));
#elif LANES == 8
    return _mm256_cvtepi32_ps(_mm256_cvtepi8_epi32(_mm_loadl_epi64((const __m128i *)from)));
#else
    return __builtin_convertvector(((ivec){from[0], from[1], from[2], from[3]}), vec);
#endif
}

/* n_rows × n_vectors sums, which stay in registers when both are constants. */
INLINE void K(tile)(const Layer *layer, int first, const int n_rows, const int n_vectors,
                    const float *from, const float *added, float least, float *to) {
    const int n_inputs = layer->n_inputs, n_outputs = layer->n_outputs;
    const int8_t *weights = layer->weights + (size_t)(first - first % PANEL) * n_inputs + first % PANEL;
    vec sums[6][4] = {0};
    for (int input = 0; input < n_inputs; input++, weights += PANEL) {
        vec columns[4];
#pragma GCC unroll 4
        for (int v = 0; v < n_vectors; v++) columns[v] = K(widened)(weights + v * LANES);
#pragma GCC unroll 6
        for (int row = 0; row < n_rows; row++) {
            const vec value = vset(from[row * n_inputs + input]);
#pragma GCC unroll 4
            for (int v = 0; v < n_vectors; v++) sums[row][v] += value * columns[v];
        }
    }
#pragma GCC unroll 6
    for (int row = 0; row < n_rows; row++)
#pragma GCC unroll 4
        for (int v = 0; v < n_vectors; v++) {
            const int output = first + v * LANES, at = row * n_outputs + output;
            vec sum = sums[row][v] * vload(layer->scales + output) + vload(layer->biases + output);
            if (added) sum += vload(added + at);
            vstore(to + at, vmax(sum, vset(least)));
        }
}

static void K(apply)(const Layer *layer, const float *from, int n_rows, const float *added,
                     float least, float *to) {
    enum { WIDE = LANES == 16 ? 4 : 2 }; /* vectors in a tile of many rows */
    for (int panel = 0; panel < layer->n_outputs; panel += PANEL)
        for (int row = 0, n = 1; row < n_rows; row += n) {
            const size_t in = (size_t)row * layer->n_inputs, out = (size_t)row * layer->n_outputs;
            const float *more = added ? added + out : NULL;
#define TILES(rows, vectors)                                                  \
    for (int first = panel; first < panel + PANEL; first += vectors * LANES) \
    K(tile)(layer, first, n = rows, vectors, from + in, more, least, to + out)
            if (n_rows - row >= 6) TILES(6, WIDE);
            else if (n_rows - row >= 3) TILES(3, WIDE);
            else if (n_rows - row == 2) TILES(2, 4);
            else TILES(1, 4);
#undef TILES
        }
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
