/* The readout: stream envelopes to each output's level and score. */
#ifndef MX_READOUT_H
#define MX_READOUT_H

#include "mx_envelope.h"

typedef struct {
    const mx_envelope *envelope;
    uint64_t *rest;      /* [streams], the energy of a tick at rest */
    int32_t *log2_rest;  /* [2][streams], of the short and the long window's sum at rest */
    int32_t *log2_scale; /* [streams], with a learned floor: brings amplitudes to MX_EFFORT_BITS */
    int32_t *values;     /* [2][streams], amplitudes or features */
} mx_readout;

void mx_readout_start(mx_readout *readout, mx_arena *arena, const mx_envelope *envelope);

/* Replace a stream's rest, or its effort, by a tick's energy with this Q16 logarithm. */
void mx_readout_set_rest(mx_readout *readout, int32_t stream, int32_t log2_energy);
void mx_readout_set_effort(mx_readout *readout, int32_t stream, int32_t log2_energy);

/* level[o] = sum over streams of weight * amplitude above rest, from 0 to MX_LEVEL_MAX.
 *
 * Bounds: a row's magnitudes sum to 2^31 at most and amplitudes are under 2^31, so |sum| < 2^62.
 */
void mx_readout_levels(const mx_readout *readout, const mx_window *window, int32_t *levels);

/* score[o] = bias + sum over streams and both windows of weight * log2(1 + power / resting power).
 * A score is the log odds of its output against rest, or against a reject class if one of those,
 * which are scored in the same way, is likelier than rest. The outputs' scores are followed by
 * that of rest itself, which is 0 or less. Classes before `first_reject` are left out.
 *
 * Formats: all Q16.
 * Bounds:  192 features under 2^22 times weights of 2^24 at most stay under 2^54. The score
 *          saturates at +/-MX_MAX_EVIDENCE.
 */
void mx_readout_scores(const mx_readout *readout, int32_t first_reject, int32_t *scores);

#endif
