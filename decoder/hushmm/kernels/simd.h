/* Vectors of LANES floats, in the compiler's vector extensions. each_target.h includes this once
 * for each target; the portable one becomes SSE2 on x86 and NEON on ARM. */
#ifndef HUSH_SIMD_NAMES
#define HUSH_SIMD_NAMES
#define INLINE static inline __attribute__((always_inline))
#define vec K(vec)
#define ivec K(ivec)
#define vload K(vload)
#define iload K(iload)
#define vgather K(vgather)
#define vbits K(vbits)
#define vstore K(vstore)
#define vset K(vset)
#define vselect K(vselect)
#define vmin K(vmin)
#define vmax K(vmax)
#define vrecip K(vrecip)
#define vsum K(vsum)
#define vgreatest K(vgreatest)
#define vexp K(vexp)
#define vlog K(vlog)
#endif

typedef float vec __attribute__((vector_size(4 * LANES)));
typedef int32_t ivec __attribute__((vector_size(4 * LANES)));

INLINE vec vload(const float *from) {
    vec value;
    memcpy(&value, from, sizeof value);
    return value;
}

INLINE ivec iload(const int32_t *from) {
    ivec value;
    memcpy(&value, from, sizeof value);
    return value;
}

/* The 32-bit entries of `table` at these places. AVX2's own gather is slower than plain loads. */
INLINE vec vgather(const void *table, const int32_t *places) {
#if LANES == 16
    return _mm512_i32gather_ps((__m512i)iload(places), table, 4);
#else
    ivec values;
#pragma GCC unroll 8
    for (int lane = 0; lane < LANES; lane++) {
        int32_t value;
        memcpy(&value, (const int32_t *)table + places[lane], sizeof value);
        values[lane] = value;
    }
    return (vec)values;
#endif
}

/* A bit for each lane in which a comparison held. */
INLINE unsigned vbits(ivec mask) {
#if LANES == 16
    return _mm512_movepi32_mask((__m512i)mask);
#elif LANES == 8
    return _mm256_movemask_ps((__m256)mask);
#else
    return (mask[0] & 1) | (mask[1] & 2) | (mask[2] & 4) | (mask[3] & 8);
#endif
}

INLINE void vstore(float *to, vec value) { memcpy(to, &value, sizeof value); }

INLINE vec vset(float value) { return value - (vec){0}; }

/* `mask` is the result of a comparison. */
INLINE vec vselect(ivec mask, vec yes, vec no) {
    return (vec)((mask & (ivec)yes) | (~mask & (ivec)no));
}

/* The compiler does not find the one-instruction forms of these three by itself. */
#if LANES == 16
INLINE vec vmin(vec a, vec b) { return _mm512_min_ps(a, b); }
INLINE vec vmax(vec a, vec b) { return _mm512_max_ps(a, b); }
INLINE vec vrecip(vec x) {
    vec guess = _mm512_rcp14_ps(x);
    return guess * (2.0f - x * guess);
}
#elif LANES == 8
INLINE vec vmin(vec a, vec b) { return _mm256_min_ps(a, b); }
INLINE vec vmax(vec a, vec b) { return _mm256_max_ps(a, b); }
INLINE vec vrecip(vec x) { return 1.0f / x; }
#else
INLINE vec vmin(vec a, vec b) { return vselect(a < b, a, b); }
INLINE vec vmax(vec a, vec b) { return vselect(a > b, a, b); }
INLINE vec vrecip(vec x) { return 1.0f / x; }
#endif

INLINE float vsum(vec value) {
#if LANES == 16
    return _mm512_reduce_add_ps(value);
#else
    float total = 0;
    for (int lane = 0; lane < LANES; lane += 4)
        total += (value[lane] + value[lane + 2]) + (value[lane + 1] + value[lane + 3]);
    return total;
#endif
}

INLINE float vgreatest(vec value) {
#if LANES == 16
    return _mm512_reduce_max_ps(value);
#else
    float greatest = value[0];
    for (int lane = 1; lane < LANES; lane++)
        greatest = value[lane] > greatest ? value[lane] : greatest;
    return greatest;
#endif
}

/* e^x, with x held to ±80 so that neither infinities nor slow subnormals follow.
 * x = n ln 2 + r, and the Taylor series of e^r to the sixth power is good to 2e-7. */
INLINE vec vexp(vec x) {
    const float rounder = 12582912.0f; /* 1.5 · 2^23: adding it leaves n in the low bits */
    x = vmin(vmax(x, vset(-80.0f)), vset(80.0f));
    vec shifted = x * 1.44269504f + rounder;
    vec n = shifted - rounder;
    vec r = x - n * 0.693359375f + n * 2.12194440e-4f;
    vec series = r * (1.0f / 720) + 1.0f / 120;
    series = series * r + 1.0f / 24;
    series = series * r + 1.0f / 6;
    series = series * r + 0.5f;
    series = series * r + 1.0f;
    series = series * r + 1.0f;
    return series * (vec)(((((ivec)shifted & 0xff) + 127) & 0xff) << 23);
}

/* ln x for normal x > 0. x = 2^n m with m in [√½, √2), and ln m = 2 atanh((m − 1) / (m + 1)). */
INLINE vec vlog(vec x) {
    const int32_t root_half = 0x3f3504f3;
    ivec offset = (ivec)x - root_half;
    vec m = (vec)((offset & 0x7fffff) + root_half);
    vec z = (m - 1.0f) * vrecip(m + 1.0f), zz = z * z;
    vec series = ((zz * (2.0f / 7) + 2.0f / 5) * zz + 2.0f / 3) * zz + 2.0f;
    return __builtin_convertvector(offset >> 23, vec) * 0.693147181f + z * series;
}
