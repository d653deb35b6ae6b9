/* What the pipeline gives out: notes, and rows of levels. */
#ifndef MX_REPORT_H
#define MX_REPORT_H

#include <stdbool.h>
#include <stdint.h>

#include "mx_limits.h"

/* A note on, or with velocity 0 a note off. */
typedef struct {
    uint64_t sample;    /* the last one seen when this was decided */
    uint32_t onset_lag; /* of a note on: samples since the contraction is thought to have begun */
    uint16_t output;
    uint16_t velocity; /* 1 to 127; 100 for an attack as strong as the calibration effort */
} mx_event;

typedef struct {
    uint64_t sample;                       /* the last one that it covers */
    uint64_t held;                         /* bit o is set while output o holds a note */
    uint16_t level[MX_MAX_OUTPUTS];        /* with MX_LEVEL_BITS */
    uint16_t trigger[MX_MAX_OUTPUTS];      /* the fast level that the thresholds see, at its peak */
    uint16_t frequency_hz[MX_MAX_OUTPUTS]; /* of the output's lead source */
} mx_row;

/* The electrodes that have failed for a second or more. Each channel has a bit, in one at most. */
typedef struct {
    uint64_t flat, noisy, humming;
} mx_failures;

/* The result of one tick. Events come before the row, and note offs before note ons. */
typedef struct {
    mx_event events[MX_MAX_OUTPUTS];
    mx_row row;
    uint32_t event_count;
    bool has_row;
} mx_report;

#endif
