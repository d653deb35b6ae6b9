#include "mx_config.h"

#include "mx_bytes.h"

#define WORDS(type) ((int32_t)(sizeof(type) / sizeof(int32_t)))

static bool within(int32_t value, int32_t low, int32_t high)
{
    return low <= value && value <= high;
}

static bool all_within(const int32_t *values, int32_t count, int32_t low, int32_t high)
{
    for (int32_t i = 0; i < count; i++)
        if (!within(values[i], low, high))
            return false;
    return true;
}

static int64_t magnitude(int32_t value)
{
    return value < 0 ? -(int64_t)value : value;
}

/* Whether the magnitudes in each row sum to 2^31 at most. */
static bool rows_are_bounded(const int32_t *weights, int32_t rows, int32_t columns)
{
    for (int32_t row = 0; row < rows; row++) {
        int64_t sum = 0;
        for (int32_t column = 0; column < columns; column++)
            sum += magnitude(*weights++);
        if (sum > (int64_t)1 << 31)
            return false;
    }
    return true;
}

static bool sections_are_valid(const mx_section *sections, int32_t count)
{
    const int64_t one = (int64_t)1 << MX_COEFFICIENT_BITS;
    for (const mx_section *s = sections; s < sections + count; s++) {
        bool stable = magnitude(s->a2) < one && magnitude(s->a1) < one + s->a2;
        int64_t sum = magnitude(s->b0) + magnitude(s->b1) + magnitude(s->b2) + magnitude(s->a1) +
                      magnitude(s->a2);
        if (!stable || 2 * sum >= 15 * one)
            return false;
    }
    return true;
}

static bool timing_is_valid(const mx_timing *t)
{
    return within(t->settle_ticks, 0, MX_MAX_WAIT_TICKS) &&
           within(t->confirm_ticks, 1, MX_MAX_WAIT_TICKS) &&
           within(t->release_ticks, 1, MX_MAX_WAIT_TICKS) &&
           within(t->min_on_ticks, 0, MX_MAX_WAIT_TICKS) &&
           within(t->min_off_ticks, 0, MX_MAX_WAIT_TICKS) &&
           within(t->onset_lead, 0, MX_MAX_RATE_HZ) &&
           within(t->evidence_clip, 0, MX_MAX_EVIDENCE) &&
           within(t->on_margin, 0, MX_MAX_EVIDENCE) && within(t->on_evidence, 1, MX_MAX_EVIDENCE) &&
           within(t->off_evidence, 1, MX_MAX_EVIDENCE) &&
           within(t->switch_evidence, 1, MX_MAX_EVIDENCE);
}

static bool adaptation_is_valid(const mx_plan *p)
{
    const mx_guarding *g = &p->guard;
    const mx_contrasting *c = &p->contrast;
    const int32_t one = 1 << MX_RATIO_BITS;
    if (!within(p->floor, MX_FLOOR_FIXED, MX_FLOOR_LEARNED) || !within(g->enabled, 0, 1) ||
        !within(g->mutes, 0, g->enabled) || !within(c->decides, 0, p->floor != MX_FLOOR_FIXED))
        return false;
    if (p->floor == MX_FLOOR_FIXED && !g->enabled)
        return true;
    return within(p->block_ticks, 1, MX_MAX_WINDOW_TICKS) &&
           within(p->longest_hold_blocks, 0, MX_MAX_WAIT_TICKS) &&
           within(g->hum_period, 8, MX_MAX_RATE_HZ) &&
           within(g->stride, (p->hop + 3) / 4, p->hop) && within(g->mask_shift, 1, 16) &&
           within(g->swamp_shift, 0, 16) && within(g->tick_ratio, 0, one) &&
           within(g->recent_ratio, 0, one) && within(g->smooth_ratio, 0, one) &&
           within(g->patience_ticks, 0, MX_MAX_WAIT_TICKS) && !(c->decides && p->scored) &&
           within(c->margin, 0, 32 << MX_LOG_BITS) && within(c->evidence, 2, MX_MAX_EVIDENCE) &&
           within(c->slow_ticks, 1, MX_MAX_SLOW_TICKS) && within(c->fast_share, 0, one) &&
           within(c->slow_share, 0, one) && within(c->off_share, 0, one);
}

static bool plan_is_valid(const mx_plan *p)
{
    return within(p->version, MX_FIRST_CONFIG_VERSION, MX_CONFIG_VERSION) &&
           within(p->rate_millihertz, MX_MIN_RATE_HZ * 1000, MX_MAX_RATE_HZ * 1000) &&
           within(p->channels, 1, MX_MAX_CHANNELS) && within(p->sources, 1, MX_MAX_SOURCES) &&
           within(p->bands, 1, MX_MAX_BANDS) && within(p->outputs, 1, MX_MAX_OUTPUTS) &&
           within(p->sections, 0, MX_MAX_SECTIONS) &&
           (p->dc_shift == 0 || within(p->dc_shift, 2, 16)) && within(p->hop, 1, MX_MAX_HOP) &&
           within(p->row_ticks, 1, 10) && within(p->long_ticks, 1, MX_MAX_WINDOW_TICKS) &&
           within(p->short_ticks, 1, p->long_ticks) &&
           within(p->level_rows, 1, MX_MAX_WINDOW_TICKS / p->row_ticks) &&
           within(p->level_ceiling, 1, MX_LEVEL_MAX) && within(p->scored, 0, 1) &&
           within(p->exclusive, 0, p->scored) && timing_is_valid(&p->timing) &&
           adaptation_is_valid(p);
}

