/* One extended Kalman filter for each band of y = μ + ln(1 + e^{n − μ}) + v.
 *
 * A filter is `width` means of the noise n, then `width` variances R. Beside it stands the variance
 * P of a level that moves all the bands at once, so n has the covariance diag(R) + P 1 1ᵀ. With
 * P = 0 each band is filtered alone. A speech Gaussian is `width` means μ, then `width` variances.
 * `width` is a multiple of MAX_LANES.
 */
#ifndef HUSH_BAND_FILTERS_H
#define HUSH_BAND_FILTERS_H

typedef struct {
    int width;
    int speech_varies;   /* if not, `jitter` is the whole variance of v */
    const float *heard;  /* y */
    const float *jitter; /* the variance of the noise's frames about n */
    const float *used;   /* 1 in a band, 0 in the padding */
} BandFrame;

typedef struct {
    /* ln of the one-step forecast's density at y, less its constant. */
    float (*forecast)(const BandFrame *frame, const float *speech, const float *filter,
                      float level_variance);
    /* Returns the new P. */
    float (*update)(const BandFrame *frame, const float *speech, const float *filter,
                    float level_variance, float *updated);
} BandFilterKernels;

const BandFilterKernels *hush_band_filter_kernels(int target);

#endif
