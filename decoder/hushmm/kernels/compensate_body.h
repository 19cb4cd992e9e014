/* Log-add and first-order Taylor compensation, one Gaussian a lane. Part of gauss_body.h.
 *
 * With g = ∂y/∂x in each band, the Jacobian in cepstra is G = C diag(g) Cᵀ. A product of two
 * cosines is a sum of two, so G_kl = s_k s_l (t_|k−l| + t_k+l), where t_m is the mean over the bands
 * of g cos(m θ), s_0 = √½ and the other s are 1. That takes 2 n_ceps − 1 sums and not n_ceps².
 */

/* One row from each of QUADS_PER_VEC quads. */
INLINE vec K(gather)(const float *const *quads, int row) {
    const int at = row * QUAD;
#if LANES == 16
    __m512 value = _mm512_castps128_ps512(_mm_loadu_ps(quads[0] + at));
    value = _mm512_insertf32x4(value, _mm_loadu_ps(quads[1] + at), 1);
    value = _mm512_insertf32x4(value, _mm_loadu_ps(quads[2] + at), 2);
    return _mm512_insertf32x4(value, _mm_loadu_ps(quads[3] + at), 3);
#elif LANES == 8
    return _mm256_loadu2_m128(quads[1] + at, quads[0] + at);
#else
    return vload(quads[0] + at);
#endif
}

INLINE void K(scatter)(float *const *quads, int row, vec value) {
    const int at = row * QUAD;
#if LANES == 16
    _mm_storeu_ps(quads[0] + at, _mm512_castps512_ps128(value));
    _mm_storeu_ps(quads[1] + at, _mm512_extractf32x4_ps(value, 1));
    _mm_storeu_ps(quads[2] + at, _mm512_extractf32x4_ps(value, 2));
    _mm_storeu_ps(quads[3] + at, _mm512_extractf32x4_ps(value, 3));
#elif LANES == 8
    _mm256_storeu2_m128(quads[1] + at, quads[0] + at, value);
#else
    vstore(quads[0] + at, value);
#endif
}

/* sums[m] = Σ_j bands[j] cos(m θ_j). Bands j and n − 1 − j share a cosine but for its sign. */
INLINE void K(cosine_sums)(const float *cosines, int n_bands, const vec *bands, int n_sums,
                           vec *sums) {
    vec folded[2][MAX_BANDS / 2];
    const int half = (n_bands + 1) / 2;
#pragma GCC unroll 12
    for (int j = 0; j < half; j++) {
        vec mirror = 2 * j + 1 == n_bands ? vset(0) : bands[n_bands - 1 - j];
        folded[0][j] = bands[j] + mirror;
        folded[1][j] = bands[j] - mirror;
    }
    for (int m = 0; m == 0 || m < n_sums; m += 2) {
        const float *even_row = cosines + m * n_bands;
        const float *odd_row = m + 1 < n_sums ? even_row + n_bands : even_row;
        vec even = vset(0), odd = vset(0);
#pragma GCC unroll 12
        for (int j = 0; j < half; j++) {
            even += folded[0][j] * even_row[j];
            odd += folded[1][j] * odd_row[j];
        }
        sums[m] = even;
        sums[m + 1] = odd;
    }
}

