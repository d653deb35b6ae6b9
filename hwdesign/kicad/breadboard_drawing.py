"""The one-channel version's schematic."""

from hwdesign.circuit.breadboard import SUPPLY
from hwdesign.circuit.netlist import GROUND
from hwdesign.kicad.drawing import DOWN, LEFT, RIGHT, At, Drawing, Note, Port, Schematic

_TITLE = "One-channel EMG breadboard"
_SYMBOLS = {
    "electrodes": At(18, 46, mirror="y"),
    "plus limit": At(38, 26, 90),
    "plus RF": At(46, 31),
    "minus limit": At(38, 46, 90),
    "minus RF": At(46, 53),
    "amplifiers": At(64, 48),
    "first gain": At(82, 32, text=LEFT),
    "first stage": At(96, 32),
    "high-pass C": At(113, 32, 90),
    "high-pass R": At(120, 39),
    "amplifiers/4": At(140, 34),
    "feedback R": At(141, 48, 90),
    "feedback C": At(141, 58, 90),
    "second gain": At(132, 65, text=LEFT),
    "divider top": At(156, 34, 90),
    "divider bottom": At(163, 38),
    "anti-alias": At(173, 38),
    "teensy": At(204, 62, mirror="y"),
    "driver input": At(80, 88, 90),
    "amplifiers/2": At(58, 90, 180, text=DOWN),
    "compensation R": At(66, 76, 90),
    "compensation C": At(54, 76, 90),
    "driver limit 1": At(42, 90, 90),
    "driver limit 2": At(31, 90, 90),
    "half top": At(108, 105),
    "half bottom": At(108, 115),
    "half filter": At(120, 113),
    "amplifiers/3": At(142, 111),
    "amplifiers/5": At(184, 111),
    "bypass": At(202, 111),
}

SCHEMATIC = Schematic(
    "myomix-1",
    _TITLE,
    {GROUND: "power:GND", SUPPLY: "power:VCC"},
    [
        Drawing(
            _TITLE,
            "",
            _SYMBOLS,
            {"MID": Port(156, 111, RIGHT)},
            {SUPPLY: Port(208, 107, RIGHT), GROUND: Port(208, 115, RIGHT)},
            apart={role: ["MID"] for role in ("first stage", "high-pass R", "second gain")}
            | {"amplifiers/2": ["MID"]},
            notes=[
                Note(14, 13, "Electrodes and protection", heading=True),
                Note(84, 13, "First stage", heading=True),
                Note(116, 13, "High-pass and second stage", heading=True),
                Note(30, 102, "Right-leg driver", heading=True),
                Note(124, 94, "Half supply", heading=True),
                Note(14, 118, "While worn, power it from a battery or through a USB isolator."),
                Note(14, 122, "Read docs/safety.md first. Never bridge a resistor in a lead."),
            ],
        )
    ],
)
