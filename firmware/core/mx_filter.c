#include "mx_filter.h"

#include "mx_avx2.h"
#include "mx_fixed.h"
#include "mx_m7.h"

enum {
    STEP_WORDS = 3 /* r, x and y */
};

void mx_filter_start(mx_filter *filter, mx_arena *arena, const mx_section *sections, int32_t count,
                     int32_t width)
{
    filter->sections = sections;
    filter->count = count;
    filter->width = width;
    filter->older = mx_take(arena, count * STEP_WORDS * width, sizeof(int32_t));
    filter->newer = mx_take(arena, count * STEP_WORDS * width, sizeof(int32_t));
}

#ifdef MX_M7

static inline uint32_t step(const mx_section *section, int32_t *older, const int32_t *newer,
                            int32_t *samples, int32_t width)
{
    return mx_m7_biquad(section, older, newer, samples, samples + width);
}

#else

/* Each kind of value has an array of its own, so that compilers can use vector instructions. */
static inline uint32_t step_each(const mx_section *section, int32_t *restrict r2,
                                 int32_t *restrict x2, int32_t *restrict y2,
                                 const int32_t *restrict newer, int32_t *restrict samples,
                                 int32_t first, int32_t width)
{
    const int32_t b0 = section->b0, b1 = section->b1, b2 = section->b2;
    const int32_t a1 = -section->a1, a2 = -section->a2;
    const int32_t *r1 = newer, *x1 = r1 + width, *y1 = x1 + width;
    uint32_t saturated = 0;
    for (int32_t i = first; i < width; i++) {
        const int64_t sum = (mx_high(a1, r1[i]) + mx_high(a2, r2[i])) + (int64_t)b0 * samples[i] +
                            (int64_t)b1 * x1[i] + (int64_t)b2 * x2[i] + (int64_t)a1 * y1[i] +
                            (int64_t)a2 * y2[i];
        const uint32_t high = (uint32_t)((uint64_t)sum >> 32), residue = (uint32_t)sum << 2;
        const uint32_t rounded = (high << 2 | (uint32_t)sum >> 30) + (residue >> 31);
        const uint32_t overflows = high + (1u << 28) >= 1u << 29;
        saturated += overflows;
        r2[i] = (int32_t)residue;
        x2[i] = samples[i];
        samples[i] = y2[i] = (int32_t)(overflows ? (high & 1u << 31) | 1u << 30 : rounded);
    }
    return saturated;
}

static inline uint32_t step(const mx_section *section, int32_t *older, const int32_t *newer,
                            int32_t *samples, int32_t width)
{
    int32_t done = 0;
    uint32_t saturated = 0;
#ifdef MX_AVX2
    if (width >= MX_AVX2_LANES && __builtin_cpu_supports("avx2")) {
        done = width - width % MX_AVX2_LANES;
        saturated = mx_avx2_biquad(section, older, newer, samples, done, width);
    }
#endif
    return saturated +
           step_each(section, older, older + width, older + 2 * width, newer, samples, done, width);
}

#endif

MX_HOT uint32_t mx_filter_run(mx_filter *filter, int32_t *samples, int32_t frames)
{
    const int32_t width = filter->width;
    const mx_section *const last = filter->sections + filter->count;
    uint32_t saturated = 0;
    for (; frames > 0; frames--, samples += width) {
        int32_t *older = filter->older, *newer = filter->newer;
        filter->older = newer;
        filter->newer = older;
        for (const mx_section *section = filter->sections; section < last; section++) {
            saturated += step(section, older, newer, samples, width);
            older += STEP_WORDS * width;
            newer += STEP_WORDS * width;
        }
    }
    return saturated;
}
