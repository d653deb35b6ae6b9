#include "mx_avx2.h"

#ifdef MX_AVX2

#include <immintrin.h>

#define WITH_AVX2 __attribute__((target("avx2")))

typedef __m256i lanes;

typedef struct {
    lanes r, x, y;
} past;

typedef struct {
    lanes b0, b1, b2, a1, a2;
} coefficients;

WITH_AVX2 static inline lanes load(const int32_t *from)
{
    return _mm256_loadu_si256((const lanes *)from);
}

WITH_AVX2 static inline void store(int32_t *to, lanes values)
{
    _mm256_storeu_si256((lanes *)to, values);
}

WITH_AVX2 static inline past load_past(const int32_t *from, int32_t width)
{
    return (past){load(from), load(from + width), load(from + 2 * width)};
}

/* The 64-bit products of the even lanes, or of the odd ones. */
WITH_AVX2 static inline lanes times(lanes coefficient, lanes values, bool odd)
{
    return _mm256_mul_epi32(coefficient, odd ? _mm256_srli_epi64(values, 32) : values);
}

WITH_AVX2 static inline lanes sum_of(const coefficients *c, lanes x, const past *one,
                                     const past *two, bool odd)
{
    const lanes residues = _mm256_add_epi32(times(c->a1, one->r, odd), times(c->a2, two->r, odd));
    lanes sum = times(_mm256_set1_epi32(1), residues, true);
    sum = _mm256_add_epi64(sum, times(c->b0, x, odd));
    sum = _mm256_add_epi64(sum, times(c->b1, one->x, odd));
    sum = _mm256_add_epi64(sum, times(c->b2, two->x, odd));
    sum = _mm256_add_epi64(sum, times(c->a1, one->y, odd));
    return _mm256_add_epi64(sum, times(c->a2, two->y, odd));
}

WITH_AVX2 uint32_t mx_avx2_biquad(const mx_section *section, int32_t *older, const int32_t *newer,
                                  int32_t *samples, int32_t count, int32_t width)
{
    const coefficients c = {_mm256_set1_epi32(section->b0), _mm256_set1_epi32(section->b1),
                            _mm256_set1_epi32(section->b2), _mm256_set1_epi32(-section->a1),
                            _mm256_set1_epi32(-section->a2)};
    uint32_t saturated = 0;
    for (int32_t i = 0; i < count; i += MX_AVX2_LANES) {
        const past one = load_past(newer + i, width), two = load_past(older + i, width);
        const lanes x = load(samples + i);
        const lanes even = sum_of(&c, x, &one, &two, false), odd = sum_of(&c, x, &one, &two, true);
        const lanes low = _mm256_blend_epi32(even, _mm256_slli_epi64(odd, 32), 0xAA);
        const lanes high = _mm256_blend_epi32(_mm256_srli_epi64(even, 32), odd, 0xAA);
        const lanes residue = _mm256_slli_epi32(low, 2), sign = _mm256_srai_epi32(high, 31);
        const lanes fits = _mm256_cmpeq_epi32(_mm256_srai_epi32(high, 28), sign);
        lanes y = _mm256_or_si256(_mm256_slli_epi32(high, 2), _mm256_srli_epi32(low, 30));
        y = _mm256_add_epi32(y, _mm256_srli_epi32(residue, 31));
        const int32_t overflows = 0xFF ^ _mm256_movemask_ps(_mm256_castsi256_ps(fits));
        if (overflows) {
            y = _mm256_blendv_epi8(_mm256_sign_epi32(_mm256_set1_epi32(1 << 30), high), y, fits);
            saturated += (uint32_t)__builtin_popcount((uint32_t)overflows);
        }
        store(older + i, residue);
        store(older + width + i, x);
        store(older + 2 * width + i, y);
        store(samples + i, y);
    }
    return saturated;
}

#endif
