/* Finding the strokes of a roll, which follow each other too closely for a note to end in between.
 *
 * A hold wavers, and a weak one has gaps between its motor-unit potentials. So nothing here ends a
 * note: it is struck again once the next stroke has come, by either of two signs.
 *
 *   gap     the signal was back at rest for 30 ms or more, between short strokes
 *   swing   it fell far and rose as far again, though its trough stayed above rest
 *
 * One plain sign is enough, and doubtful ones add up while they keep coming.
 *
 * Formats: contrasts are Q16 bits over the floor, within +/-64 bits. Means are of logarithms, which
 *          a spike hardly moves. Every sum is capped under 2^23. Ticks are taken to be about 2 ms.
 */
#ifndef MX_STROKES_H
#define MX_STROKES_H

#include <stdbool.h>
#include <stdint.h>

/* One stroke, and the gap after it. */
typedef struct {
    int32_t ticks;
    int32_t top;            /* of `mean` */
    int32_t body;           /* a bit for each tick above rest */
    int32_t quiet, longest; /* the cumulative sum for a gap, and its peak */
    int32_t rise;           /* the one for the next stroke */
} mx_stroke;

typedef struct {
    int32_t mean; /* over 16 ms */
    mx_stroke stroke;
    int32_t trust;
} mx_gaps;

typedef struct {
    int32_t mean; /* over 32 ms */
    int32_t top, bottom;
    int32_t credit;       /* from earlier swings, taken off the depth that the next one needs */
    int32_t credit_ticks; /* for which that still holds */
} mx_swings;

/* All zero at the start. */
typedef struct {
    mx_gaps gaps;
    mx_swings swings;
    int32_t note_ticks; /* since the last note began */
    int32_t open_ticks; /* for which a stroke may still follow the last note */
    bool held;
} mx_strokes;

/* Take one tick's contrast, and whether a note sounds. Returns whether a new stroke has begun. */
bool mx_strokes_tick(mx_strokes *strokes, int32_t contrast, bool held);

#endif
