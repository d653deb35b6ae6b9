#include "mx_batch.h"

#include <math.h>
#include <stdlib.h>

#include "mx_contact.h"
#include "mx_filter.h"
#include "mx_input.h"

static void to_counts(const int32_t *samples, size_t count, float *counts)
{
    for (size_t i = 0; i < count; i++)
        counts[i] = (float)samples[i] / (1 << MX_SAMPLE_BITS);
}

static void collect(const mx_report *report, mx_batch *batch)
{
    for (uint32_t i = 0; i < report->event_count; i++)
        batch->events[batch->event_count++] = report->events[i];
    if (report->has_row)
        batch->rows[batch->row_count++] = report->row;
}

static void collect_powers(const mx_pipeline *pipeline, size_t streams, mx_batch *batch)
{
    int32_t log2_gain;
    const uint64_t *energies = mx_pipeline_energies(pipeline, &log2_gain);
    float gain = exp2f((float)log2_gain / (1 << MX_LOG_BITS) - 2 * MX_SAMPLE_BITS);
    float *powers = batch->powers + batch->tick_count * streams;
    for (size_t j = 0; j < streams; j++)
        powers[j] = gain * (float)(int64_t)energies[j];
}

static void count_failed(const mx_failures *failures, uint32_t channels, uint32_t frames,
                         uint64_t *failed)
{
    const uint64_t kinds[] = {failures->flat, failures->noisy, failures->humming};
    for (uint32_t kind = 0; kind < 3; kind++)
        for (uint32_t c = 0; kinds[kind] && c < channels; c++)
            failed[kind * channels + c] += (kinds[kind] >> c & 1) * frames;
}

void mx_batch_feed(mx_pipeline *pipeline, const mx_plan *plan, const int32_t *counts,
                   uint32_t frames, mx_batch *batch)
{
    const uint32_t channels = (uint32_t)plan->channels;
    const size_t sources = (size_t)plan->sources;
    const mx_contact *contact = mx_pipeline_contact(pipeline);
    for (uint32_t at = 0, taken; at < frames; at += taken) {
        mx_report report;
        taken = mx_pipeline_feed(pipeline, counts + (size_t)at * channels, frames - at, channels,
                                 &report);
        collect(&report, batch);
        if (batch->failed && contact)
            count_failed(&contact->failures, channels, taken, batch->failed);
        if (batch->sources)
            to_counts(mx_pipeline_sources(pipeline), taken * sources,
                      batch->sources + at * sources);
        if (batch->powers && taken == (uint32_t)plan->hop) {
            collect_powers(pipeline, sources * (size_t)plan->bands, batch);
            batch->tick_count++;
        }
    }
}

void mx_batch_release(mx_pipeline *pipeline, mx_batch *batch)
{
    mx_report report;
    mx_pipeline_release(pipeline, &report);
    collect(&report, batch);
}

static void lay_out(mx_input *input, mx_filter *filter, mx_arena *arena, const mx_plan *plan,
                    const mx_section *sections)
{
    arena->used = 0;
    mx_input_start(input, arena, plan);
    mx_filter_start(filter, arena, sections, plan->sections, plan->channels);
}

bool mx_batch_filter(const mx_plan *plan, const mx_section *sections, const int32_t *counts,
                     uint32_t frames, float *filtered)
{
    const size_t channels = (size_t)plan->channels;
    mx_input input;
    mx_filter filter;
    mx_arena arena = {NULL, 0};
    lay_out(&input, &filter, &arena, plan, sections);
    arena.memory = malloc(arena.used);
    if (!arena.memory)
        return false;
    lay_out(&input, &filter, &arena, plan, sections);
    for (size_t at = 0; at < frames * channels; at += channels) {
        int32_t samples[MX_MAX_CHANNELS];
        mx_input_frame(&input, counts + at, samples);
        mx_filter_run(&filter, samples, 1);
        to_counts(samples, channels, filtered + at);
    }
    free(arena.memory);
    return true;
}
