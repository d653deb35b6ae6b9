/* The biquad on a host with AVX2, eight signals at a time. Its portable twin gives the same bits.
 *
 * A fit spends much of its time here, and compilers shuffle more than they multiply.
 */
#ifndef MX_AVX2_H
#define MX_AVX2_H

#include "mx_config.h"

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(MX_PORTABLE)
#define MX_AVX2

enum {
    MX_AVX2_LANES = 8
};

/* One step of one biquad for the first `count` signals, a multiple of MX_AVX2_LANES. `older` and
 * `newer` are [r, x, y][width], and this step replaces `older`. Returns how many saturated.
 */
uint32_t mx_avx2_biquad(const mx_section *section, int32_t *older, const int32_t *newer,
                        int32_t *samples, int32_t count, int32_t width);

#endif
#endif
