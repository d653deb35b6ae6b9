/* Which electrodes are off: a channel that is flat, or that hum has swamped.
 *
 * Neither test looks at every sample. A channel is flat when its count, read once a tick, stays the
 * same: a rail, a short and missing samples all do that. Hum repeats itself after 100 ms, at 50 and
 * at 60 Hz, and EMG does not, so eight probes in each 100 ms tell the two apart.
 *
 * Bounds: probes are samples / 32, under 2^25, so a period's sum of differences is under 2^30.
 */
#ifndef MX_CONTACT_H
#define MX_CONTACT_H

#include "mx_arena.h"
#include "mx_config.h"

enum {
    MX_PROBES = 8
};

typedef struct {
    int32_t steps[MX_PROBES]; /* from probe to probe, a period ago */
    int32_t probe;
    int32_t size;       /* of this period's steps */
    int32_t change;     /* of this period's steps from the last period's */
    int32_t usual_size; /* over the last few seconds in which it was not muted */
    int32_t dissent;    /* periods in a row that spoke for the other verdict */
} mx_lead;

typedef struct mx_contact {
    const mx_config *config;
    mx_lead *leads;         /* [channels], if the guard is on */
    int32_t *counts;        /* [channels], at the end of the last tick */
    int32_t *flat_ticks;    /* [channels] */
    uint64_t *feeds;        /* [sources], a bit for each channel that has weight in it */
    uint64_t flat, swamped; /* a bit for each channel */
    uint32_t dead;          /* a bit for each source that has no working channel */
    uint32_t humming;       /* and for each that a swamped channel still feeds */
    int32_t phase, next_probe, periods;
} mx_contact;

void mx_contact_start(mx_contact *contact, mx_arena *arena, const mx_config *config);

/* Watch one frame of samples, if the guard is on. A plan that mutes gets 0 for swamped channels. */
void mx_contact_frame(mx_contact *contact, int32_t *samples);

/* Update `flat`, `dead` and `humming` from the counts of a tick's last frame. */
void mx_contact_tick(mx_contact *contact, const int32_t *counts);

#endif
