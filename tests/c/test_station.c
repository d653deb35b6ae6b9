/* The standalone board: storage, LED, button, watchdog, and the ways of stopping. */
#include "check.h"
#include "host.h"

static bench board;
static const mx_status *status;

static void start(void)
{
    CHECK(!board.chips.violations);
    bench_start(&board, 0, 0);
    /* Small, so that thousands of restarts are quick. */
    board.hal.capacity.ring_bytes = 1024;
    board.hal.capacity.settings_bytes = 2048;
    board.hal.capacity.pipeline_bytes = board.hal.capacity.queue_bytes = 8192;
    bench_power_up(&board);
    status = mx_station_status(board.station);
}

/* Noise of that many codes. Returns how often the LED was lit anew. */
static uint32_t run(uint32_t milliseconds, int32_t size)
{
    uint32_t flashes = 0;
    while (milliseconds--) {
        const int32_t code = 2048 + random_within(-size, size);
        const bool was_lit = board.levels[MX_PIN_LED];
        bench_run(&board, &code, 1, 0);
        flashes += board.levels[MX_PIN_LED] && !was_lit;
        CHECK(board.levels[MX_PIN_OWN_LED] == board.levels[MX_PIN_LED]);
    }
    return flashes;
}

static int sounding(void)
{
    int notes = 0;
    for (uint32_t at = 0; at < board.midi.count; at++)
        notes += (board.midi.bytes[at] == 0x90) - (board.midi.bytes[at] == 0x80);
    return notes;
}

static void hold_a_note(void)
{
    run(1000, 4);
    run(200, 400);
    CHECK(sounding() == 1 && board.levels[MX_PIN_LED]);
}

/* Settings that serve as profile or front end, and that differ in their scale and their length. */
static uint32_t variant(blob *settings, uint32_t number)
{
    copy_defaults(settings);
    front_end_of(settings)->scale += number;
    uint32_t *section = settings->words + settings->count / 4;
    section[0] = 99;
    section[1] = 4 * (number % 2 ? 9 : 2);
    memset(section + 2, (int)number, section[1]);
    settings->count += 8 + section[1];
    return seal(settings);
}

static bool holds(uint32_t type, uint32_t number)
{
    blob settings;
    const uint32_t crc = variant(&settings, number);
    if (type == MX_COMMIT)
        return status->settings_crc == (number ? crc : 0);
    return status->board.scale == front_end_of(&settings)->scale;
}

static void test_a_cut_at_every_byte_leaves_the_old_or_the_new(uint32_t type, bool is_in_place)
{
    static bench_slot before[MX_STORE_SLOTS];
    blob settings;
    start();
    board.cut_keeps_old_bytes = is_in_place;
    for (uint32_t number = 1; number <= 3; number++) { /* into no slot, an empty one, an old one */
        variant(&settings, number);
        memcpy(before, board.slots, sizeof before);
        const uint32_t bytes = MX_STORE_HEAD_BYTES + settings.count;
        for (uint32_t cut = 1; cut <= bytes + 1; cut++) {
            for (uint32_t slot = 0; slot < MX_STORE_SLOTS; slot++) {
                board.slots[slot].count = before[slot].count;
                memcpy(board.slots[slot].bytes, before[slot].bytes, before[slot].count);
            }
            bench_power_up(&board);
            board.bytes_until_cut = cut;
            CHECK(store(&board, type, &settings) == (cut <= bytes ? MX_NOT_STORED : MX_OK));
            bench_power_up(&board);
            CHECK(holds(type, number) || (cut <= bytes && holds(type, number - 1)));
        }
    }
}

static void test_a_second_cut_cannot_take_the_last_whole_copy(void)
{
    blob settings;
    start();
    variant(&settings, 1);
    put_record(&board, 0, UINT32_MAX, &settings);
    bench_power_up(&board);
    variant(&settings, 2);
    for (int cut = 0; cut < 3; cut++) {
        board.bytes_until_cut = 100;
        store(&board, MX_COMMIT, &settings);
        bench_power_up(&board);
        CHECK(holds(MX_COMMIT, 1));
    }
    CHECK(store(&board, MX_COMMIT, &settings) == MX_OK); /* The sequence wraps. */
    bench_power_up(&board);
    CHECK(holds(MX_COMMIT, 2));

    board.is_storage_stuck = true; /* It claims to write, and does not. */
    variant(&settings, 3);
    CHECK(store(&board, MX_COMMIT, &settings) == MX_NOT_STORED && holds(MX_COMMIT, 2));
    CHECK(store(&board, MX_CONFIGURE, &settings) == MX_NOT_STORED && holds(MX_CONFIGURE, 0));
    hold_a_note();
}

