/* Fixed-point arithmetic that every stage shares.
 *
 * The core assumes two's complement and that >> of a negative number rounds down and a cast to a
 * signed type wraps, as every supported compiler documents. It never shifts a negative number left.
 */
#ifndef MX_FIXED_H
#define MX_FIXED_H

#include <stdint.h>

#include "mx_limits.h"

/* On x86-64 Linux, hot loops are also built for AVX2 and chosen at load time. Same bits. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__) &&       \
    !defined(MX_PORTABLE)
#define MX_HOT __attribute__((target_clones("avx2", "default")))
#else
#define MX_HOT
#endif

/* A function that few frames need. Inlined, it would take registers from the usual path. */
#if defined(__GNUC__)
#define MX_RARE __attribute__((noinline))
#else
#define MX_RARE
#endif

static inline int32_t mx_clamp(int64_t value, int32_t low, int32_t high)
{
    return value < low ? low : value > high ? high : (int32_t)value;
}

static inline int32_t mx_min(int32_t a, int32_t b)
{
    return a < b ? a : b;
}

static inline int32_t mx_max(int32_t a, int32_t b)
{
    return a > b ? a : b;
}

/* Divide by 2^bits, rounding halves up. `bits` is 1 to 62 and |value| at most 2^62. */
static inline int64_t mx_round(int64_t value, int32_t bits)
{
    return (value + ((int64_t)1 << (bits - 1))) >> bits;
}

/* Limit to the range of a sample, counting each time that this changes the value. */
static inline int32_t mx_saturate(int64_t value, uint32_t *saturated)
{
    int32_t limited = mx_clamp(value, -MX_SAMPLE_MAX - 1, MX_SAMPLE_MAX);
    *saturated += limited != value;
    return limited;
}

static inline int32_t mx_leading_zeros(uint64_t value)
{
#if defined(__GNUC__)
    return __builtin_clzll(value);
#else
    int32_t zeros = 0;
    for (int32_t width = 32; width > 0; width /= 2) {
        if (value >> (64 - width) == 0) {
            zeros += width;
            value <<= width;
        }
    }
    return zeros;
#endif
}

static inline int32_t mx_multiply_q30(int32_t a, int32_t b)
{
    return (int32_t)(((int64_t)a * b) >> 30);
}

/* a * b / 2^32, rounded down: one instruction on the board. */
static inline int32_t mx_high(int32_t a, int32_t b)
{
    return (int32_t)(((int64_t)a * b) >> 32);
}

static inline int64_t mx_dot(const int32_t *weights, const int32_t *values, int32_t count)
{
    int64_t sum = 0;
    for (int32_t i = 0; i < count; i++)
        sum += (int64_t)weights[i] * values[i];
    return sum;
}

/* Write a value above 0 as (1 + fraction) * 2^exponent, and return the fraction in Q31. */
static inline int32_t mx_normalise(uint64_t value, int32_t *exponent)
{
    const int32_t zeros = mx_leading_zeros(value);
    *exponent = 63 - zeros;
    return (int32_t)(value << zeros >> 32 & INT32_MAX);
}

/* log2(value) in Q16, within 0.00003. Zero counts as one.
 * The polynomial is a minimax fit, in Q26. Each mx_high halves, so coefficient k is times 2^k.
 */
static inline int32_t mx_log2(uint64_t value)
{
    int32_t exponent;
    const int32_t f = mx_normalise(value | (value == 0), &exponent);
    int32_t p = -210744467 + mx_high(f, 99612161);
    p = 224196282 + mx_high(f, p);
    p = -190498987 + mx_high(f, p);
    p = 193537368 + mx_high(f, p);
    return (exponent << MX_LOG_BITS) + ((mx_high(f, p) + (1 << 9)) >> 10);
}

/* sqrt(1 + fraction) in Q27, within 0.007 %, by a minimax fit in the same form. */
static inline int32_t mx_root(int32_t fraction)
{
    int32_t p = -57947367 + mx_high(fraction, 26776361);
    p = 133476918 + mx_high(fraction, p);
    return 134227044 + mx_high(fraction, p);
}

/* 2^exponent for a Q16 exponent, rounded, within 0.001 %. It saturates below 2^62. */
static inline uint64_t mx_exp2(int32_t exponent)
{
    exponent = mx_clamp(exponent, -(2 << MX_LOG_BITS), (62 << MX_LOG_BITS) - 1);
    int32_t whole = exponent >> MX_LOG_BITS;
    int32_t f = (exponent & 0xFFFF) << 14;
    int32_t p = -70282319 + mx_multiply_q30(f, -14698941);
    p = -329633499 + mx_multiply_q30(f, p);
    int64_t mantissa = (1 << 30) + f + mx_multiply_q30(mx_multiply_q30(f, (1 << 30) - f), p);
    return (uint64_t)(whole >= 30 ? mantissa << (whole - 30) : mx_round(mantissa, 30 - whole));
}

#endif
