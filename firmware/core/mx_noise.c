#include "mx_noise.h"

#include "mx_fixed.h"

enum {
    BIT = 1 << MX_LOG_BITS,
    PROBE_SHIFT = 6,
    LOG2_PROBES = 4,
    LEAST_REST = MX_SAMPLE_BITS * BIT, /* one count */
    LEAK = 2,
    TEACHING_SPANS = 16,
    FLAGRANT = 2 * BIT, /* beyond its limit, a span counts twice */
    REPLACED_SPANS = 2,
    NOISY_MS = 300,
    CALM_MS = 500,
    /* With no calibration. Few electrodes may each have a muscle to themselves. */
    RING_CHANNELS = 8,
    RING_LIMIT = 2 * BIT,
    SPARSE_LIMIT = 4 * BIT,
    LEAST_PROBE_HZ = 800 /* below which muscle is as sharp as noise */
};

/* The channels that still work, in one span. */
typedef struct {
    int32_t first, second; /* the highest excess, and that which a lone channel is measured by */
    int32_t mean_size;
} crowd;

void mx_noise_start(mx_noise *noise, mx_arena *arena, const mx_config *config)
{
    const int32_t count = config->plan->guard.mutes * config->plan->channels;
    noise->config = config;
    noise->probes = mx_take(arena, count, sizeof(mx_probe));
    noise->suspects = mx_take(arena, count, sizeof(mx_suspect));
    for (int32_t c = 0; arena->memory && config->additions.substitutes && c < count; c++) {
        noise->suspects[c].rest = mx_max(config->electrodes[c].rest, LEAST_REST);
        noise->suspects[c].taught = TEACHING_SPANS;
    }
}

static int32_t probe_hz(const mx_plan *plan)
{
    return plan->rate_millihertz / 1000 / plan->guard.stride;
}

static int32_t spans_in(const mx_plan *plan, int32_t ms)
{
    return mx_max(probe_hz(plan) * ms / (1000 * MX_NOISE_PROBES), REPLACED_SPANS + 1);
}

static void measure(mx_suspect *suspect, mx_probe *probe)
{
    suspect->slopes += (probe->slope >> LEAK) - (suspect->slopes >> LEAK);
    suspect->edges += (probe->edge >> LEAK) - (suspect->edges >> LEAK);
    suspect->size = mx_log2((uint64_t)probe->edge) + (PROBE_SHIFT - LOG2_PROBES) * BIT;
    suspect->excess = suspect->taught < TEACHING_SPANS ? 0 : suspect->size - suspect->rest;
    probe->slope = probe->edge = 0;
}

/* It falls within a pause, and rises by 1 dB/s. */
static void learn_rest(mx_suspect *suspect)
{
    const int32_t gap = mx_max(suspect->size, LEAST_REST) - suspect->rest;
    if (suspect->taught < TEACHING_SPANS)
        suspect->rest += gap / ++suspect->taught;
    else
        suspect->rest += mx_clamp(gap / 64, gap < -BIT ? -BIT / 8 : -BIT / 256, BIT / 400);
}

static void survey(const mx_noise *noise, uint64_t failed, crowd *others)
{
    const int32_t channels = noise->config->plan->channels;
    const int32_t last = channels < MX_NOISE_GRID ? 1 : MX_NOISE_TOGETHER;
    int32_t highest[MX_NOISE_TOGETHER + 1], sizes = 0, count = 0;
    highest[0] = highest[1] = highest[2] = highest[3] = 0;
    for (int32_t c = 0; c < channels; c++) {
        if (failed >> c & 1)
            continue;
        int32_t excess = noise->suspects[c].excess;
        for (int32_t place = excess > highest[last] ? 0 : last + 1; place <= last; place++) {
            const int32_t lower = mx_min(excess, highest[place]);
            highest[place] = mx_max(excess, highest[place]);
            excess = lower;
        }
        sizes += noise->suspects[c].size;
        count++;
    }
    others->first = highest[0];
    others->second = highest[last];
    /* With hardly any others left, nothing stands alone. */
    others->mean_size = count > last + 1 ? sizes / count : 64 * BIT;
}