INLINE void K(compensate_lanes)(int n_ceps, int n_bands, int moves_variances, const float *cosines,
                                const Distortion *d, const float *const *source,
                                float *const *record) {
    const int n_dims = 3 * n_ceps, n_rows = hush_record_rows(n_dims);
    const int means = n_bands, variances = means + n_dims;
    const float root_half = 0.70710678f, to_ceps = sqrtf(2.0f / n_bands) / d->power;
    vec lift[MAX_BANDS], gain[MAX_BANDS], lifts[MAX_CEPS + 1];
    vec both_sides[3 * MAX_CEPS + 1], *t = both_sides + MAX_CEPS;

    for (int j = 0; j < n_bands; j++) {
        vec sum = 1.0f + vmin(K(gather)(source, j) * d->ratio[j], vset(1e30f));
        gain[j] = vrecip(sum) * (1.0f / n_bands);
        lift[j] = vlog(sum);
    }
    K(cosine_sums)(cosines, n_bands, lift, n_ceps, lifts);
    K(cosine_sums)(cosines, n_bands, gain, 2 * n_ceps - 1, t);
    lifts[0] *= root_half;

    /* What G multiplies: the speech's Δ and ΔΔ, and its variances plus the noise's. */
    vec deltas[MAX_CEPS][2], spreads[MAX_CEPS][3];
    for (int k = 0; k < n_ceps; k++) {
        const float s = k ? 1.0f : root_half;
        t[-k] = t[k];
#pragma GCC unroll 2
        for (int o = 0, at = k; o < 2; o++, at += n_ceps)
            deltas[k][o] = K(gather)(source, means + n_ceps + at) * s;
        if (!moves_variances) continue;
#pragma GCC unroll 3
        for (int o = 0, at = k; o < 3; o++, at += n_ceps)
            spreads[k][o] = (K(gather)(source, variances + at) + d->noise_variances[at]) * (s * s);
    }

    vec log_determinant = vset(0), determinant = vset(1);
    for (int k = 0; k < n_ceps; k++) {
        const float s = k ? 1.0f : root_half;
        vec delta[2] = {{0}}, spread[3] = {{0}};
#pragma GCC unroll 13
        for (int l = 0; l < n_ceps; l++) {
            vec entry = t[k - l] + t[k + l], square = entry * entry;
            delta[0] += entry * deltas[l][0];
            delta[1] += entry * deltas[l][1];
            if (!moves_variances) continue;
            spread[0] += square * spreads[l][0];
            spread[1] += square * spreads[l][1];
            spread[2] += square * spreads[l][2];
        }
        const vec mean[3] = {
            K(gather)(source, means + k) + d->channel[k] + lifts[k] * to_ceps,
            delta[0] * s,
            delta[1] * s,
        };
        if (!moves_variances) {
#pragma GCC unroll 3
            for (int o = 0, at = k; o < 3; o++, at += n_ceps) {
                const vec old = K(gather)((const float *const *)record, at);
                K(scatter)(record, at, K(word)(mean[o], (ivec)old));
            }
            continue;
        }
        /* diag(G Σx Gᵀ + (I − G) Σn (I − G)ᵀ) = (G ∘ G)(σx² + σn²) + (1 − 2 G_kk) σn² */
        vec rest = 1.0f - (2 * s * s) * (t[0] + t[2 * k]);
#pragma GCC unroll 3
        for (int o = 0, at = k; o < 3; o++, at += n_ceps) {
            vec variance = vmax(spread[o] * (s * s) + rest * d->noise_variances[at], vset(1e-5f));
            K(scatter)(record, at, K(word)(mean[o], K(code_of)(variance)));
            determinant *= variance;
        }
        if (k % 2 || k == n_ceps - 1) { /* six factors stay within a float's range */
            log_determinant += vlog(determinant);
            determinant = vset(1);
        }
    }
    if (moves_variances)
        K(scatter)(record, n_rows - 1, K(gather)(source, variances + n_dims) + 0.5f * log_determinant);
}

static void K(compensate)(const Basis *basis, const Distortion *d, const float *sources,
                          const int *quads, int n_quads, float *records) {
    const int n_ceps = basis->n_ceps, n_bands = basis->n_bands;
    const size_t source_size = (n_bands + 6 * n_ceps + 1) * QUAD;
    const size_t record_size = hush_record_rows(3 * n_ceps) * QUAD;
    const size_t needed = d->moves_variances ? source_size : (size_t)(n_bands + 3 * n_ceps) * QUAD;
    for (int first = 0; first < n_quads; first += QUADS_PER_VEC) {
        const float *source[QUADS_PER_VEC];
        float *record[QUADS_PER_VEC];
        for (int i = 0; i < QUADS_PER_VEC; i++) { /* spare lanes repeat the last quad */
            int quad = quads[first + i < n_quads ? first + i : n_quads - 1];
            source[i] = sources + quad * source_size;
            record[i] = records + quad * record_size;
            if (first + i + QUADS_PER_VEC >= n_quads) continue;
            quad = quads[first + i + QUADS_PER_VEC];
            for (size_t at = 0; at < needed; at += 16)
                __builtin_prefetch(sources + quad * source_size + at, 0, 2);
            for (size_t at = 0; at < record_size; at += 16)
                __builtin_prefetch(records + quad * record_size + at, 1, 2);
        }
        if (n_ceps != 13 || n_bands != 23) /* Kaldi's sizes, as constants, unroll the loops */
            K(compensate_lanes)(n_ceps, n_bands, d->moves_variances, basis->cosines, d, source, record);
        else if (d->moves_variances)
            K(compensate_lanes)(13, 23, 1, basis->cosines, d, source, record);
        else
            K(compensate_lanes)(13, 23, 0, basis->cosines, d, source, record);
    }
}

static void K(distances)(const float *past, int n_rows, int now, float *squares) {
    vec totals[N_VERSIONS / LANES] = {0};
    for (int row = 0; row < n_rows; row++, past += N_VERSIONS)
#pragma GCC unroll 16
        for (int v = 0; v < N_VERSIONS / LANES; v++) {
            const vec gap = vload(past + v * LANES) - past[now];
            totals[v] += gap * gap;
        }
    memcpy(squares, totals, sizeof totals);
}
