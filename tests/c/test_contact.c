/* A failed electrode is found, replaced and taken back, and no accepted setting overflows. */
#include <string.h>

#include "check.h"
#include "mx_contact.h"

enum {
    CHANNELS = 20,
    RATE_HZ = 1000,
    HOP = 2,
    BIT = 1 << MX_LOG_BITS,
    REST = 20 /* counts, either way */
};

static struct {
    mx_plan plan;
    mx_band band;
    int32_t shift, matrix[CHANNELS], rest;
    mx_output output;
    int32_t weight;
    mx_additions added;
    mx_electrode electrodes[CHANNELS];
} setup;

static mx_config config;
static mx_contact contact;
static uint64_t memory[2048];
static int32_t sizes[CHANNELS], given[CHANNELS], samples[CHANNELS];

/* Each channel's substitute is the next channel, less the echo of the one after that. */
static void choose(bool substitutes)
{
    mx_plan *p = &setup.plan;
    memset(&setup, 0, sizeof setup);
    p->version = MX_CONFIG_VERSION;
    p->rate_millihertz = 1000 * RATE_HZ;
    p->channels = CHANNELS;
    p->sources = p->outputs = p->bands = p->row_ticks = p->level_rows = 1;
    p->short_ticks = p->long_ticks = p->level_ceiling = 1;
    p->hop = HOP;
    p->timing.confirm_ticks = p->timing.release_ticks = p->timing.on_evidence = 1;
    p->timing.off_evidence = p->timing.switch_evidence = 1;
    p->block_ticks = 25;
    p->guard.enabled = p->guard.mutes = p->guard.stride = p->guard.mask_shift = 1;
    p->guard.hum_period = RATE_HZ / 10;
    p->contrast.evidence = p->contrast.slow_ticks = 2;
    setup.shift = setup.output.level_shift = 1;
    setup.added.substitutes = substitutes;
    setup.added.sharp_limit = setup.added.lone_limit = 2 * BIT;
    for (int32_t c = 0; c < CHANNELS; c++) {
        mx_electrode *e = &setup.electrodes[c];
        setup.matrix[c] = 1;
        sizes[c] = REST;
        e->rest = (MX_SAMPLE_BITS + 4) * BIT + BIT / 2;
        e->neighbours[0] = (int16_t)((c + 1) % CHANNELS);
        e->neighbours[1] = (int16_t)((c + 2) % CHANNELS);
        e->weights[0] = 1 << MX_ECHO_BITS;
        e->echoes[1] = -(1 << MX_ECHO_BITS);
    }
}

static bool start(void)
{
    const size_t bytes = sizeof setup - (setup.added.substitutes ? 0 : sizeof setup.electrodes);
    mx_arena arena = {(uint8_t *)memory, 0};
    if (!mx_config_open(&config, (const int32_t *)&setup, (uint32_t)(bytes / sizeof(int32_t))))
        return false;
    memset(&contact, 0, sizeof contact);
    mx_contact_start(&contact, &arena, &config);
    CHECK(arena.used <= sizeof memory);
    return true;
}

/* White noise of `sizes`. A negative size swings between the limits of a sample. */
static void play(int32_t frames)
{
    static int32_t frame;
    for (; frames; frames--, frame++) {
        for (int32_t c = 0; c < CHANNELS; c++)
            samples[c] = given[c] = sizes[c] >= 0
                                        ? random_within(-sizes[c], sizes[c]) * (1 << MX_SAMPLE_BITS)
                                    : (frame + c) % 2 ? MX_SAMPLE_MAX - random_within(0, 1)
                                                      : -MX_SAMPLE_MAX + random_within(0, 1);
        mx_contact_frame(&contact, samples);
        if (frame % HOP == HOP - 1)
            mx_contact_tick(&contact, given);
    }
}

static bool is_untouched(void)
{
    return memcmp(samples, given, sizeof given) == 0;
}

static void test_noise_is_left_out_until_it_ends(bool substitutes)
{
    choose(substitutes);
    CHECK(start());
    play(2 * RATE_HZ);
    CHECK(is_untouched());
    sizes[3] = sizes[17] = 10 * REST;
    play(64);
    CHECK(is_untouched() == !substitutes && !contact.failures.noisy);
    play(2 * RATE_HZ);
    CHECK(contact.failures.noisy == (1u << 3 | 1u << 17));
    CHECK(substitutes || (samples[3] == 0 && samples[17] == 0));

    for (int32_t c = 0; c < CHANNELS; c++) /* An effort hides the noise, which stays out. */
        sizes[c] = 10 * REST;
    play(5 * RATE_HZ);
    CHECK(contact.failures.noisy == (1u << 3 | 1u << 17));

    for (int32_t c = 0; c < CHANNELS; c++)
        sizes[c] = REST;
    play(RATE_HZ);
    CHECK(is_untouched() && !contact.failures.noisy);
}

static void test_a_flat_channel_is_its_neighbour_and_an_echo(void)
{
    choose(true);
    CHECK(start());
    sizes[0] = 0;
    play(2 * RATE_HZ);
    CHECK(contact.failures.flat == 1 && !contact.failures.noisy);
    const int32_t echoed = given[2];
    play(13);
    CHECK(samples[0] == given[1] - echoed);
    sizes[0] = REST;
    play(RATE_HZ / 5);
    CHECK(is_untouched() && !contact.failures.flat);
}

static void test_a_channel_that_was_too_quiet_is_not_noisy_once_it_is_sound(void)
{
    choose(false);
    CHECK(start());
    sizes[5] = 1;
    play(5 * RATE_HZ);
    sizes[5] = REST;
    play(2 * RATE_HZ);
    CHECK(is_untouched());
}

static void test_bounds(void)
{
    choose(true);
    setup.electrodes[7].neighbours[9] = CHANNELS;
    CHECK(!start());
    setup.electrodes[7].neighbours[9] = -1;
    CHECK(!start());
    choose(true);
    setup.plan.guard.mutes = 0;
    CHECK(!start());
}

static void test_nothing_overflows(void)
{
    for (int32_t round = 0; round < 30; round++) {
        choose(round % 3);
        setup.plan.rate_millihertz = 1000 * (round % 2 ? MX_MAX_RATE_HZ : MX_MIN_RATE_HZ);
        setup.added.sharp_limit = random_within(0, 1) * 32 * BIT;
        for (mx_electrode *e = setup.electrodes; e < setup.electrodes + CHANNELS; e++) {
            e->rest = random_within(0, 2) * 16 * BIT;
            for (int32_t k = 0; k < MX_NEIGHBOURS; k++) {
                e->neighbours[k] = (int16_t)random_within(0, CHANNELS - 1);
                e->weights[k] = e->echoes[k] = round % 4 < 2 ? INT16_MIN : INT16_MAX;
            }
        }
        CHECK(start());
        for (int32_t stretch = 0; stretch < 6; stretch++) {
            for (int32_t c = 0; c < CHANNELS; c++)
                sizes[c] = random_within(-1, 1) * (1 << random_within(0, 23));
            play(400);
            for (int32_t c = 0; c < CHANNELS; c++)
                CHECK(-MX_SAMPLE_MAX - 1 <= samples[c] && samples[c] <= MX_SAMPLE_MAX);
        }
    }
}

int main(void)
{
    test_noise_is_left_out_until_it_ends(false);
    test_noise_is_left_out_until_it_ends(true);
    test_a_flat_channel_is_its_neighbour_and_an_echo();
    test_a_channel_that_was_too_quiet_is_not_noisy_once_it_is_sound();
    test_bounds();
    test_nothing_overflows();
    return 0;
}
