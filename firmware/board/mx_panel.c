#include "mx_panel.h"

enum {
    PULL_UP_US = 1000,
    LOG2_BIT_US = 16
};

static bool is_down(const mx_panel *panel)
{
    return !panel->hal->pin_read(panel->hal->context, MX_PIN_BUTTON);
}

void mx_panel_start(mx_panel *panel, const mx_hal *hal)
{
    panel->hal = hal;
    hal->pin_setup(hal->context, MX_PIN_LED, MX_PIN_OUTPUT_LOW);
    hal->pin_setup(hal->context, MX_PIN_BUTTON, MX_PIN_INPUT_PULL_UP);
    /* This takes the pin from the MIDI UART, which the shell has started and which only sends. */
    hal->pin_setup(hal->context, MX_PIN_BATTERY, MX_PIN_INPUT_PULL_UP);
    hal->delay_us(hal->context, PULL_UP_US);
    panel->is_pressed = is_down(panel);
}

void mx_panel_use_own_led(mx_panel *panel, bool is_free)
{
    panel->has_own_led = is_free;
    if (is_free)
        panel->hal->pin_setup(panel->hal->context, MX_PIN_OWN_LED,
                              panel->is_lit ? MX_PIN_OUTPUT_HIGH : MX_PIN_OUTPUT_LOW);
}

void mx_panel_show(mx_panel *panel, uint32_t pattern, uint32_t now_us)
{
    const mx_hal *hal = panel->hal;
    const bool is_lit = pattern >> (now_us >> LOG2_BIT_US) % 32 & 1;
    if (is_lit == panel->is_lit)
        return;
    panel->is_lit = is_lit;
    hal->pin_write(hal->context, MX_PIN_LED, is_lit);
    if (panel->has_own_led)
        hal->pin_write(hal->context, MX_PIN_OWN_LED, is_lit);
}

bool mx_panel_was_pressed(mx_panel *panel)
{
    panel->contrary_steps = is_down(panel) == panel->is_pressed ? 0 : panel->contrary_steps + 1;
    if (panel->contrary_steps < MX_DEBOUNCE_STEPS)
        return false;
    panel->contrary_steps = 0;
    panel->is_pressed = !panel->is_pressed;
    return panel->is_pressed;
}

bool mx_panel_watch_battery(mx_panel *panel)
{
    const bool is_low = !panel->hal->pin_read(panel->hal->context, MX_PIN_BATTERY);
    panel->battery_steps = is_low == panel->is_battery_low ? 0 : panel->battery_steps + 1;
    if (panel->battery_steps < MX_BATTERY_STEPS)
        return false;
    panel->battery_steps = 0;
    panel->is_battery_low = is_low;
    return true;
}
