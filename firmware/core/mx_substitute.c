#include "mx_substitute.h"

#include "mx_bytes.h"
#include "mx_fixed.h"

enum {
    DELAY_MS = 13
};

void mx_substitutes_start(mx_substitutes *substitutes, mx_arena *arena, const mx_config *config)
{
    const int32_t lines = config->additions.substitutes * MX_MAX_SUBSTITUTES;
    substitutes->config = config;
    substitutes->delay = config->plan->rate_millihertz / 1000 * DELAY_MS / 1000;
    substitutes->echoes = mx_take(arena, lines * substitutes->delay, sizeof(int32_t));
}

static int32_t take_highest(uint64_t *channels)
{
    const int32_t c = 63 - mx_leading_zeros(*channels);
    *channels ^= (uint64_t)1 << c;
    return c;
}

static int32_t limited(int64_t value)
{
    return mx_clamp(value, -MX_SAMPLE_MAX - 1, MX_SAMPLE_MAX);
}

static int32_t make_up(const mx_electrode *electrode, const int32_t *samples, int32_t *echo)
{
    int64_t predicted = 0, echoed = 0;
    for (int32_t k = 0; k < MX_NEIGHBOURS; k++) {
        const int32_t sample = samples[electrode->neighbours[k]];
        predicted += (int64_t)electrode->weights[k] * sample;
        echoed += (int64_t)electrode->echoes[k] * sample;
    }
    const int32_t made = limited(mx_round(predicted, MX_ECHO_BITS) + *echo);
    *echo = limited(mx_round(echoed, MX_ECHO_BITS));
    return made;
}

void mx_substitutes_frame(mx_substitutes *substitutes, int32_t *samples, uint64_t muted,
                          uint64_t flat)
{
    const mx_config *config = substitutes->config;
    const uint64_t replaced = config->additions.substitutes ? muted | flat : 0;
    const int32_t delay = substitutes->delay;
    if (replaced != substitutes->replaced)
        mx_clear(substitutes->echoes, (uint32_t)(MX_MAX_SUBSTITUTES * delay) * sizeof(int32_t));
    substitutes->replaced = replaced;
    for (uint64_t left = muted | replaced; left;)
        samples[take_highest(&left)] = 0;
    if (!replaced)
        return;
    int32_t made[MX_MAX_SUBSTITUTES], count = 0;
    for (uint64_t left = replaced; left && count < MX_MAX_SUBSTITUTES; count++)
        made[count] = make_up(&config->electrodes[take_highest(&left)], samples,
                              &substitutes->echoes[count * delay + substitutes->at]);
    uint64_t left = replaced;
    for (int32_t i = 0; i < count; i++)
        samples[take_highest(&left)] = made[i];
    substitutes->at = substitutes->at + 1 == delay ? 0 : substitutes->at + 1;
}
