/* Flat entry points into the kernels, for ctypes. The tables come from the built extensions. */
#include "band_filters.h"
#include "gauss.h"
#include "random.h"
#include "resample.h"

#define KERNEL_BODY "probe_body.h"
#include "each_target.h"

void probe_exp(int target, float *values, int n) { (*HUSH_PICK(exps, target))(values, n); }

void probe_log(int target, float *values, int n) { (*HUSH_PICK(logs, target))(values, n); }

void probe_score(const GaussKernels *kernels, const float *records, int n_rows, const int *quads,
                 int n_quads, const float *frame, float *costs) {
    kernels->score(records, n_rows, quads, n_quads, frame, costs);
}

void probe_mix(const GaussKernels *kernels, const float *costs, const int *owners, int n_quads,
               int n_states, float *shares, float *totals, float *state_costs) {
    kernels->mix(costs, owners, n_quads, n_states, shares, totals, state_costs);
}

void probe_compensate(const GaussKernels *kernels, int n_ceps, int n_bands, const float *cosines,
                      float power, int moves_variances, const float *ratio, const float *channel,
                      const float *variances, const float *sources,
                      const int *quads, int n_quads, float *records) {
    Basis basis = {.n_ceps = n_ceps, .n_bands = n_bands, .cosines = cosines};
    Distortion distortion = {.power = power, .moves_variances = moves_variances};
    memcpy(distortion.ratio, ratio, n_bands * sizeof(float));
    memcpy(distortion.channel, channel, n_ceps * sizeof(float));
    memcpy(distortion.noise_variances, variances, 3 * n_ceps * sizeof(float));
    kernels->compensate(&basis, &distortion, sources, quads, n_quads, records);
}

void probe_band_filter(const BandFilterKernels *kernels, int width, int speech_varies,
                       const float *heard, const float *jitter, const float *used,
                       const float *speech, const float *filter, float *level_variance,
                       float *forecast, float *updated) {
    BandFrame frame = {width, speech_varies, heard, jitter, used};
    *forecast = kernels->forecast(&frame, speech, filter, *level_variance);
    *level_variance = kernels->update(&frame, speech, filter, *level_variance, updated);
}

void probe_resample(const float *weights, int n, float uniform, int *parents) {
    hush_resample(weights, n, uniform, parents);
}

void probe_uniform(int seed, float *draws, int n) {
    uint64_t state = hush_mix(seed);
    for (int i = 0; i < n; i++) draws[i] = hush_uniform(&state);
}
