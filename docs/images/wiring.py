"""Draws wiring.png, beside this file, with the pins that the firmware uses."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyBboxPatch, Polygon, Rectangle

from myomix._base.native import lib

RED, BLACK, BLUE, GREEN, GREY = "#c62828", "#222222", "#1565c0", "#2e7d32", "#777777"
# Seen from above with USB at the top. A Teensy 4.1 has more pins below these.
LEFT = ["GND", *map(str, range(13))]
RIGHT = ["Vin", "GND", "3.3V", *map(str, range(23, 12, -1))]
EDGE = 3.0

figure = Figure(figsize=(11, 7.2))
axes = figure.add_axes((0, 0, 1, 1), xlim=(-17, 19), ylim=(-17.6, 6), aspect="equal")
axes.set_axis_off()


def text(x, y, words, color=BLACK, ha="center", size=10, **style):
    axes.text(x, y, words, color=color, ha=ha, va="center", size=size, zorder=5, **style)


def wire(color, *points):
    axes.plot(*zip(*points, strict=True), color=color, linewidth=2, zorder=2)


def dot(color, x, y):
    axes.add_patch(Circle((x, y), 0.17, color=color, zorder=4))


def box(left, bottom, width, height, fill):
    shape = FancyBboxPatch((left, bottom), width, height, "round,pad=0,rounding_size=0.3")
    shape.set(facecolor=fill, edgecolor=BLACK, zorder=1)
    axes.add_patch(shape)


def resistor(x, y, value):
    axes.add_patch(Rectangle((x - 1, y - 0.35), 2, 0.7, fc="white", ec=BLACK, zorder=3))
    text(x, y - 0.03, value, size=9)


def left(pin):
    return -EDGE, -LEFT.index(str(pin))


def right(pin):
    return EDGE, -RIGHT.index(str(pin))


def draw_teensy():
    box(-EDGE - 0.55, -13.6, 2 * EDGE + 1.1, 14.3, GREEN)
    box(-1.1, -0.8, 2.2, 2, "#cccccc")
    text(0, 0.2, "USB")
    text(0, -6.5, "Teensy 4.0 or 4.1", "white", size=12, rotation=90, weight="bold")
    box(-0.4, -11.9, 0.8, 0.8, "white")
    text(0, -12.6, "program", "white", size=8)
    for side, names in ((-1, LEFT), (1, RIGHT)):
        for row, name in enumerate(names):
            axes.add_patch(Circle((side * EDGE, -row), 0.28, fc="#f3d27a", ec=BLACK, zorder=4))
            text(side * (EDGE - 0.45), -row, name, "white", "left" if side < 0 else "right", 9)
    wire(GREY, (0, 1.2), (0, 3.6))
    box(-4, 3.6, 8, 1.7, "#fff3c4")
    text(0, 4.45, "Power bank, or a laptop on\nbattery with no other cable")
    text(4, 0.15, "Vin is 5 V: connect nothing", RED, "left", weight="bold")


def draw_sensors():
    supply, ground, edge = 16.6, 17.6, 10.4
    lowest = -15.2
    wire(RED, right("3.3V"), (supply, right("3.3V")[1]), (supply, lowest + 0.45))
    wire(BLACK, right("GND"), (ground, right("GND")[1]), (ground, lowest - 0.45))
    for channel, y, turn in ((7, -5, 6), (1, -11, 6), (0, lowest, 6)):
        pin = right(lib.mx_channel_pin(channel))
        wire(BLUE, pin, (turn, pin[1]), (turn, y), (edge, y))
        box(edge, y - 1.1, 5.2, 2.2, "#e3effc")
        text(edge + 2.7, y, f"Sensor {channel + 1}", weight="bold")
        text(edge + 0.15, y, "out", ha="left", size=9)
        text(edge - 0.3, y + 0.5, f"pin {lib.mx_channel_pin(channel)} (A{channel})", BLUE, "right")
        for color, rail, offset, sign in (
            (RED, supply, 0.45, "+"),
            (BLACK, ground, -0.45, "\u2212"),
        ):
            wire(color, (edge + 5.2, y + offset), (rail, y + offset))
            dot(color, rail, y + offset)
            text(edge + 4.8, y + offset, sign, color, size=12)
    first, last = lib.mx_channel_pin(2), lib.mx_channel_pin(6)
    text(10.2, -8, f"Sensors 3 to 7 likewise, on pins {first} to {last}", GREY)
    text(11, -2.5, "3.3 V to every sensor", RED)


def draw_midi():
    x, y = left(lib.MX_PIN_MIDI_OUT)
    box(-16.4, y - 0.9, 6.4, 4.7, "#f1f1f1")
    text(-13.2, y + 3.1, "MIDI out (optional)", weight="bold")
    text(-10.2, y + 1.5, "DIN pin 4, or TRS ring", ha="right")
    text(-10.2, y, "DIN pin 5, or TRS tip", ha="right")
    text(-13.2, y + 4.9, "Leave DIN pin 2 and\nthe TRS sleeve open", GREY)
    wire(BLUE, (x, y), (-10, y))
    resistor(-8.3, y, "47 Ω")
    wire(RED, (-10, y + 1.5), (-6.4, y + 1.5), (-6.4, y + 2.6))
    resistor(-8.3, y + 1.5, "47 Ω")
    text(-6.4, y + 3.1, "to 3.3V", RED)


def draw_controls():
    ground = -14.5
    wire(BLUE, left(lib.MX_PIN_BUTTON), (-6.4, left(lib.MX_PIN_BUTTON)[1]), (-6.4, -6), (-10, -6))
    dot(BLUE, -10, -6)
    dot(BLACK, -11.4, -6)
    wire(BLACK, (-9.8, -5.5), (-11.6, -5.5))
    wire(BLACK, (-10.7, -5.5), (-10.7, -5))
    wire(BLACK, (-11.4, -6), (ground, -6), (ground, -12))
    text(-10.5, -6.9, "Button (optional)")
    wire(BLUE, left(lib.MX_PIN_LED), (-5, left(lib.MX_PIN_LED)[1]), (-5, -9.5), (-10.2, -9.5))
    resistor(-7.5, -9.5, "1 kΩ")
    axes.add_patch(Polygon([(-10.2, -9), (-10.2, -10), (-11.2, -9.5)], color="#f9a825", zorder=3))
    wire(BLACK, (-11.2, -9), (-11.2, -10))
    wire(BLACK, (-11.2, -9.5), (ground, -9.5))
    dot(BLACK, ground, -9.5)
    text(-9.3, -10.8, "LED (optional), long leg\ntowards the resistor")
    text(ground, -12.6, "to GND")


draw_teensy()
draw_sensors()
draw_midi()
draw_controls()
text(-6, -15.6, "More than 3.3 V on a numbered pin can destroy the Teensy.", RED, weight="bold")
figure.savefig(Path(__file__).with_suffix(".png"), dpi=90)
