#include "band_filters.h"

#include "gauss.h" /* MAX_BANDS */

#define KERNEL_BODY "band_filters_body.h"
#include "each_target.h"

const BandFilterKernels *hush_band_filter_kernels(int target) {
    return HUSH_PICK(band_filter_kernels, target);
}
