/* Which electrodes have failed: a channel that is flat, that hum has swamped, or that is noisy.
 * A plan that mutes plays on without them, with substitutes if it has any.
 *
 * No test looks at every sample. A channel is flat when its count, read once a tick, stays the
 * same: a rail, a short and missing samples all do that. Hum repeats itself after 100 ms, at 50 and
 * at 60 Hz, and EMG does not, so eight probes in each 100 ms tell the two apart.
 *
 * Bounds: probes are samples / 32, under 2^25, so a period's sum of differences is under 2^30.
 */
#ifndef MX_CONTACT_H
#define MX_CONTACT_H

#include "mx_noise.h"
#include "mx_report.h"
#include "mx_substitute.h"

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
    int32_t failed;     /* periods in a row for which it has failed */
} mx_lead;

typedef struct mx_contact {
    const mx_config *config;
    mx_lead *leads;         /* [channels], if the guard is on */
    int32_t *counts;        /* [channels], at the end of the last tick */
    int32_t *flat_ticks;    /* [channels] */
    uint64_t *feeds;        /* [sources], a bit for each channel that has weight in it */
    uint64_t used;          /* and for each that has weight in any */
    uint64_t flat, swamped; /* a bit for each channel */
    uint32_t dead;          /* a bit for each source that has no working channel */
    uint32_t humming;       /* and for each that a swamped channel still feeds */
    mx_failures failures;   /* what the user is told, of the used channels */
    mx_noise noise;
    mx_substitutes substitutes;
    int32_t phase, next_probe, periods;
} mx_contact;

void mx_contact_start(mx_contact *contact, mx_arena *arena, const mx_config *config);

/* Watch one frame of samples, if the guard is on, and replace those that the plan leaves out. */
void mx_contact_frame(mx_contact *contact, int32_t *samples);

/* Update `flat`, `dead` and `humming` from the counts of a tick's last frame. */
void mx_contact_tick(mx_contact *contact, const int32_t *counts);

#endif
