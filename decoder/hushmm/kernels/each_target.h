/* Compile the header named by KERNEL_BODY once for each target.
 *
 * The body sees `vec`, LANES and the functions of simd.h. It wraps each of its own names in
 * K(...), and ends with a table of its kernels, which HUSH_PICK(table, target) finds at run time.
 */
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "targets.h"

#define K(name) name##_portable
#define LANES 4
#include "simd.h"
#include KERNEL_BODY
#undef K
#undef LANES

#if defined(__x86_64__)
#include <immintrin.h>

#define PRAGMA(text) _Pragma(#text)
#if defined(__clang__)
#define BEGIN_TARGET(isa) \
    PRAGMA(clang attribute push(__attribute__((target(isa))), apply_to = function))
#define END_TARGET PRAGMA(clang attribute pop)
#else
#define BEGIN_TARGET(isa) PRAGMA(GCC push_options) PRAGMA(GCC target(isa))
#define END_TARGET PRAGMA(GCC pop_options)
#endif

BEGIN_TARGET("avx2,fma")
#define K(name) name##_avx2
#define LANES 8
#include "simd.h"
#include KERNEL_BODY
#undef K
#undef LANES
END_TARGET

BEGIN_TARGET("avx512f,avx512dq,avx512bw,avx512vl,avx2,fma")
#define K(name) name##_avx512
#define LANES 16
#include "simd.h"
#include KERNEL_BODY
#undef K
#undef LANES
END_TARGET
#endif
