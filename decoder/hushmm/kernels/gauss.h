/* Scoring and compensating diagonal Gaussians.
 *
 * Gaussians are stored in quads: four of one state, a dimension a row of four floats. A wide vector
 * holds four rows of one quad while it scores, and one row of four quads while it compensates, so
 * no lane is idle however scattered the active states are. Cepstra here have no lifter.
 */
#ifndef HUSH_GAUSS_H
#define HUSH_GAUSS_H

#define QUAD 4
#define MAX_CEPS 80 /* a multiple of the widest vector */
#define MAX_BANDS 80

/* The orthonormal DCT between log bands and cepstra. */
typedef struct {
    int n_ceps, n_bands;
    const float *cosines; /* (2 n_ceps − 1, n_bands): cos(m π (j + ½) / n_bands) */
} Basis;

/* y = x + h + ln(1 + e^{γ (n − x − h)}) / γ in each band: speech x, channel h, noise n. */
typedef struct {
    float power;                         /* γ; 1 is plain log-add */
    int moves_variances;                 /* 0 keeps the clean variances */
    float ratio[MAX_BANDS];              /* e^{γ (n − h)} */
    float channel[MAX_CEPS];             /* h, as cepstra */
    float noise_variances[3 * MAX_CEPS]; /* of its cepstra, Δ and ΔΔ, n_ceps apart */
} Distortion;

/* A record is what a quad is scored from. Scoring is bound by memory, so one word holds a mean and
 * its 1 / (2 σ²). Read as a float it is the mean, to 1 part in 2,000; its low 12 bits, five of
 * exponent and seven of mantissa, give the other, from 2⁻¹⁶ to 2¹⁶. Rows of zeros follow, and the
 * last row is a plain float: −ln (weight × normaliser).
 * A source is what a quad is compensated from: n_bands rows of e^{−γ x}, n_dims of means, n_dims
 * of variances, and one of that constant without the variances' share. */
static inline int hush_record_rows(int n_dims) { return (n_dims + 4) / 4 * 4; }

#define CODE_BITS 0xfff
#define CODE_OFFSET (111 << 7) /* the top half of the float 2⁻¹⁶ */

#define MOST_SHARES 16
#define N_VERSIONS 64 /* the most distortions back that a record can be reused from */

/* A Gaussian that accounts for part of a frame. */
typedef struct {
    int lane;  /* its quad × QUAD + its place in the quad */
    int place; /* of its state among the active ones */
    float weight;
} Share;

/* The gradients of ln N(frame; compensated mean, compensated variance). "Pull" is the gradient in
 * a mean, and "spread" is twice that in a variance; both cover cepstra, Δ and ΔΔ. */
typedef struct {
    float speech_pull[3 * MAX_CEPS][MOST_SHARES]; /* for each share, unweighted */
    float speech_spread[3 * MAX_CEPS][MOST_SHARES];
    float speech_information[3 * MAX_CEPS][MOST_SHARES]; /* the diagonal of Gᵀ Σ⁻¹ G */
    float noise_pull[3 * MAX_CEPS]; /* from here on, summed with the shares' weights */
    float noise_spread[3 * MAX_CEPS];
    float channel_pull[MAX_CEPS];
    float noise_information[MAX_CEPS][MAX_CEPS]; /* (I − G)ᵀ Σ⁻¹ (I − G), over the cepstra */
    float channel_information[MAX_CEPS][MAX_CEPS]; /* Gᵀ Σ⁻¹ G */
} Evidence;

/* Derivatives of the static cepstra's ln density b in each band of the noise n, summed with the
 * shares' weights. Entry n_bands is for the level, a change in all bands at once. */
typedef struct {
    float first[MAX_BANDS + 1];  /* ∂ ln b / ∂n */
    float second[MAX_BANDS + 1]; /* ∂² ln b / ∂n², in its Gauss-Newton form */
    float square[MAX_BANDS + 1]; /* (∂ ln b / ∂n)² */
} Slopes;

typedef struct {
    /* frame: (n_rows, QUAD), each value four times. costs: (n_quads, QUAD) out, −ln density. */
    void (*score)(const float *records, int n_rows, const int *quads, int n_quads,
                  const float *frame, float *costs);
    /* Quad q of `costs` is state owners[q]'s. shares (out, like costs) gets each Gaussian's density
     * over its state's greatest, and totals (out) their sum for each state. All arrays have
     * MAX_LANES floats to spare. */
    void (*mix)(const float *costs, const int *owners, int n_quads, int n_states, float *shares,
                float *totals, float *state_costs);
    /* Rewrite the records of `quads` from their sources. */
    void (*compensate)(const Basis *basis, const Distortion *distortion, const float *sources,
                       const int *quads, int n_quads, float *records);
    /* The squared distance of each column of `past`, (n_rows, N_VERSIONS), from column `now`. */
    void (*distances)(const float *past, int n_rows, int now, float *squares);
    /* What a frame, (n_dims,), says of the speech, the noise and the channel, given that it came
     * from these Gaussians, whose records are compensated. 1 ≤ n_shares ≤ MOST_SHARES. */
    void (*explain)(const Basis *basis, const Distortion *distortion, const float *sources,
                    const float *records, const float *frame, const Share *shares, int n_shares,
                    Evidence *evidence);
    /* The same question, of any number of shares, for a tracker that works band by band. */
    void (*differentiate)(const Basis *basis, const Distortion *distortion, const float *sources,
                          const float *records, const float *frame, const Share *shares,
                          int n_shares, Slopes *slopes);
} GaussKernels;

const GaussKernels *hush_gauss_kernels(int target);

#endif
