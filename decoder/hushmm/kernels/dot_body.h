/* Products of bytes, four to a lane. Part of network_body.h. */

typedef int16_t K(shorts) __attribute__((vector_size(4 * LANES)));
typedef uint16_t K(pairs) __attribute__((vector_size(4 * LANES)));
typedef uint32_t K(fours) __attribute__((vector_size(4 * LANES)));

/* Whether this CPU does all of K(dot) in one instruction. */
INLINE int K(has_dot)(void) {
#if LANES == 16
    return __builtin_cpu_supports("avx512vnni");
#elif defined(HWCAP_ASIMDDP)
    return (getauxval(AT_HWCAP) & HWCAP_ASIMDDP) != 0;
#else
    return 0;
#endif
}

/* Add to each lane the products of its four levels and its four signed weights. The instructions
 * that not every CPU has are in assembly, so that the compiler uses no others of their kind. */
INLINE ivec K(dot)(ivec sums, ivec levels, ivec weights, const int has_dot) {
    (void)has_dot;
#if LANES == 16
    if (has_dot) {
        __asm__("vpdpbusd %2, %1, %0" : "+v"(sums) : "v"(levels), "v"(weights));
        return sums;
    }
    const __m512i pairs = _mm512_maddubs_epi16((__m512i)levels, (__m512i)weights);
    return sums + (ivec)_mm512_madd_epi16(pairs, _mm512_set1_epi16(1));
#elif LANES == 8
    const __m256i pairs = _mm256_maddubs_epi16((__m256i)levels, (__m256i)weights);
    return sums + (ivec)_mm256_madd_epi16(pairs, _mm256_set1_epi16(1));
#else
#if defined(HWCAP_ASIMDDP)
    if (has_dot) {
        __asm__(".arch armv8.2-a+dotprod\n\tsdot %0.4s, %1.16b, %2.16b"
                : "+w"(sums)
                : "w"(levels), "w"(weights));
        return sums;
    }
#endif
    const K(shorts) low = (K(shorts))((K(pairs))weights << 8) >> 8, high = (K(shorts))weights >> 8;
    const K(shorts) pairs = low * ((K(shorts))levels & 0xff) + high * ((K(shorts))levels >> 8);
    return sums + ((ivec)((K(fours))pairs << 16) >> 16) + ((ivec)pairs >> 16);
#endif
}

/* Each lane, from 0 to 255, as a byte. */
INLINE void K(store_bytes)(uint8_t *to, ivec values) {
#if LANES == 8
    const __m128i low = _mm256_castsi256_si128((__m256i)values);
    const __m128i shorts = _mm_packs_epi32(low, _mm256_extracti128_si256((__m256i)values, 1));
    _mm_storel_epi64((__m128i *)to, _mm_packus_epi16(shorts, shorts));
#else
    typedef uint8_t bytes __attribute__((vector_size(LANES)));
    const bytes narrow = __builtin_convertvector(values, bytes);
    memcpy(to, &narrow, LANES);
#endif
}
