/* No signal and no accepted setting may overflow the guard, the floors or the contrast rule. */
#include <stddef.h>
#include <string.h>

#include "check.h"
#include "mx_pipeline.h"

enum {
    CHANNELS = 5,
    SOURCES = 2,
    STRETCHES = 24,
    ONE = 1 << MX_RATIO_BITS
};

typedef struct {
    mx_plan plan;
    mx_band band;
    int32_t shifts[SOURCES];
    int32_t matrix[SOURCES][CHANNELS];
    int32_t rest[SOURCES];
    mx_output outputs[SOURCES];
    int32_t weights[SOURCES][SOURCES];
} setup;

/* The ends of a range are where arithmetic breaks, so they come up often. */
static int32_t extreme(int32_t low, int32_t high)
{
    const int32_t choice = random_within(0, 3);
    return choice == 0 ? low : choice == 1 ? high : random_within(low, high);
}

static void choose(setup *s)
{
    mx_plan *p = &s->plan;
    memset(s, 0, sizeof *s);
    p->version = MX_FIRST_CONFIG_VERSION;
    p->rate_millihertz = 1000000;
    p->channels = CHANNELS;
    p->sources = p->outputs = SOURCES;
    p->bands = p->row_ticks = p->short_ticks = p->level_rows = 1;
    p->dc_shift = extreme(2, 16);
    p->hop = extreme(1, MX_MAX_HOP);
    p->long_ticks = extreme(1, MX_MAX_WINDOW_TICKS);
    p->level_ceiling = MX_LEVEL_MAX;
    p->timing.confirm_ticks = p->timing.on_evidence = 1;
    p->timing.off_evidence = p->timing.switch_evidence = 1;
    p->timing.release_ticks = extreme(1, MX_MAX_WAIT_TICKS);
    p->timing.min_off_ticks = random_within(0, 1);
    p->floor = random_within(MX_FLOOR_ADAPTIVE, MX_FLOOR_LEARNED);
    p->block_ticks = extreme(1, MX_MAX_WINDOW_TICKS);
    p->longest_hold_blocks = extreme(0, MX_MAX_WAIT_TICKS);
    p->guard.enabled = random_within(0, 3) > 0;
    p->guard.mutes = random_within(0, p->guard.enabled);
    p->guard.hum_period = extreme(8, 400);
    p->guard.stride = extreme((p->hop + 3) / 4, p->hop);
    p->guard.mask_shift = extreme(1, 16);
    p->guard.swamp_shift = extreme(0, 16);
    p->guard.tick_ratio = extreme(0, ONE);
    p->guard.recent_ratio = extreme(0, ONE);
    p->guard.smooth_ratio = extreme(0, ONE);
    p->guard.patience_ticks = extreme(0, MX_MAX_WAIT_TICKS);
    p->contrast.decides = random_within(0, 1);
    p->contrast.margin = extreme(0, 32 << MX_LOG_BITS);
    p->contrast.evidence = extreme(2, MX_MAX_EVIDENCE);
    p->contrast.slow_ticks = extreme(1, MX_MAX_SLOW_TICKS);
    p->contrast.fast_share = extreme(0, ONE);
    p->contrast.slow_share = extreme(0, ONE);
    p->contrast.off_share = extreme(0, ONE);
    for (int32_t o = 0; o < SOURCES; o++) {
        const mx_output output = {0, 8, 0, 1000, 500, o};
        s->shifts[o] = s->weights[o][o] = 1;
        s->rest[o] = extreme(0, 30 << MX_LOG_BITS);
        s->outputs[o] = output;
        for (int32_t c = 0; c < CHANNELS; c++)
            s->matrix[o][c] = random_within(0, 8);
    }
}

static int32_t count_of(int32_t kind, int32_t frame, int32_t half_period, int32_t size)
{
    if (kind == 0)
        return random_within(-size, size);
    if (kind == 1)
        return frame / half_period % 2 ? INT32_MAX : -INT32_MAX;
    return kind == 2 ? MX_MISSING : size;
}

/* Returns how many notes began. Each has to end before the next of its output. */
static int32_t play(const mx_config *config)
{
    void *memory = malloc(mx_pipeline_bytes(config));
    mx_pipeline *pipeline = mx_pipeline_start(memory, config, 0);
    bool held[SOURCES] = {false, false};
    int32_t notes = 0;
    for (int32_t stretch = 0; stretch < STRETCHES; stretch++) {
        const int32_t kind = random_within(0, 1) * random_within(0, 3);
        const int32_t spoilt = random_within(0, 1) ? CHANNELS : 1;
        const int32_t half_period = extreme(1, config->plan->guard.stride);
        const int32_t size = 1 << random_within(0, 24);
        for (int32_t frame = random_within(1, 300) * config->plan->hop; frame > 0; frame--) {
            int32_t counts[CHANNELS];
            mx_report report;
            for (int32_t c = 0; c < CHANNELS; c++)
                counts[c] = count_of(c < spoilt ? kind : 0, frame, half_period, size);
            CHECK(mx_pipeline_feed(pipeline, counts, 1, CHANNELS, &report) == 1);
            for (const mx_event *e = report.events; e < report.events + report.event_count; e++) {
                CHECK(held[e->output] == (e->velocity == 0));
                CHECK(e->velocity <= 127 && e->onset_lag <= e->sample);
                held[e->output] = e->velocity > 0;
                notes += held[e->output];
            }
        }
    }
    free(memory);
    return notes;
}

static bool opens(mx_config *config, const setup *s)
{
    return mx_config_open(config, (const int32_t *)s, sizeof *s / sizeof(int32_t));
}

int main(void)
{
    setup s;
    mx_config config;
    int32_t notes = 0;
    for (int32_t trial = 0; trial < 100; trial++) {
        choose(&s);
        CHECK(opens(&config, &s));
        notes += play(&config);
    }
    CHECK(notes > 100);

    /* Everything from `floor` on is checked, word by word. */
    for (size_t at = offsetof(mx_plan, floor); at < sizeof(mx_plan); at += sizeof(int32_t)) {
        for (int32_t sign = -1; sign <= 1; sign += 2) {
            const int32_t wild = sign * INT32_MAX;
            choose(&s);
            memcpy((char *)&s + at, &wild, sizeof wild);
            CHECK(!opens(&config, &s));
        }
    }
    return 0;
}