static void test_the_storage_test_and_a_repeated_request_change_nothing(void)
{
    blob settings;
    const mx_test test = {MX_TEST_STORAGE};
    start();
    const uint32_t crc = variant(&settings, 1);
    CHECK(store(&board, MX_CONFIGURE, &settings) == MX_OK);
    CHECK(ask(&board, MX_CONFIGURE, &crc, sizeof crc) == MX_OK &&
          !board.slots[3].count != !board.slots[2].count);
    CHECK(ask(&board, MX_TEST, &test, sizeof test) == MX_OK);
    bench_power_up(&board);
    CHECK(holds(MX_CONFIGURE, 1) && !status->health.front_end_fault);
}

/* Half are damaged under their CRC, and half are nonsense with a right one. */
static void test_no_stored_bytes_keep_it_from_answering(void)
{
    uint32_t faults = 0;
    for (int trial = 0; trial < 600; trial++) {
        blob settings;
        start();
        for (uint32_t slot = 0; slot < MX_STORE_SLOTS; slot++) {
            copy_defaults(&settings);
            for (int change = 0; change < 4; change++)
                settings.words[random_within(0, (int32_t)settings.count / 4 - 1)] =
                    (uint32_t)(random_bits() >> random_within(32, 63));
            seal(&settings);
            put_record(&board, slot, (uint32_t)random_bits(), &settings);
            board.slots[slot].bytes[random_within(4, 40)] ^= (uint8_t)(trial % 2);
        }
        bench_power_up(&board);
        faults += status->load_fault && status->health.front_end_fault;
        const int32_t inputs[MX_MAX_CHANNELS + MX_MAX_AUX] = {0};
        bench_run(&board, inputs, 30, 0);
        variant(&settings, 1);
        CHECK(store(&board, MX_CONFIGURE, &settings) == MX_OK);
        CHECK(store(&board, MX_COMMIT, &settings) == MX_OK);
        bench_power_up(&board);
        CHECK(holds(MX_CONFIGURE, 1) && holds(MX_COMMIT, 1));
    }
    CHECK(faults > 300);
}

static void test_the_button_held_at_power_up_loads_nothing(void)
{
    blob settings;
    start();
    variant(&settings, 1);
    store(&board, MX_CONFIGURE, &settings);
    store(&board, MX_COMMIT, &settings);
    board.is_button_down = true;
    bench_power_up(&board);
    run(100, 4);
    CHECK(holds(MX_CONFIGURE, 0) && holds(MX_COMMIT, 0) && status->health.start == MX_SAFE_START);
    CHECK(!status->health.button_presses);
    board.is_button_down = false;
    bench_power_up(&board);
    CHECK(holds(MX_CONFIGURE, 1) && holds(MX_COMMIT, 1));
}

static void test_the_led_shows_the_state(void)
{
    enum {
        CYCLE_MS = 2097
    };
    blob settings;
    start();
    run(400, 4);
    CHECK(board.levels[MX_PIN_LED]);
    run(200, 4);
    CHECK(run(CYCLE_MS, 4) == 2);
    variant(&settings, 1);
    store(&board, MX_COMMIT, &settings);
    run(10, 4);
    CHECK(run(CYCLE_MS, 4) == 1);
    board.slots[0].bytes[50] ^= 1;
    board.slots[1].bytes[50] ^= 1;
    bench_power_up(&board);
    run(600, 4);
    CHECK(run(CYCLE_MS, 4) == 3);
    board.refuses_clock = true;
    bench_power_up(&board);
    run(600, 4);
    CHECK(run(CYCLE_MS, 4) == 16);
    CHECK(board.longest_unfed_us <= board.write_us);
}

static uint32_t lit_milliseconds(uint32_t milliseconds)
{
    uint32_t lit = 0;
    while (milliseconds--) {
        run(1, 4);
        lit += board.levels[MX_PIN_LED];
    }
    return lit;
}

static void test_a_low_battery_is_shown_and_a_dip_is_not(void)
{
    start();
    for (int edge = 0; edge < 6; edge++) {
        board.is_battery_low = !board.is_battery_low;
        run(edge % 2 ? 20 : 1900, 4);
        CHECK(!status->health.warnings);
    }
    CHECK(lit_milliseconds(2097) < 150);
    board.is_battery_low = true;
    run(2100, 4);
    CHECK(status->health.warnings == MX_BATTERY_LOW && !status->health.fault);
    const uint32_t lit = lit_milliseconds(2097);
    CHECK(lit > 1030 && lit < 1070 && run(2097, 4) == 1);
    hold_a_note();
    CHECK(!board.to_host.count); /* It plays on, and tells no host that has not asked. */
    board.is_battery_low = false;
    run(2100, 4);
    CHECK(!status->health.warnings);
}

