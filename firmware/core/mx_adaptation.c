#include "mx_adaptation.h"

#include "mx_fixed.h"

enum {
    BIT = 1 << MX_LOG_BITS,
    /* Rest varies, and the calibration has seen that. Only what goes beyond it moves the readout.
     */
    CALIBRATED_SLACK = 3 * BIT / 2
};

/* In blocks of 50 ms. A crescendo shows first in the band, whose floor therefore rises the more
 * slowly, by 1.2 dB/s. The band's effort is the scale of the levels, which must not pump.
 */
#define STREAM_PACE ((mx_pace){BIT / 50, BIT / 500})
#define EDGE_PACE ((mx_pace){BIT / 25, BIT / 50})

static uint32_t sources_read(const mx_config *config, int32_t output)
{
    const mx_plan *plan = config->plan;
    const int32_t streams = plan->bands * plan->sources;
    uint32_t sources = 1u << config->outputs[output].lead_source;
    for (int32_t j = 0; j < streams; j++)
        if (plan->scored || config->level_weights[output * streams + j])
            sources |= 1u << j % plan->sources;
    return sources;
}

static int32_t calibrated_rest(const mx_adaptation *adaptation, int32_t stream)
{
    const mx_envelope *envelope = adaptation->readout->envelope;
    return mx_log2(mx_envelope_energy_of(envelope, adaptation->config->rest[stream]));
}

void mx_adaptation_start(mx_adaptation *adaptation, mx_arena *arena, mx_readout *readout)
{
    const mx_envelope *envelope = readout->envelope;
    const mx_config *config = envelope->config;
    const mx_plan *plan = config->plan;
    adaptation->config = config;
    adaptation->readout = readout;
    adaptation->enabled = plan->guard.enabled || plan->floor != MX_FLOOR_FIXED;
    if (!adaptation->enabled)
        return;
    mx_contact_start(&adaptation->contact, arena, config);
    mx_guard_start(&adaptation->guard, arena, config);
    mx_floor_start(&adaptation->stream_floor, arena, plan, envelope->streams, plan->sources,
                   STREAM_PACE);
    mx_floor_start(&adaptation->edge_floor, arena, plan, plan->outputs, plan->outputs, EDGE_PACE);
    mx_contrast_start(&adaptation->contrast, arena, &adaptation->guard, envelope,
                      &adaptation->stream_floor, &adaptation->edge_floor);
    adaptation->reads = mx_take(arena, plan->outputs, sizeof(uint32_t));
    if (!arena->memory)
        return;
    for (int32_t o = 0; o < plan->outputs; o++)
        adaptation->reads[o] = sources_read(config, o);
    for (int32_t j = 0; plan->floor != MX_FLOOR_LEARNED && j < envelope->streams; j++)
        mx_floor_preset(&adaptation->stream_floor.ranges[j], calibrated_rest(adaptation, j));
}

static void update_readout(mx_adaptation *adaptation)
{
    for (int32_t j = 0; j < adaptation->stream_floor.count; j++) {
        mx_range *range = &adaptation->stream_floor.ranges[j];
        if (adaptation->config->plan->floor == MX_FLOOR_ADAPTIVE) {
            const int32_t rest = calibrated_rest(adaptation, j);
            range->floor = mx_max(range->floor, rest);
            const int32_t beyond = mx_max(range->floor - rest - CALIBRATED_SLACK, 0);
            mx_readout_set_rest(adaptation->readout, j, mx_min(rest + 2 * beyond, range->floor));
        } else if (mx_floor_is_ready(range)) {
            mx_readout_set_rest(adaptation->readout, j, range->floor);
            mx_readout_set_effort(adaptation->readout, j, range->effort);
        }
    }
}

void mx_adaptation_tick(mx_adaptation *adaptation, const int32_t *counts, uint32_t held,
                        mx_advice *advice)
{
    const mx_config *config = adaptation->config;
    const mx_guard *guard = &adaptation->guard;
    mx_contact_tick(&adaptation->contact, counts);
    mx_conditions sources = {adaptation->contact.dead, 0, 0, 0}, outputs = {0, 0, 0, 0};
    for (int32_t o = 0; o < config->plan->outputs; o++)
        sources.held |= held >> o & 1 ? adaptation->reads[o] : 0;
    for (int32_t o = 0; o < config->plan->outputs; o++)
        outputs.held |= (sources.held >> config->outputs[o].lead_source & 1) << o;

    mx_guard_end_tick(&adaptation->guard, &adaptation->contact, outputs.held);
    mx_contrast_tick(&adaptation->contrast, held, advice);

    outputs.dead = guard->dead;
    outputs.suspect = guard->suspect;
    outputs.swamped = guard->swamped;
    /* The band's floor would climb the start of each faint note, until none stood out. */
    const uint32_t not_rest = guard->suspect | adaptation->contrast.swelling;
    for (int32_t o = 0; o < config->plan->outputs; o++) {
        sources.suspect |= (not_rest >> o & 1) << config->outputs[o].lead_source;
        sources.swamped |= guard->swamped >> o & 1 ? adaptation->reads[o] : 0;
    }
    mx_floor_tick(&adaptation->edge_floor, guard->edges, &outputs);
    if (config->plan->floor != MX_FLOOR_FIXED &&
        mx_floor_tick(&adaptation->stream_floor, adaptation->readout->envelope->energy, &sources))
        update_readout(adaptation);
}
