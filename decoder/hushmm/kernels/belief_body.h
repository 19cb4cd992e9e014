/* The Kalman update in information form, compiled once for each target. */

/* Gauss-Jordan in place. A positive definite matrix needs no pivoting; returns 0 for any other. */
INLINE int K(invert)(float (*matrix)[MAX_CEPS], int n) {
    for (int k = 0; k < n; k++) {
        float column[MAX_CEPS];
        if (!(matrix[k][k] > 1e-12f && matrix[k][k] < 1e12f)) return 0;
        for (int i = 0; i < n; i++) column[i] = matrix[i][k];
        for (int at = 0; at < n; at += LANES) {
            vec places;
            for (int lane = 0; lane < LANES; lane++) places[lane] = lane;
            const ivec is_pivot = places == vset(k - at);
            const vec row = vselect(is_pivot, vset(1), vload(matrix[k] + at)) * (1 / column[k]);
            for (int i = 0; i < n; i++)
                vstore(matrix[i] + at,
                       vselect(is_pivot, vset(0), vload(matrix[i] + at)) - column[i] * row);
            vstore(matrix[k] + at, row);
        }
    }
    return 1;
}

static void K(absorb)(Belief *belief, int n, const float *information, const float *pull,
                      float weight) {
    float matrix[MAX_CEPS][MAX_CEPS];
    for (int k = 0; k < n; k++)
        for (int at = 0; at < n; at += LANES) vstore(matrix[k] + at, vload(belief->covariance[k] + at));
    if (!K(invert)(matrix, n)) return;
    for (int k = 0; k < n; k++)
        for (int l = 0; l < n; l++) matrix[k][l] += weight * information[k * MAX_CEPS + l];
    if (!K(invert)(matrix, n)) return;
    for (int k = 0; k < n; k++) {
        float step = 0;
        for (int l = 0; l < n; l++) {
            belief->covariance[k][l] = 0.5f * (matrix[k][l] + matrix[l][k]);
            step += belief->covariance[k][l] * pull[l];
        }
        belief->mean[k] += weight * step;
    }
}

static const BeliefKernels K(belief_kernels) = {K(absorb)};
