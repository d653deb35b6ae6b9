#include "mx_envelope.h"

#include "mx_fixed.h"

enum {
    SQUARED_BITS = 2, /* dropped from a sample before it is squared */
    ROOT_BITS = 27
};

int32_t mx_envelope_log2_gain(const mx_envelope *envelope, int32_t ticks)
{
    int32_t bits = envelope->energy_shift + 2 * (SQUARED_BITS + MX_AMPLITUDE_BITS);
    return (bits << MX_LOG_BITS) - mx_log2((uint64_t)(ticks * envelope->config->plan->hop));
}

static void start_window(mx_window *window, const mx_envelope *envelope, mx_arena *arena,
                         int32_t ticks)
{
    window->sum = mx_take(arena, envelope->streams, sizeof(uint64_t));
    window->ticks = ticks;
    window->log2_gain = mx_envelope_log2_gain(envelope, ticks);
    for (int32_t odd = 0; odd < 2; odd++) {
        const int32_t log2_square = (window->log2_gain & 0xFFFF) + (odd << MX_LOG_BITS);
        window->root_gains[odd] =
            (int32_t)mx_exp2(log2_square / 2 + ((ROOT_BITS + 2) << MX_LOG_BITS));
    }
}

void mx_envelope_start(mx_envelope *envelope, mx_arena *arena, const mx_config *config)
{
    const mx_plan *plan = config->plan;
    int32_t streams = plan->bands * plan->sources;
    envelope->config = config;
    envelope->streams = streams;
    envelope->energy_shift = 1;
    while (1 << envelope->energy_shift < 2 * plan->hop)
        envelope->energy_shift++;
    for (int32_t b = 0; b < plan->bands; b++)
        mx_filter_start(&envelope->filters[b], arena, config->bands[b].section,
                        config->bands[b].sections, plan->sources);
    envelope->scratch = mx_take(arena, plan->hop * plan->sources, sizeof(int32_t));
    envelope->squares = mx_take(arena, streams, sizeof(uint64_t));
    envelope->row = mx_take(arena, streams, sizeof(uint64_t));
    const int32_t kept_ticks = config->additions.holds ? 1 : plan->long_ticks;
    envelope->ticks = mx_take(arena, kept_ticks * streams, sizeof(uint64_t));
    envelope->rows = mx_take(arena, plan->level_rows * streams, sizeof(uint64_t));
    envelope->energy = envelope->ticks;
    envelope->tick_at = envelope->row_at = 0;
    start_window(&envelope->short_window, envelope, arena, plan->short_ticks);
    start_window(&envelope->long_window, envelope, arena, plan->long_ticks);
    start_window(&envelope->level_window, envelope, arena, plan->level_rows * plan->row_ticks);
}

static inline uint32_t filter_band(mx_envelope *envelope, int32_t band, const int32_t *sources,
                                   int32_t frames)
{
    const int32_t values = frames * envelope->config->plan->sources;
    int32_t *restrict scratch = envelope->scratch;
    if (!envelope->config->bands[band].rectify) {
        /* The limit changes nothing, but a plain copy would become a call to memcpy. */
        for (int32_t i = 0; i < values; i++)
            scratch[i] = mx_min(sources[i], MX_SAMPLE_MAX + 1);
        return mx_filter_run(&envelope->filters[band], scratch, frames);
    }
    for (int32_t i = 0; i < values; i++)
        scratch[i] = mx_max(sources[i], -sources[i]);
    const uint32_t saturated = mx_filter_run(&envelope->filters[band], scratch, frames);
    /* A smoother rings below zero, which squaring would turn into activity. */
    for (int32_t i = 0; i < values; i++)
        scratch[i] = mx_max(scratch[i], 0);
    return saturated;
}

static inline void add_squares(uint64_t *restrict squares, const int32_t *restrict samples,
                               int32_t width)
{
    for (int32_t s = 0; s < width; s++) {
        const int32_t value = (samples[s] + 2) >> SQUARED_BITS;
        squares[s] += (uint64_t)((int64_t)value * value);
    }
}

MX_HOT uint32_t mx_envelope_add(mx_envelope *envelope, const int32_t *sources, int32_t frames)
{
    const mx_config *config = envelope->config;
    const int32_t width = config->plan->sources;
    uint32_t saturated = 0;
    for (int32_t b = 0; b < config->plan->bands; b++) {
        const bool is_filtered = config->bands[b].rectify || config->bands[b].sections;
        const int32_t *band = is_filtered ? envelope->scratch : sources;
        if (is_filtered)
            saturated += filter_band(envelope, b, sources, frames);
        for (int32_t frame = 0; frame < frames; frame++)
            add_squares(envelope->squares + b * width, band + frame * width, width);
    }
    return saturated;
}

