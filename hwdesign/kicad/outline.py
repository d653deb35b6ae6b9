"""The board's size, and where its parts meet a case. Standard library only.

Millimetres, seen from the parts' side: x to the right of the left edge, y down from the top edge,
z up from the board's face. The electrodes are at the bottom. Heights are nominal, not measured.
"""

from dataclasses import dataclass

WIDTH, HEIGHT, THICKNESS = 84.0, 76.0, 1.6
CORNER_RADIUS = 3.0

HOLE_DIAMETER = 2.7  # M2.5, with room for a 5.5 mm head or spacer
HOLES = ((3.3, 23.0), (80.7, 3.3), (3.3, 72.7), (80.7, 72.7))

STACK_GAP = 12.0  # the spacers, from one board's face to the back of the next
ABOVE = 17.0  # the top of a Teensy in its sockets
BELOW = 8.5  # the stacking sockets' tails, which the lowest board may have cut off
BELOW_CUT = 2.5  # all other leads

CHANNEL_PITCH = 7.62
FIRST_CHANNEL_X = 10.414
DRIVER_X = 72.4
AUX_PITCH = 8.89
LAST_AUX_Y = 37.3  # AUX3 is at the top
SWEEP_Y = 29.4
TEENSY = (2.4, 10.4)  # between the first pins of its two rows
# These stand clear of the pins of a Teensy 4.1, which reaches to x = 62.1.
MIDI_Y, SWITCH_Y, BATTERY_X = 14.8, 25.9, 71.0
BUTTON = (78.0, 34.5)
BUTTON_TOP = 4.3
LED = (70.7, 34.5)


@dataclass(frozen=True)
class Opening:
    """What a wall must leave free for a plug or a finger."""

    name: str
    edge: str  # "left", "right", "top" or "bottom"
    centre: float  # along that edge: an x or a y
    width: float
    bottom: float
    top: float
    overhang: float  # how far the part itself stands out from the edge
    every_board: bool = False  # or only the one with the Teensy, which is on top


OPENINGS = (
    Opening(
        "electrodes",
        "bottom",
        FIRST_CHANNEL_X + 3.5 * CHANNEL_PITCH,
        7 * CHANNEL_PITCH + 6.0,
        -0.3,
        5.6,
        6.0,
        every_board=True,
    ),
    Opening("driver", "bottom", DRIVER_X, 8.6, -0.3, 3.1, 6.0),
    Opening("auxiliary", "left", LAST_AUX_Y + 1.5 * AUX_PITCH, 3 * AUX_PITCH + 8.6, -0.3, 3.1, 6.0),
    Opening("sweep", "left", SWEEP_Y, 6.0, -0.3, 3.1, 6.0),
    Opening("USB", "left", TEENSY[1], 12.0, 10.0, 18.0, 0.0),
    Opening("MIDI", "right", MIDI_Y, 10.0, -2.5, 7.5, 1.8),
    Opening("switch", "right", SWITCH_Y, 9.0, 0.0, 7.5, 1.1),  # a fingertip must reach in
    Opening("battery", "top", BATTERY_X, 7.0, 0.0, 5.5, 0.0),
)
