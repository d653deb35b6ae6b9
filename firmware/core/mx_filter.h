/* A cascade of biquads, run on several signals side by side. */
#ifndef MX_FILTER_H
#define MX_FILTER_H

#include "mx_arena.h"
#include "mx_config.h"

typedef struct {
    const mx_section *sections;
    int32_t count;
    int32_t width;
    /* For each section and signal, the r, x and y of the last two frames. A frame replaces the
     * older, and the two then swap, so that no value has to move.
     */
    int32_t *older, *newer;
} mx_filter;

void mx_filter_start(mx_filter *filter, mx_arena *arena, const mx_section *sections, int32_t count,
                     int32_t width);

/* Filter [frames][width] samples in place, and return how many values saturated.
 *
 *   y[n] = b0 x[n] + b1 x[n-1] + b2 x[n-2] - a1 y[n-1] - a2 y[n-2]   (direct form I)
 *
 * Formats:  samples in and out, coefficients Q2.30.
 * Bounds:   |sample| <= 2^30 and the coefficients' magnitudes sum to under 7.5, so the 64-bit sum
 *           cannot overflow. The output saturates at +/-2^30.
 * Rounding: to nearest. What is rounded off (r) is fed back with y, so the recursion has 30 more
 *           bits than the samples. A 50 Hz notch at 10 kHz would otherwise amplify its own rounding
 *           to two counts; as it is, silence in gives exact silence out.
 */
uint32_t mx_filter_run(mx_filter *filter, int32_t *samples, int32_t frames);

#endif