static inline uint64_t take_energy(uint64_t *squares, int32_t shift)
{
    const uint64_t energy = (*squares + (1u << (shift - 1))) >> shift;
    *squares = 0;
    return energy;
}

static inline void end_tick_of_row(mx_envelope *envelope)
{
    const int32_t streams = envelope->streams, shift = envelope->energy_shift;
    uint64_t *restrict squares = envelope->squares, *restrict energy = envelope->energy;
    uint64_t *restrict row = envelope->row;
    for (int32_t j = 0; j < streams; j++) {
        energy[j] = take_energy(&squares[j], shift);
        row[j] += energy[j];
    }
}

MX_HOT void mx_envelope_end_tick(mx_envelope *envelope)
{
    if (envelope->config->additions.holds) {
        end_tick_of_row(envelope);
        return;
    }
    const int32_t streams = envelope->streams, shift = envelope->energy_shift;
    const int32_t length = envelope->long_window.ticks;
    int32_t short_at = envelope->tick_at - envelope->short_window.ticks;
    const uint64_t *leaving = envelope->ticks + (short_at + (short_at < 0 ? length : 0)) * streams;
    uint64_t *slot = envelope->ticks + envelope->tick_at * streams;
    uint64_t *restrict short_sum = envelope->short_window.sum;
    uint64_t *restrict long_sum = envelope->long_window.sum;
    uint64_t *restrict squares = envelope->squares;
    uint64_t *restrict row = envelope->row;
    for (int32_t j = 0; j < streams; j++)
        short_sum[j] -= leaving[j];
    for (int32_t j = 0; j < streams; j++) {
        const uint64_t energy = take_energy(&squares[j], shift);
        short_sum[j] += energy;
        long_sum[j] += energy - slot[j];
        row[j] += energy;
        slot[j] = energy;
    }
    envelope->energy = slot;
    envelope->tick_at = envelope->tick_at + 1 == length ? 0 : envelope->tick_at + 1;
}

static void slide_by_row(const mx_envelope *envelope, const mx_window *window)
{
    const mx_plan *plan = envelope->config->plan;
    const int32_t at = envelope->row_at - window->ticks / plan->row_ticks;
    const uint64_t *leaving =
        envelope->rows + (at + (at < 0 ? plan->level_rows : 0)) * envelope->streams;
    for (int32_t j = 0; j < envelope->streams; j++)
        window->sum[j] += envelope->row[j] - leaving[j];
}

void mx_envelope_end_row(mx_envelope *envelope)
{
    if (envelope->config->additions.holds) {
        slide_by_row(envelope, &envelope->short_window);
        slide_by_row(envelope, &envelope->long_window);
    }
    uint64_t *slot = envelope->rows + envelope->row_at * envelope->streams;
    for (int32_t j = 0; j < envelope->streams; j++) {
        envelope->level_window.sum[j] += envelope->row[j] - slot[j];
        slot[j] = envelope->row[j];
        envelope->row[j] = 0;
    }
    if (++envelope->row_at == envelope->config->plan->level_rows)
        envelope->row_at = 0;
}

uint64_t mx_envelope_energy_of(const mx_envelope *envelope, int32_t log2_rms)
{
    int32_t log2_amplitude = log2_rms + (MX_AMPLITUDE_BITS << MX_LOG_BITS);
    return mx_exp2(
        mx_clamp(2 * log2_amplitude - mx_envelope_log2_gain(envelope, 1), 0, 55 << MX_LOG_BITS));
}

static inline int32_t amplitude_of(uint64_t sum, const mx_window *window)
{
    int32_t exponent;
    const int32_t fraction = mx_normalise(sum, &exponent);
    exponent += window->log2_gain >> MX_LOG_BITS;
    const int32_t root = mx_high(mx_root(fraction) * 8, window->root_gains[exponent & 1]);
    const int32_t shift = ROOT_BITS - (exponent >> 1);
    if (shift <= 0)
        return mx_clamp((int64_t)root << -shift, 0, INT32_MAX);
    return ((root >> mx_min(shift - 1, 31)) + 1) >> 1;
}

void mx_envelope_amplitudes(const mx_envelope *envelope, const mx_window *window,
                            const uint64_t *floor, int32_t *restrict amplitudes)
{
    const uint32_t ticks = (uint32_t)window->ticks;
    for (const uint64_t *sum = window->sum, *end = sum + envelope->streams; sum < end; sum++) {
        const uint64_t noise = *floor++ * ticks;
        *amplitudes++ = *sum > noise ? amplitude_of(*sum - noise, window) : 0;
    }
}