static bool bands_are_valid(const mx_band *bands, int32_t count)
{
    for (const mx_band *band = bands; band < bands + count; band++)
        if (!within(band->rectify, 0, 1) || !within(band->sections, 0, MX_MAX_BAND_SECTIONS) ||
            !sections_are_valid(band->section, band->sections))
            return false;
    return true;
}

static bool outputs_are_valid(const mx_output *outputs, const mx_plan *plan)
{
    for (const mx_output *o = outputs; o < outputs + plan->outputs; o++)
        if (!within(o->silent, 0, 1) || !within(o->level_shift, 1, 62) ||
            !within(o->on_level, 0, MX_LEVEL_MAX) || !within(o->off_level, 0, o->on_level) ||
            !within(o->lead_source, 0, plan->sources - 1))
            return false;
    return true;
}

/* The hold style takes all its windows from the rows of the level window. */
static bool can_hold(const mx_plan *p)
{
    return p->exclusive && p->short_ticks % p->row_ticks == 0 &&
           p->long_ticks % p->row_ticks == 0 && p->long_ticks <= p->level_rows * p->row_ticks;
}

static bool electrodes_are_valid(const mx_electrode *electrodes, int32_t count)
{
    for (const mx_electrode *e = electrodes; e < electrodes + count; e++)
        for (int32_t k = 0; k < MX_NEIGHBOURS; k++)
            if (!within(e->rest, 0, 32 << MX_LOG_BITS) || !within(e->neighbours[k], 0, count - 1))
                return false;
    return true;
}

/* Locate and check the `count` words that follow those of version 1. */
static bool open_additions(mx_config *config, const int32_t *words, uint32_t count)
{
    const mx_plan *plan = config->plan;
    const mx_additions *added = &config->additions;
    mx_clear(&config->additions, sizeof *added);
    config->reject_biases = config->reject_weights = words;
    config->electrodes = (const mx_electrode *)words;
    if (plan->version == MX_FIRST_CONFIG_VERSION)
        return count == 0;
    if (count < (uint32_t)WORDS(mx_additions))
        return false;
    mx_copy(&config->additions, words, sizeof *added);
    if (!within(added->rejects, 0, plan->scored * MX_MAX_REJECTS) ||
        !within(added->holds, 0, can_hold(plan)) ||
        !within(added->return_ticks, 0, MX_MAX_WAIT_TICKS) ||
        !within(added->substitutes, 0, plan->guard.mutes) ||
        !within(added->sharp_limit, 0, 32 << MX_LOG_BITS) ||
        !within(added->lone_limit, 0, 32 << MX_LOG_BITS) ||
        !within(added->least_score, 0, added->holds * MX_MAX_EVIDENCE))
        return false;
    const int32_t weights = added->rejects * 2 * plan->bands * plan->sources;
    const int32_t electrodes = added->substitutes * plan->channels;
    const int32_t electrodes_at = WORDS(mx_additions) + added->rejects + weights;
    if (count != (uint32_t)(electrodes_at + electrodes * WORDS(mx_electrode)))
        return false;
    config->reject_biases = words + WORDS(mx_additions);
    config->reject_weights = config->reject_biases + added->rejects;
    config->electrodes = (const mx_electrode *)(words + electrodes_at);
    return all_within(config->reject_weights, weights, -MX_MAX_SCORE_WEIGHT, MX_MAX_SCORE_WEIGHT) &&
           electrodes_are_valid(config->electrodes, electrodes);
}

bool mx_config_open(mx_config *config, const int32_t *words, uint32_t count)
{
    const mx_plan *plan = (const mx_plan *)words;
    if (count < (uint32_t)WORDS(mx_plan) || !plan_is_valid(plan))
        return false;
    int32_t streams = plan->bands * plan->sources;
    int32_t score_weights = plan->scored * plan->outputs * 2 * streams;
    int32_t bands_at = WORDS(mx_plan) + plan->sections * WORDS(mx_section);
    int32_t shifts_at = bands_at + plan->bands * WORDS(mx_band);
    int32_t rest_at = shifts_at + plan->sources * (1 + plan->channels);
    int32_t levels_at = rest_at + streams + plan->outputs * WORDS(mx_output);
    int32_t scores_at = levels_at + plan->outputs * streams;
    const uint32_t additions_at = (uint32_t)(scores_at + score_weights);
    if (count < additions_at)
        return false;

    config->plan = plan;
    config->sections = (const mx_section *)(plan + 1);
    config->bands = (const mx_band *)(words + bands_at);
    config->matrix_shifts = words + shifts_at;
    config->matrix = words + shifts_at + plan->sources;
    config->rest = words + rest_at;
    config->outputs = (const mx_output *)(words + rest_at + streams);
    config->level_weights = words + levels_at;
    config->score_weights = words + scores_at;
    return open_additions(config, words + additions_at, count - additions_at) &&
           sections_are_valid(config->sections, plan->sections) &&
           bands_are_valid(config->bands, plan->bands) &&
           all_within(config->matrix_shifts, plan->sources, 1, 62) &&
           rows_are_bounded(config->matrix, plan->sources, plan->channels) &&
           all_within(config->rest, streams, 0, 30 << MX_LOG_BITS) &&
           outputs_are_valid(config->outputs, plan) &&
           rows_are_bounded(config->level_weights, plan->outputs, streams) &&
           all_within(config->score_weights, score_weights, -MX_MAX_SCORE_WEIGHT,
                      MX_MAX_SCORE_WEIGHT);
}