/* How far this channel may stand alone. */
static int32_t limit_of(const mx_config *config, const mx_suspect *suspect)
{
    const bool sharp = (int64_t)suspect->edges * 100 > (int64_t)suspect->slopes * MX_NOISE_SHARP;
    if (config->additions.substitutes)
        return sharp ? config->additions.sharp_limit : config->additions.lone_limit;
    if (!sharp || probe_hz(config->plan) < LEAST_PROBE_HZ)
        return 64 * BIT;
    return config->plan->channels < RING_CHANNELS ? SPARSE_LIMIT : RING_LIMIT;
}

/* Returns whether a working channel has turned noisy. */
static bool accuse(const mx_config *config, mx_suspect *suspect, const crowd *others)
{
    const int32_t beyond = suspect->excess - others->second - limit_of(config, suspect);
    /* A channel that was unusually quiet, and has only caught up with the others, is sound. */
    const bool alone = beyond > 0 && suspect->size > others->mean_size + BIT;
    const int32_t against = beyond < -BIT ? -1 - suspect->suspect / 2 : -1;
    const int32_t in_favour = beyond > FLAGRANT && !suspect->suspect ? REPLACED_SPANS : 1;
    suspect->suspect = mx_max(suspect->suspect + (alone ? in_favour : against), 0);
    if (!config->additions.substitutes && !suspect->suspect)
        learn_rest(suspect);
    return suspect->suspect >= spans_in(config->plan, NOISY_MS);
}

/* Returns whether a noisy channel has recovered. While the others work, its noise can hide. */
static bool acquit(const mx_config *config, mx_suspect *suspect, const crowd *others)
{
    const bool at_rest = others->first < 3 * BIT / 2;
    if (suspect->excess < BIT || (at_rest && suspect->excess < others->first + BIT / 2))
        suspect->calm++;
    else if (suspect->excess > others->first + BIT)
        suspect->calm = 0;
    return suspect->calm >= spans_in(config->plan, CALM_MS);
}

static void end_span(mx_noise *noise, uint64_t failed)
{
    const mx_config *config = noise->config;
    crowd others;
    for (int32_t c = 0; c < config->plan->channels; c++)
        measure(&noise->suspects[c], &noise->probes[c]);
    survey(noise, failed | noise->noisy, &others);
    uint64_t replaced = 0, bit = 1;
    for (int32_t c = 0; c < config->plan->channels; c++, bit <<= 1) {
        mx_suspect *suspect = &noise->suspects[c];
        if (failed & bit) {
            suspect->suspect = 0;
        } else if (noise->noisy & bit ? acquit(config, suspect, &others)
                                      : accuse(config, suspect, &others)) {
            noise->noisy ^= bit;
            suspect->suspect = suspect->calm = 0;
        }
        if (suspect->suspect >= REPLACED_SPANS && config->additions.substitutes)
            replaced |= bit;
    }
    noise->left_out = noise->noisy | replaced;
}

static inline int32_t magnitude(int32_t value)
{
    return value < 0 ? -value : value;
}

MX_HOT static void probe(mx_probe *restrict probes, const int32_t *restrict samples, int32_t count)
{
    for (int32_t c = 0; c < count; c++) {
        const int32_t value = samples[c] >> PROBE_SHIFT, step = value - probes[c].value;
        probes[c].slope += magnitude(step);
        probes[c].edge += magnitude(step - probes[c].step);
        probes[c].value = value;
        probes[c].step = step;
    }
}

void mx_noise_frame(mx_noise *noise, const int32_t *samples, uint64_t failed)
{
    const mx_plan *plan = noise->config->plan;
    if (++noise->phase < plan->guard.stride)
        return;
    noise->phase = 0;
    probe(noise->probes, samples, plan->channels);
    if (++noise->probed == MX_NOISE_PROBES) {
        noise->probed = 0;
        end_span(noise, failed);
    }
}
