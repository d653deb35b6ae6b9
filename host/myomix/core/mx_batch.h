/* Loops that run the core over many frames in one call from Python. Not part of the firmware. */
#ifndef MX_BATCH_H
#define MX_BATCH_H

#include "mx_pipeline.h"

/* Where results go. The caller leaves room for every tick that the frames can end. */
typedef struct {
    mx_event *events;
    mx_row *rows;
    float *sources; /* [frames][sources] in counts, or NULL */
    float *powers;  /* [ticks][streams] in counts squared, or NULL */
    uint64_t *failed; /* [3][channels], frames that each was flat, noisy and humming; or NULL */
    uint32_t event_count, row_count, tick_count;
} mx_batch;

void mx_batch_feed(mx_pipeline *pipeline, const mx_plan *plan, const int32_t *counts,
                   uint32_t frames, mx_batch *batch);

void mx_batch_release(mx_pipeline *pipeline, mx_batch *batch);

/* Pass every channel through the DC block and the filter, giving counts. False if out of memory. */
bool mx_batch_filter(const mx_plan *plan, const mx_section *sections, const int32_t *counts,
                     uint32_t frames, float *filtered);

#endif
