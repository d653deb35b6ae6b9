#include "mx_readout.h"

#include "mx_fixed.h"

enum {
    UNKNOWN_SCALE = -(64 << MX_LOG_BITS) /* keeps a level at 0 until there is a floor */
};

static void set_rest(mx_readout *readout, int32_t stream, uint64_t rest)
{
    const mx_envelope *envelope = readout->envelope;
    readout->rest[stream] = rest;
    readout->log2_rest[stream] = mx_log2(rest * (uint32_t)envelope->short_window.ticks);
    readout->log2_rest[envelope->streams + stream] =
        mx_log2(rest * (uint32_t)envelope->long_window.ticks);
}

void mx_readout_start(mx_readout *readout, mx_arena *arena, const mx_envelope *envelope)
{
    const int32_t streams = envelope->streams;
    readout->envelope = envelope;
    readout->rest = mx_take(arena, streams, sizeof(uint64_t));
    readout->log2_rest = mx_take(arena, 2 * streams, sizeof(int32_t));
    readout->log2_scale = mx_take(arena, streams, sizeof(int32_t));
    readout->values = mx_take(arena, 2 * streams, sizeof(int32_t));
    for (int32_t j = 0; arena->memory && j < streams; j++) {
        set_rest(readout, j, mx_envelope_energy_of(envelope, envelope->config->rest[j]));
        readout->log2_scale[j] = UNKNOWN_SCALE;
    }
}

void mx_readout_set_rest(mx_readout *readout, int32_t stream, int32_t log2_energy)
{
    set_rest(readout, stream, mx_exp2(mx_clamp(log2_energy, 0, 55 << MX_LOG_BITS)));
}

void mx_readout_set_effort(mx_readout *readout, int32_t stream, int32_t log2_energy)
{
    const int32_t log2_amplitude = (log2_energy + mx_envelope_log2_gain(readout->envelope, 1)) / 2;
    readout->log2_scale[stream] = (MX_EFFORT_BITS << MX_LOG_BITS) - log2_amplitude;
}

static void scale_to_effort(const mx_readout *readout)
{
    for (int32_t j = 0; j < readout->envelope->streams; j++) {
        int32_t *amplitude = &readout->values[j];
        if (*amplitude) {
            const int32_t log2_scaled = mx_log2((uint64_t)*amplitude) + readout->log2_scale[j];
            *amplitude = mx_clamp((int64_t)mx_exp2(log2_scaled), 0, INT32_MAX);
        }
    }
}

MX_HOT void mx_readout_levels(const mx_readout *readout, const mx_window *window, int32_t *levels)
{
    const mx_config *config = readout->envelope->config;
    const int32_t streams = readout->envelope->streams;
    mx_envelope_amplitudes(readout->envelope, window, readout->rest, readout->values);
    if (config->plan->floor == MX_FLOOR_LEARNED)
        scale_to_effort(readout);
    for (int32_t o = 0; o < config->plan->outputs; o++) {
        int64_t sum = mx_dot(config->level_weights + o * streams, readout->values, streams);
        levels[o] = mx_clamp(mx_round(sum, config->outputs[o].level_shift), 0, MX_LEVEL_MAX);
    }
}

static inline void take_features(const mx_readout *readout, const mx_window *window, int32_t first)
{
    for (int32_t j = 0; j < readout->envelope->streams; j++) {
        uint64_t sum = window->sum[j] + readout->rest[j] * (uint32_t)window->ticks;
        readout->values[first + j] = mx_log2(sum) - readout->log2_rest[first + j];
    }
}

static inline int32_t score_of(const mx_readout *readout, const int32_t *weights, int32_t row,
                               int64_t bias)
{
    const int32_t features = 2 * readout->envelope->streams;
    const int64_t sum = mx_dot(weights + row * features, readout->values, features);
    return mx_clamp(mx_round(sum, MX_LOG_BITS) + bias, -MX_MAX_EVIDENCE, MX_MAX_EVIDENCE);
}

MX_HOT void mx_readout_scores(const mx_readout *readout, int32_t first_reject, int32_t *scores)
{
    const mx_envelope *envelope = readout->envelope;
    const mx_config *config = envelope->config;
    take_features(readout, &envelope->short_window, 0);
    take_features(readout, &envelope->long_window, envelope->streams);
    int32_t silence = 0;
    for (int32_t r = first_reject; r < config->additions.rejects; r++)
        silence =
            mx_max(silence, score_of(readout, config->reject_weights, r, config->reject_biases[r]));
    for (int32_t o = 0; o < config->plan->outputs; o++)
        scores[o] = score_of(readout, config->score_weights, o,
                             (int64_t)config->outputs[o].score_bias - silence);
    scores[config->plan->outputs] = -silence;
}
