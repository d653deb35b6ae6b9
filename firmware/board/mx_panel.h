/* The LED, the button and the battery's monitor. docs/front-ends.md shows the patterns. */
#ifndef MX_PANEL_H
#define MX_PANEL_H

#include "mx_hal.h"

enum {
    MX_PANEL_STEP_US = 5000,
    MX_DEBOUNCE_STEPS = 4,
    MX_BATTERY_STEPS = 400 /* so that a dip under load is no warning */
};

/* One bit for each sixteenth of a second, from the lowest, repeating after two seconds. */
#define MX_LED_OFF 0x00000000u
#define MX_LED_ON 0xFFFFFFFFu
#define MX_LED_ONE_FLASH 0x00010000u
#define MX_LED_TWO_FLASHES 0x00110000u
#define MX_LED_THREE_FLASHES 0x01110000u
#define MX_LED_LONG_FLASH 0xFFFF0000u
#define MX_LED_SLOW_BLINK 0x0F0F0F0Fu
#define MX_LED_FAST_BLINK 0x55555555u

typedef struct {
    const mx_hal *hal;
    uint32_t contrary_steps; /* for which the button has differed from `is_pressed` */
    uint32_t battery_steps;  /* the same for the monitor and `is_battery_low` */
    bool is_pressed, is_battery_low, is_lit, has_own_led;
} mx_panel;

void mx_panel_start(mx_panel *panel, const mx_hal *hal);

/* Whether the Teensy's own LED is free to copy the other. */
void mx_panel_use_own_led(mx_panel *panel, bool is_free);

void mx_panel_show(mx_panel *panel, uint32_t pattern, uint32_t now_us);

/* Call once a step. Returns whether the button has just gone down. */
bool mx_panel_was_pressed(mx_panel *panel);

/* Call once a step. Returns whether `is_battery_low` has just changed. */
bool mx_panel_watch_battery(mx_panel *panel);

#endif
