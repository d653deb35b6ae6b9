/* Finding a noisy electrode: a channel that stands far above its own rest while the others do not.
 *
 * The channels are probed at about 1 kHz. In a span of MX_NOISE_PROBES probes, a channel's size is
 * the mean magnitude of its second difference, and its excess is how far that lies above its rest.
 * It stands alone by what its excess has over that of the runner-up. A muscle right under one
 * electrode stands alone too, but is duller: broadband noise is sharp, which means that its second
 * difference is over 1.55 times its first.
 *
 * With substitutes, the calibration gives each rest, and how far a channel may stand alone. A
 * suspect is then replaced at once, which costs little if it was a muscle after all. Without them,
 * each rest is learned from the signal, and a channel is left out only after 300 ms of sharp noise.
 *
 * Formats: sizes, rests and excesses are log2 in Q16. Probes are counts of 2^24 at most, so a
 *          span's sum of second differences is 2^30 at most, and so is a leaky mean of such sums.
 */
#ifndef MX_NOISE_H
#define MX_NOISE_H

#include "mx_arena.h"
#include "mx_config.h"

typedef struct {
    int32_t value, step; /* of the last probe */
    int32_t slope, edge; /* this span's sums of first and of second differences */
} mx_probe;

typedef struct {
    int32_t slopes, edges; /* leaky means of the spans' sums */
    int32_t size, rest, excess;
    int32_t taught;  /* spans that have taught it its rest */
    int32_t suspect; /* evidence that it is noisy, in spans */
    int32_t calm;    /* spans at rest since it last stood alone */
} mx_suspect;

typedef struct {
    const mx_config *config;
    mx_probe *probes;     /* [channels], if the plan mutes */
    mx_suspect *suspects; /* the same */
    uint64_t noisy;       /* a bit for each channel that stays out until it is calm */
    uint64_t left_out;    /* those, and the suspects that are replaced for now */
    int32_t phase, probed;
} mx_noise;

void mx_noise_start(mx_noise *noise, mx_arena *arena, const mx_config *config);

/* Watch one frame, if the plan mutes. The channels in `failed` are known to be off. */
void mx_noise_frame(mx_noise *noise, const int32_t *samples, uint64_t failed);

#endif
