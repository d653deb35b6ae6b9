/* No configuration that mx_config_open accepts may overflow or stray, whatever the counts. */
#include <string.h>

#include "check.h"
#include "mx_pipeline.h"

enum {
    MOST_WORDS = 10240,
    FRAMES = 1500
};

static int32_t words[MOST_WORDS];
static int32_t counts[FRAMES * MX_MAX_CHANNELS];

/* Mostly at one of its limits, where overflow would show. */
static int32_t extreme(int32_t low, int32_t high)
{
    int32_t pick = random_within(0, 2);
    return pick == 0 ? low : pick == 1 ? high : random_within(low, high);
}

static int32_t *add_section(int32_t *at)
{
    const int32_t one = 1 << MX_COEFFICIENT_BITS;
    int32_t a2 = extreme(1 - one, one - 1), reach = one - 1 + a2;
    mx_section section;
    section.b0 = extreme(-one, one);
    section.b1 = extreme(INT32_MIN, INT32_MAX);
    section.b2 = extreme(-one, one);
    section.a1 = extreme(-reach, reach);
    section.a2 = a2;
    memcpy(at, &section, sizeof section);
    return at + sizeof section / sizeof *at;
}

static int32_t *add_values(int32_t *at, int32_t count, int32_t low, int32_t high)
{
    while (count--)
        *at++ = extreme(low, high);
    return at;
}

static void choose_plan(mx_plan *plan)
{
    memset(plan, 0, sizeof *plan);
    plan->version = random_within(MX_FIRST_CONFIG_VERSION, MX_CONFIG_VERSION);
    plan->rate_millihertz = extreme(MX_MIN_RATE_HZ * 1000, MX_MAX_RATE_HZ * 1000);
    plan->channels = extreme(1, MX_MAX_CHANNELS);
    plan->sources = extreme(1, MX_MAX_SOURCES);
    plan->bands = extreme(1, MX_MAX_BANDS);
    plan->outputs = extreme(1, MX_MAX_OUTPUTS);
    plan->sections = extreme(0, 4);
    plan->dc_shift = random_within(0, 3) ? extreme(2, 16) : 0;
    plan->hop = extreme(1, MX_MAX_HOP);
    plan->row_ticks = extreme(1, 10);
    plan->long_ticks = extreme(1, MX_MAX_WINDOW_TICKS);
    plan->short_ticks = extreme(1, plan->long_ticks);
    plan->level_rows = extreme(1, MX_MAX_WINDOW_TICKS / plan->row_ticks);
    plan->level_ceiling = extreme(1, MX_LEVEL_MAX);
    plan->scored = random_within(0, 1);
    plan->exclusive = random_within(0, plan->scored);
    plan->timing.confirm_ticks = plan->timing.release_ticks = random_within(1, 3);
    plan->timing.evidence_clip = extreme(0, MX_MAX_EVIDENCE);
    plan->timing.on_margin = extreme(0, MX_MAX_EVIDENCE);
    plan->timing.on_evidence = extreme(1, MX_MAX_EVIDENCE);
    plan->timing.off_evidence = extreme(1, MX_MAX_EVIDENCE);
    plan->timing.switch_evidence = extreme(1, MX_MAX_EVIDENCE);
}

static int32_t *add_additions(int32_t *at, mx_plan *plan)
{
    mx_additions *added = (mx_additions *)at;
    memset(added, 0, sizeof *added);
    added->rejects = extreme(0, plan->scored * MX_MAX_REJECTS);
    added->holds = plan->exclusive && random_within(0, 3);
    added->least_score = extreme(0, added->holds * MX_MAX_EVIDENCE);
    added->return_ticks = extreme(0, MX_MAX_WAIT_TICKS);
    if (added->holds) {
        const int32_t long_rows = extreme(1, plan->level_rows);
        plan->long_ticks = long_rows * plan->row_ticks;
        plan->short_ticks = extreme(1, long_rows) * plan->row_ticks;
    }
    at = add_values((int32_t *)(added + 1), added->rejects, INT32_MIN, INT32_MAX);
    return add_values(at, added->rejects * 2 * plan->bands * plan->sources, -MX_MAX_SCORE_WEIGHT,
                      MX_MAX_SCORE_WEIGHT);
}

