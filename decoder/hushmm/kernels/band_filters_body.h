/* Eq. 9 to 15 of Yao, Matsui and Nakamura, compiled once for each target.
 *
 * The level adds P F Fᵀ to the forecast's covariance diag(Q). By Sherman and Morrison's formula, all
 * that this needs is a = Σ F e / Q and b = Σ F² / Q.
 */

typedef struct {
    vec slope;     /* F = ∂y/∂n */
    vec error;     /* e */
    vec variance;  /* Q, given the level */
    vec precision; /* 1 / Q, and 0 in the padding */
} K(Innovation);

INLINE K(Innovation) K(innovation)(const BandFrame *frame, const float *speech, const float *filter,
                                   int at) {
    vec mean = vload(speech + at), ratio = vexp(vload(filter + at) - mean);
    vec rest = vrecip(1.0f + ratio), slope = 1.0f - rest, measurement = vload(frame->jitter + at);
    if (frame->speech_varies)
        measurement = slope * slope * measurement + rest * rest * vload(speech + frame->width + at);
    vec variance = slope * slope * vload(filter + frame->width + at) + measurement;
    return (K(Innovation)){
        slope,
        vload(frame->heard + at) - mean - vlog(1.0f + ratio),
        variance,
        vrecip(variance) * vload(frame->used + at),
    };
}

static float K(forecast)(const BandFrame *frame, const float *speech, const float *filter,
                         float level_variance) {
    vec total = vset(0), pull = vset(0), stiffness = vset(0);
    for (int at = 0; at < frame->width; at += LANES) {
        K(Innovation) in = K(innovation)(frame, speech, filter, at);
        total += in.error * in.error * in.precision + vlog(in.variance) * vload(frame->used + at);
        pull += in.slope * in.precision * in.error;
        stiffness += in.slope * in.precision * in.slope;
    }
    const float a = vsum(pull), widening = 1 + level_variance * vsum(stiffness);
    return -0.5f * (vsum(total) - level_variance * a * a / widening + logf(widening));
}

/* The means are the exact Kalman update's. R is kept given the level, and its correlation with the
 * level is dropped. */
static float K(update)(const BandFrame *frame, const float *speech, const float *filter,
                       float level_variance, float *updated) {
    K(Innovation) ins[MAX_BANDS / LANES];
    vec pull = vset(0), stiffness = vset(0);
    for (int at = 0; at < frame->width; at += LANES) {
        K(Innovation) in = ins[at / LANES] = K(innovation)(frame, speech, filter, at);
        pull += in.slope * in.precision * in.error;
        stiffness += in.slope * in.precision * in.slope;
    }
    level_variance /= 1 + level_variance * vsum(stiffness);
    const float rise = level_variance * vsum(pull);
    for (int at = 0; at < frame->width; at += LANES) {
        K(Innovation) in = ins[at / LANES];
        vec variance = vload(filter + frame->width + at), gain = variance * in.slope * in.precision;
        vec step = rise * vload(frame->used + at) + gain * (in.error - rise * in.slope);
        vstore(updated + at, vload(filter + at) + step);
        vstore(updated + frame->width + at, variance * vmax(1.0f - gain * in.slope, vset(0)));
    }
    return level_variance;
}

static const BandFilterKernels K(band_filter_kernels) = {K(forecast), K(update)};
