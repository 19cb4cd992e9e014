/* The instruction sets that kernels are built for, and which of them this CPU runs. */
#ifndef HUSH_TARGETS_H
#define HUSH_TARGETS_H

enum Target { TARGET_PORTABLE, TARGET_AVX2, TARGET_AVX512 };

/* Pad rows to a multiple of this many floats, and every target can read whole vectors. */
#define MAX_LANES 16

#if defined(__x86_64__)
#define HUSH_PICK(name, target)                \
    ((target) == TARGET_AVX512 ? &name##_avx512 \
     : (target) == TARGET_AVX2 ? &name##_avx2   \
                               : &name##_portable)
#else
#define HUSH_PICK(name, target) ((void)(target), &name##_portable)
#endif

static inline int hush_best_target(void) {
#if defined(__x86_64__)
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return TARGET_PORTABLE;
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl"))
        return TARGET_AVX512;
    return TARGET_AVX2;
#else
    return TARGET_PORTABLE;
#endif
}

#endif
