/* Sliding RMS of every stream, over a short, a long and a level window.
 *
 * Formats:  an energy is the sum of (sample / 4)^2 over one tick, divided by a power of two so that
 *           it is at most 2^55. A window's sum of up to 255 of them, plus as much again for the
 *           noise floor, fits 64 bits.
 * Drift:    none. The sums are integers, and what leaves a window is exactly what entered it.
 * Memory:   windows keep one energy a tick, or a row, and no samples. In the hold style all
 *           three move a row at a time, and share the level window's rows.
 */
#ifndef MX_ENVELOPE_H
#define MX_ENVELOPE_H

#include "mx_arena.h"
#include "mx_config.h"
#include "mx_filter.h"

typedef struct {
    uint64_t *sum; /* [streams] */
    int32_t ticks;
    int32_t log2_gain;     /* Q16: added to log2 of a sum, it gives log2 of the squared amplitude */
    int32_t root_gains[2]; /* Q29: the root of that gain's mantissa, and of twice the mantissa */
} mx_window;

typedef struct {
    const mx_config *config;
    int32_t streams;
    int32_t energy_shift;
    mx_filter filters[MX_MAX_BANDS];
    int32_t *scratch;  /* [hop][sources] */
    uint64_t *squares; /* [streams], of the tick under way */
    uint64_t *energy;  /* [streams], of the last whole tick; points into `ticks` */
    uint64_t *row;     /* [streams], of the row under way */
    uint64_t *ticks;   /* [long_ticks][streams], or one tick in the hold style */
    uint64_t *rows;    /* [level_rows][streams] */
    int32_t tick_at, row_at;
    mx_window short_window, long_window, level_window;
} mx_envelope;

void mx_envelope_start(mx_envelope *envelope, mx_arena *arena, const mx_config *config);

/* Add up to a tick of filtered sources, [frames][sources]. Returns how many values saturated. */
uint32_t mx_envelope_add(mx_envelope *envelope, const int32_t *sources, int32_t frames);

void mx_envelope_end_tick(mx_envelope *envelope);
void mx_envelope_end_row(mx_envelope *envelope);

/* The `log2_gain` of a window of this many ticks. */
int32_t mx_envelope_log2_gain(const mx_envelope *envelope, int32_t ticks);

/* The energy of a tick whose RMS, in samples, has this Q16 logarithm. It is at least 1. */
uint64_t mx_envelope_energy_of(const mx_envelope *envelope, int32_t log2_rms);

/* Each stream's RMS over a window, less the energy of its `floor`, with MX_AMPLITUDE_BITS. */
void mx_envelope_amplitudes(const mx_envelope *envelope, const mx_window *window,
                            const uint64_t *floor, int32_t *amplitudes);

#endif
