/* The signal's way from counts to levels and notes.
 *
 *   counts -> DC block -> matrix -> notches, band-pass -> bands -> sliding RMS -> readout
 *          -> levels and detectors
 *
 * Beside it, mx_adaptation.h follows the noise floor and guards the detectors against artefacts.
 *
 * The results depend on the counts alone, not on how they are split between calls.
 */
#ifndef MX_PIPELINE_H
#define MX_PIPELINE_H

#include "mx_config.h"
#include "mx_report.h"

typedef struct mx_pipeline mx_pipeline;
struct mx_contact;

typedef struct {
    uint64_t clipped;   /* counts at or past full scale */
    uint64_t saturated; /* values that the matrix or a filter had to limit */
} mx_overloads;

/* The memory that a pipeline needs. */
uint32_t mx_pipeline_bytes(const mx_config *config);

/* Start afresh in `memory`, aligned to 8 bytes. The memory, `config` and its words stay the
 * caller's and must not move. The first frame will be sample number `first_sample`.
 */
mx_pipeline *mx_pipeline_start(void *memory, const mx_config *config, uint64_t first_sample);

/* Take frames up to the end of the present tick, fill in the report, and return how many were
 * taken. Frames begin `stride` counts apart, so they may carry auxiliary inputs after the channels.
 */
uint32_t mx_pipeline_feed(mx_pipeline *pipeline, const int32_t *counts, uint32_t frames,
                          uint32_t stride, mx_report *report);

/* Report a note off for every note that is held, at the last sample fed. */
void mx_pipeline_release(mx_pipeline *pipeline, mx_report *report);

const mx_overloads *mx_pipeline_overloads(const mx_pipeline *pipeline);

/* Which electrodes have failed, or NULL if the plan does not watch them. */
const struct mx_contact *mx_pipeline_contact(const mx_pipeline *pipeline);

/* For fitting and tests: the filtered sources of the frames last taken, [frames][sources]. */
const int32_t *mx_pipeline_sources(const mx_pipeline *pipeline);

/* For fitting and tests: each stream's mean square in the last whole tick. It is in samples
 * squared once multiplied by 2^(log2_gain / 65536).
 */
const uint64_t *mx_pipeline_energies(const mx_pipeline *pipeline, int32_t *log2_gain);

#endif
