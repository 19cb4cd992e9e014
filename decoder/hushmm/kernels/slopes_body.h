/* Derivatives of ln b in each band of the noise, one Gaussian a lane. Part of gauss_body.h. */

INLINE void K(add_slopes)(Slopes *out, int at, vec weight, vec first, vec stiffness) {
    out->first[at] += vsum(weight * first);
    out->second[at] -= vsum(weight * stiffness);
    out->square[at] += vsum(weight * first * first);
}

static void K(differentiate)(const Basis *basis, const Distortion *d, const float *sources,
                             const float *records, const float *frame, const Share *shares,
                             int n_shares, Slopes *out) {
    const int n_ceps = basis->n_ceps, n_bands = basis->n_bands;
    const float norms[2] = {sqrtf(1.0f / n_bands), sqrtf(2.0f / n_bands)};
    memset(out, 0, sizeof *out);
    for (int first = 0; first < n_shares; first += LANES) {
        const float *source[LANES], *record[LANES];
        const vec weight =
            K(find_shares)(basis, sources, records, shares + first, n_shares - first, source, record);
        vec error[MAX_CEPS], precision[MAX_CEPS], lift[MAX_CEPS]; /* lift: ∂μ / ∂level */
        for (int k = 0; k < n_ceps; k++) {
            const vec words = K(pick)(record, k);
            precision[k] = 2 * CODE_SCALE * K(scaled_precision)(words);
            error[k] = (frame[k] - words) * precision[k];
            lift[k] = vset(0);
        }
        for (int j = 0; j < n_bands; j++) {
            const vec ratio = vmin(K(pick)(source, j) * d->ratio[j], vset(1e30f));
            /* ∂μ / ∂n. Its floor keeps the squares out of the slow subnormal range. */
            const vec of_noise = vmax(ratio * vrecip(1.0f + ratio), vset(1e-12f));
            vec pull = vset(0), stiffness = vset(0); /* the paper's G and −H */
            for (int k = 0; k < n_ceps; k++) {
                const float z = basis->cosines[k * n_bands + j] * norms[k > 0];
                pull += z * error[k];
                stiffness += z * z * precision[k];
                lift[k] += z * of_noise;
            }
            K(add_slopes)(out, j, weight, pull * of_noise, stiffness * of_noise * of_noise);
        }
        vec pull = vset(0), stiffness = vset(0);
        for (int k = 0; k < n_ceps; k++) {
            pull += lift[k] * error[k];
            stiffness += lift[k] * lift[k] * precision[k];
        }
        K(add_slopes)(out, n_bands, weight, pull, stiffness);
    }
}
