/* Making up a failed channel from its neighbours.
 *
 *   x[n] = sum over k of weights[k] * neighbour[k][n] + echoes[k] * neighbour[k][n - delay]
 *
 * The first term is what the neighbours predict of the channel. The second stands in for the rest
 * of its power, without which every stream would read too low: EMG forgets itself within the delay
 * of 13 ms, so an echo adds power and predicts nothing. A neighbour that has failed counts as 0.
 *
 * Bounds: weights have 16 bits, so a sum is under 2^49. It is limited to a sample.
 */
#ifndef MX_SUBSTITUTE_H
#define MX_SUBSTITUTE_H

#include "mx_arena.h"
#include "mx_config.h"

enum {
    MX_MAX_SUBSTITUTES = 8 /* at one time, which bounds the work. Further channels are 0. */
};

typedef struct {
    const mx_config *config;
    int32_t *echoes;   /* [MX_MAX_SUBSTITUTES][delay], if the plan has substitutes */
    uint64_t replaced; /* the channels whose echoes those are, from the highest down */
    int32_t delay, at;
} mx_substitutes;

void mx_substitutes_start(mx_substitutes *substitutes, mx_arena *arena, const mx_config *config);

/* Replace a frame's `muted` and `flat` channels. With no substitutes, the muted become 0. */
void mx_substitutes_frame(mx_substitutes *substitutes, int32_t *samples, uint64_t muted,
                          uint64_t flat);

#endif
