/* The network's layers. Each output is summed in one order, however many rows are given at once. */
#ifndef HUSH_NETWORK_H
#define HUSH_NETWORK_H

#include <stdint.h>

#define PANEL 64

/* 8-bit weights, which keep a layer in the cache, with a scale for each output. */
typedef struct {
    int n_inputs, n_outputs; /* n_outputs is a multiple of PANEL */
    const int8_t *weights;   /* (n_outputs / PANEL, n_inputs, PANEL) */
    const float *scales, *biases;
} Layer;

typedef struct {
    /* to = max(from × weights × scales + biases + added, least). `added` may be NULL. */
    void (*apply)(const Layer *layer, const float *from, int n_rows, const float *added,
                  float least, float *to);
    /* Row t of `to` is Σₖ taps[k] × from[t + k], brought to a mean of 0 and a variance of 1. */
    void (*filter)(const float *taps, int n_taps, int width, const float *from, int n_rows,
                   float *to);
    /* Make n logits into ln posteriors, and give the posteriors too. n is a multiple of PANEL. */
    void (*softmax)(float *logits, int n, float *posteriors);
} NetworkKernels;

const NetworkKernels *hush_network_kernels(int target);

#endif
