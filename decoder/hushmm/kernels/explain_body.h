/* The gradients of the compensated density, one Gaussian a lane. Part of gauss_body.h. */

/* One row from each lane's Gaussian. */
INLINE vec K(pick)(const float *const *gaussians, int row) {
    vec value;
#pragma GCC unroll 16
    for (int lane = 0; lane < LANES; lane++) value[lane] = gaussians[lane][row * QUAD];
    return value;
}

/* Point each lane at its share's source and record. Returns the weights, which are 0 past the n-th. */
INLINE vec K(find_shares)(const Basis *basis, const float *sources, const float *records,
                          const Share *shares, int n, const float **source, const float **record) {
    const size_t source_size = (basis->n_bands + 6 * basis->n_ceps + 1) * QUAD;
    const size_t record_size = hush_record_rows(3 * basis->n_ceps) * QUAD;
    float weights[LANES];
    for (int lane = 0; lane < LANES; lane++) {
        const Share share = shares[lane < n ? lane : 0];
        source[lane] = sources + share.lane / QUAD * source_size + share.lane % QUAD;
        record[lane] = records + share.lane / QUAD * record_size + share.lane % QUAD;
        weights[lane] = lane < n ? share.weight : 0;
    }
    return vload(weights);
}

/* G = C diag(g) Cᵀ, which is symmetric. */
INLINE void K(jacobian)(const Basis *basis, const Distortion *d, const float *const *source,
                        int n_ceps, vec (*jacobian)[n_ceps]) {
    vec gain[MAX_BANDS], t[2 * MAX_CEPS];
    for (int j = 0; j < basis->n_bands; j++)
        gain[j] = vrecip(1.0f + vmin(K(pick)(source, j) * d->ratio[j], vset(1e30f))) *
                  (1.0f / basis->n_bands);
    K(cosine_sums)(basis->cosines, basis->n_bands, gain, 2 * n_ceps - 1, t);
    jacobian[0][0] = t[0];
    for (int k = 1; k < n_ceps; k++) {
        jacobian[k][0] = jacobian[0][k] = 1.41421356f * t[k];
        for (int l = 1; l <= k; l++) jacobian[k][l] = jacobian[l][k] = t[k - l] + t[k + l];
    }
}

INLINE void K(add_information)(int n_ceps, vec (*jacobian)[n_ceps], const vec *precision,
                               Evidence *out) {
    for (int k = 0; k < n_ceps; k++) {
        vec scaled[MAX_CEPS];
        for (int i = 0; i < n_ceps; i++) scaled[i] = jacobian[k][i] * precision[i];
        for (int l = 0; l <= k; l++) {
            vec channel = vset(0);
            for (int i = 0; i < n_ceps; i++) channel += scaled[i] * jacobian[l][i];
            vec noise = channel - jacobian[k][l] * (precision[k] + precision[l]);
            if (k == l) noise += precision[k];
            out->channel_information[l][k] = out->channel_information[k][l] += vsum(channel);
            out->noise_information[l][k] = out->noise_information[k][l] += vsum(noise);
        }
    }
}

static void K(explain)(const Basis *basis, const Distortion *d, const float *sources,
                       const float *records, const float *frame, const Share *shares, int n_shares,
                       Evidence *out) {
    const int n_ceps = basis->n_ceps;
    for (int k = 0; k < n_ceps; k++) {
        out->channel_pull[k] = 0;
        memset(out->noise_information[k], 0, n_ceps * sizeof(float));
        memset(out->channel_information[k], 0, n_ceps * sizeof(float));
    }
    for (int at = 0; at < 3 * n_ceps; at++) out->noise_pull[at] = out->noise_spread[at] = 0;

    for (int first = 0; first < n_shares; first += LANES) {
        const float *source[LANES], *record[LANES];
        const vec weight =
            K(find_shares)(basis, sources, records, shares + first, n_shares - first, source, record);
        vec jacobian[n_ceps][n_ceps]; /* at MAX_CEPS it would take 400 KB of the stack */
        K(jacobian)(basis, d, source, n_ceps, jacobian);

        for (int block = 0; block < 3 * n_ceps; block += n_ceps) {
            vec pull[MAX_CEPS], spread[MAX_CEPS], precision[MAX_CEPS];
            for (int k = 0; k < n_ceps; k++) {
                const vec words = K(pick)(record, block + k);
                precision[k] = 2 * CODE_SCALE * K(scaled_precision)(words);
                pull[k] = (frame[block + k] - words) * precision[k];
                spread[k] = pull[k] * pull[k] - precision[k];
            }
            for (int k = 0; k < n_ceps; k++) {
                vec speech_pull = vset(0), speech_spread = vset(0), information = vset(0);
                for (int i = 0; i < n_ceps; i++) {
                    speech_pull += jacobian[k][i] * pull[i];
                    speech_spread += jacobian[k][i] * jacobian[k][i] * spread[i];
                    information += jacobian[k][i] * jacobian[k][i] * precision[i];
                }
                vstore(out->speech_pull[block + k] + first, speech_pull);
                vstore(out->speech_spread[block + k] + first, speech_spread);
                vstore(out->speech_information[block + k] + first, information);
                out->noise_pull[block + k] += vsum(weight * (pull[k] - speech_pull));
                out->noise_spread[block + k] +=
                    vsum(weight * (speech_spread + (1.0f - 2.0f * jacobian[k][k]) * spread[k]));
                if (!block) out->channel_pull[k] += vsum(weight * speech_pull);
            }
            if (block) continue;
            for (int k = 0; k < n_ceps; k++) precision[k] *= weight;
            K(add_information)(n_ceps, jacobian, precision, out);
        }
    }
}