static void test_a_bouncing_button_counts_once(void)
{
    start();
    for (int edge = 0; edge < 200; edge++) {
        board.is_button_down = !board.is_button_down;
        run(edge % 2 ? 30 : 8, 4);
    }
    CHECK(!status->health.button_presses);
    for (int edge = 0; edge < 14; edge++) {
        board.is_button_down = !board.is_button_down;
        run(edge % 7 == 6 ? 300 : 2, 4);
    }
    CHECK(status->health.button_presses == 1);
}

static void test_every_way_of_stopping_releases_the_note(void)
{
    blob settings;
    const mx_test test = {MX_TEST_STORAGE};
    variant(&settings, 1);
    for (int way = 0; way < 7; way++) {
        start();
        hold_a_note();
        if (way == 0) {
            mx_station_stop(board.station);
            mx_station_stop(board.station);
            CHECK(!mx_station_poll(board.station) && !board.sampling && !board.levels[MX_PIN_LED]);
        } else if (way == 1) {
            board.is_button_down = true;
            run(30, 400);
        } else if (way == 2) {
            for (int ms = 0; ms < 120; ms++, board.now_us += 1000) /* The clock has stalled. */
                mx_station_poll(board.station);
        } else if (way == 3) {
            board.now_us += 60000; /* Interrupts were off for too long. */
            run(1, 400);
        } else if (way == 4) {
            ask(&board, MX_TEST, &test, sizeof test);
        } else {
            board.bytes_until_cut = 1; /* So the release has to come before the write. */
            store(&board, way == 5 ? MX_COMMIT : MX_CONFIGURE, &settings);
        }
        CHECK(sounding() == 0);
    }
}

static void test_midi_waits_for_the_shell_and_follows_a_watchdog_reset(void)
{
    const mx_test test = {MX_TEST_MIDI};
    start();
    hold_a_note();
    board.refuses_midi = true;
    run(500, 4);
    CHECK(sounding() == 1);
    board.refuses_midi = false;
    run(1, 4);
    CHECK(sounding() == 0);
    ask(&board, MX_TEST, &test, sizeof test);
    run(10, 4);
    CHECK(sounding() == 1);
    mx_station_stop(board.station);
    CHECK(sounding() == 0);

    board.hal.was_reset_by_watchdog = true;
    bench_power_up(&board);
    uint32_t silenced = 0;
    for (const uint8_t *m = board.midi.bytes; m < board.midi.bytes + board.midi.count; m += 3)
        silenced |= (uint32_t)(m[0] >> 4 == 0xB && m[1] == 123) << m[0] % 16;
    CHECK(silenced == 0xFFFF && status->health.start == MX_AFTER_WATCHDOG);
}

static void test_a_script_gets_the_latest_events(void)
{
    mx_event event;
    start();
    run(500, 4);
    for (int note = 0; note < MX_STATION_EVENTS; note++) {
        run(200, 400);
        CHECK(mx_station_row(board.station)->held && mx_station_row(board.station)->level[0]);
        run(500, 4);
    }
    uint32_t taken = 0;
    for (; mx_station_next_event(board.station, &event); taken++)
        CHECK((event.velocity == 0) == (taken % 2 == 1));
    CHECK(taken == MX_STATION_EVENTS && status->next_sample - event.sample < 500);
}

static void test_its_memory_is_as_the_header_says(void)
{
    bench_start(&board, 0, 0);
    const mx_capacity *sizes = &board.hal.capacity;
    CHECK(mx_station_bytes(&board.hal) <= MX_STATION_OWN_BYTES + sizes->ring_bytes +
                                              sizes->pipeline_bytes + sizes->queue_bytes +
                                              2 * sizes->settings_bytes);
    board.hal.capacity.settings_bytes = 100;
    CHECK(!mx_station_bytes(&board.hal));
}

int main(void)
{
    test_its_memory_is_as_the_header_says();
    test_a_cut_at_every_byte_leaves_the_old_or_the_new(MX_COMMIT, false);
    test_a_cut_at_every_byte_leaves_the_old_or_the_new(MX_CONFIGURE, true);
    test_a_second_cut_cannot_take_the_last_whole_copy();
    test_the_storage_test_and_a_repeated_request_change_nothing();
    test_no_stored_bytes_keep_it_from_answering();
    test_the_button_held_at_power_up_loads_nothing();
    test_the_led_shows_the_state();
    test_a_low_battery_is_shown_and_a_dip_is_not();
    test_a_bouncing_button_counts_once();
    test_every_way_of_stopping_releases_the_note();
    test_midi_waits_for_the_shell_and_follows_a_watchdog_reset();
    test_a_script_gets_the_latest_events();
    CHECK(!board.chips.violations);
    return 0;
}
