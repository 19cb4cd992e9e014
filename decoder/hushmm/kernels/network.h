/* The network's layers. Each output is summed in one order, however many rows are given at once. */
#ifndef HUSH_NETWORK_H
#define HUSH_NETWORK_H

#include <stdint.h>

#define PANEL 64
#define MOST_STEPS 24 /* rows at once */
#define TOP_LEVEL 127 /* of an input. With seven bits, a sum of two products fits in sixteen */

/* A row's inputs are (start + level) × step. */
typedef struct {
    float start, step;
} Grid;

/* 8-bit weights, with a scale for each output. */
typedef struct {
    int n_inputs, n_outputs; /* n_outputs is a multiple of PANEL */
    const int32_t *weights;  /* (n_outputs / PANEL, ⌈n_inputs / 4⌉, PANEL), four inputs' in each */
    const float *totals;     /* of each output's weights */
    const float *scales, *biases;
} Layer;

typedef struct {
    /* to = max(from × weights × scales + biases + added, least). `added` may be NULL.
     * `levels` is room for a byte an input. It and `from` have MAX_LANES a row to spare. */
    void (*apply)(const Layer *layer, const float *from, int n_rows, const float *added,
                  float least, uint8_t *levels, float *to);
    /* Row t of `to` is Σₖ taps[k] × from[t + k], brought to a mean of 0 and a variance of 1. */
    void (*filter)(const float *taps, int n_taps, int width, const float *from, int n_rows,
                   float *to);
    /* Make n logits into ln posteriors, and give the posteriors too. n is a multiple of PANEL. */
    void (*softmax)(float *logits, int n, float *posteriors);
} NetworkKernels;

const NetworkKernels *hush_network_kernels(int target);

#endif
