/* The four inner loops in Cortex-M7 assembly. Each has a portable twin that gives the same bits.
 *
 * They load words in pairs and use up to all fourteen registers, which the compiler does not
 * manage.
 */
#ifndef MX_M7_H
#define MX_M7_H

#include "mx_config.h"

#if defined(__GNUC__) && defined(__ARM_ARCH_7EM__) && !defined(MX_PORTABLE)
#define MX_M7

enum {
    MX_M7_ROWS = 4,   /* that are summed together, */
    MX_M7_COLUMNS = 8 /* over a multiple of this many samples */
};

/* The DC block of mx_input.h, on pairs of counts before `end`. It stops at a pair with a count that
 * is missing or at full scale. Returns the first count that it did not convert.
 */
const int32_t *mx_m7_block_dc(const int32_t *counts, const int32_t *end, int32_t *samples,
                              int64_t *offsets, int32_t gain);

/* Give four sums: `starts` plus the products of the samples up to `end` with weights that are laid
 * out as [pair of samples][row][2], after the starts. Returns the end of those weights.
 */
const int64_t *mx_m7_dot(const int64_t *starts, const int32_t *samples, const int32_t *end,
                         int64_t *sums);

/* A right shift of 2 to 32 bits, as a product. Any other shift has a reach of 0. */
typedef struct mx_m7_row_scale {
    uint32_t factor; /* 2^(32 - shift) */
    uint32_t reach;  /* 2^(shift - 2): a sum fits a sample if its upper word is within this */
} mx_m7_row_scale;

/* Shift the sums before `end`, which is further on, into sources. It stops at one that is out of
 * reach. Returns the first sum that it did not shift.
 */
const int64_t *mx_m7_scale(const int64_t *sums, const int64_t *end, const mx_m7_row_scale *scales,
                           int32_t *sources);

/* One step of one biquad for each signal from `samples` up to `end`, which is further on. `older`
 * and `newer` are [signal][r, x, y], and this step replaces `older`. Returns how many saturated.
 */
uint32_t mx_m7_biquad(const mx_section *section, int32_t *older, const int32_t *newer,
                      int32_t *samples, const int32_t *end);

#endif
#endif
