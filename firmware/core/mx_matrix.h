/* The unmixing matrix: channels to sources. */
#ifndef MX_MATRIX_H
#define MX_MATRIX_H

#include "mx_arena.h"
#include "mx_config.h"

typedef struct {
    const mx_config *config;
    int32_t *samples; /* [channels], where the caller puts each frame */
    /* The rest serves a Cortex-M7's kernels. */
    const int32_t *samples_end;
    int64_t *packed; /* what rounds each sum, and the weights, as mx_m7_dot reads them */
    int64_t *sums, *sums_end;
    struct mx_m7_row_scale *scales;
} mx_matrix;

void mx_matrix_start(mx_matrix *matrix, mx_arena *arena, const mx_config *config);

/* Unmix the frame in `samples`, and return how many sources saturated.
 *
 *   source[s] = sum over c of matrix[s][c] * sample[c] / 2^shift[s]
 *
 * Formats:  samples in and out; each row has its own shift, so it keeps about 25 bits a weight.
 * Bounds:   a row's magnitudes sum to 2^31 at most and |sample| <= 2^30, so |sum| <= 2^61.
 * Rounding: once, to nearest; then saturation to a sample.
 */
uint32_t mx_matrix_frame(const mx_matrix *matrix, int32_t *sources);

#endif