static uint32_t choose_words(void)
{
    mx_plan *plan = (mx_plan *)words;
    choose_plan(plan);
    int32_t streams = plan->bands * plan->sources, *at = (int32_t *)(plan + 1);
    for (int32_t k = 0; k < plan->sections; k++)
        at = add_section(at);
    for (int32_t b = 0; b < plan->bands; b++) {
        at = add_values(add_values(at, 1, 0, 1), 1, 0, MX_MAX_BAND_SECTIONS);
        for (int32_t k = 0; k < MX_MAX_BAND_SECTIONS; k++)
            at = add_section(at);
    }
    int32_t weight = INT32_MAX / plan->channels;
    at = random_within(0, 1) ? add_values(at, plan->sources, 26, 33)
                             : add_values(at, plan->sources, 1, 62);
    at = add_values(at, plan->sources * plan->channels, -weight, weight);
    at = add_values(at, streams, 0, 30 << MX_LOG_BITS);
    for (int32_t o = 0; o < plan->outputs; o++, at += sizeof(mx_output) / sizeof *at) {
        mx_output *output = (mx_output *)at;
        memset(output, 0, sizeof *output);
        output->level_shift = extreme(1, 62);
        output->score_bias = extreme(INT32_MIN, INT32_MAX);
        output->on_level = extreme(0, MX_LEVEL_MAX);
        output->off_level = extreme(0, output->on_level);
        output->lead_source = extreme(0, plan->sources - 1);
    }
    at = add_values(at, plan->outputs * streams, -(INT32_MAX / streams), INT32_MAX / streams);
    at = add_values(at, plan->scored * plan->outputs * 2 * streams, -MX_MAX_SCORE_WEIGHT,
                    MX_MAX_SCORE_WEIGHT);
    if (plan->version > MX_FIRST_CONFIG_VERSION)
        at = add_additions(at, plan);
    return (uint32_t)(at - words);
}

static uint32_t digest; /* of everything that came out, to compare one processor with another */

static void note(uint64_t value)
{
    digest = (digest ^ (uint32_t)value) * 16777619u + (digest >> 15);
}

/* Note ons and offs must alternate. Returns how many there were. */
static uint32_t follow(const mx_report *report, uint32_t *held)
{
    for (const mx_event *e = report->events; e < report->events + report->event_count; e++) {
        CHECK((*held >> e->output & 1) == (e->velocity == 0) && e->velocity <= 127);
        *held ^= 1u << e->output;
        note(e->sample + e->onset_lag + e->velocity);
    }
    for (int32_t o = 0; report->has_row && o < MX_MAX_OUTPUTS; o++)
        note((uint64_t)(report->row.level[o] + report->row.trigger[o] +
                        report->row.frequency_hz[o]));
    CHECK(!report->has_row || report->row.held == *held);
    return report->event_count;
}

static uint32_t play(const mx_config *config)
{
    const uint32_t channels = (uint32_t)config->plan->channels;
    void *memory = malloc(mx_pipeline_bytes(config));
    mx_pipeline *pipeline = mx_pipeline_start(memory, config, UINT32_MAX - 100);
    mx_report report;
    uint32_t held = 0, events = 0;
    for (uint32_t at = 0; at < FRAMES; events += follow(&report, &held)) {
        uint32_t frames = (uint32_t)random_within(1, (int32_t)(FRAMES - at));
        frames = mx_pipeline_feed(pipeline, counts + at * channels, frames, channels, &report);
        for (uint32_t i = 0; i < frames * (uint32_t)config->plan->sources; i++)
            note((uint32_t)mx_pipeline_sources(pipeline)[i]);
        at += frames;
    }
    mx_pipeline_release(pipeline, &report);
    follow(&report, &held);
    CHECK(held == 0);
    note(mx_pipeline_overloads(pipeline)->clipped);
    note(mx_pipeline_overloads(pipeline)->saturated);
    free(memory);
    return events;
}

int main(void)
{
    uint32_t events = 0;
    for (int32_t round = 0; round < 240; round++) {
        mx_config config;
        uint32_t count = choose_words();
        int32_t size = round % 2 ? INT32_MAX : 1 << random_within(4, 22);
        for (int32_t i = 0; i < FRAMES * MX_MAX_CHANNELS; i++)
            counts[i] = i % 9000 < 3000 ? 0 : i % 997 ? extreme(-size, size) : MX_MISSING;
        CHECK(!mx_config_open(&config, words, count - 1));
        CHECK(mx_config_open(&config, words, count));
        events += play(&config);

        const int32_t damaged = random_within(0, round % 3 ? 60 : (int32_t)count - 1);
        words[damaged] = extreme(INT32_MIN, INT32_MAX);
        if (mx_config_open(&config, words, count))
            play(&config);
    }
    CHECK(events > 1000);
    printf("digest %lx\n", (unsigned long)digest);
    return 0;
}
