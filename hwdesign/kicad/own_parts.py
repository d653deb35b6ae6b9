"""The symbols and the footprint that KiCad's libraries lack."""

from collections.abc import Sequence

from hwdesign.kicad.geometry import Box, xy
from hwdesign.kicad.sexpr import Node, Text, effects, stroke

LIBRARY = "myomix"
PITCH = 2.54

# The 28 edge pins that Teensy 4.0 and 4.1 share, from the USB end. Seen from above with the USB
# socket on the left, the first row is the near one.
TEENSY_ROWS = (
    ("GND1", *map(str, range(13))),
    ("VIN", "GND2", "3V3", *map(str, range(23, 12, -1))),
)
_TEENSY_USES = {1: "1/TX1", 11: "11/MOSI", 12: "12/MISO", 13: "13/SCK"}


def _pin(number: str, name: str, kind: str, at: complex, angle: int, length: float = PITCH) -> Node:
    texts = [["name", Text(name), effects(1.27)], ["number", Text(number), effects(1.27)]]
    return ["pin", kind, "line", ["at", *xy(at), angle], ["length", length], *texts]


def _symbol(name: str, about: str, options: Sequence[Node], items: Sequence[Node]) -> Node:
    texts = {"Reference": "U", "Value": name, "Footprint": "", "Description": about}
    fields = [
        ["property", Text(key), Text(text), ["at", 0, -2 * row, 0], effects(1.27, hidden=row > 1)]
        for row, (key, text) in enumerate(texts.items())
    ]
    usual = [["in_bom", True], ["on_board", True]]
    return [
        "symbol",
        Text(name),
        *options,
        *usual,
        *fields,
        ["symbol", Text(f"{name}_1_1"), *items],
    ]


def _ina118() -> Node:
    """The gain pins stand between the inputs, with room for the resistor."""
    corners = [["xy", *corner] for corner in ((-7.62, 10.16), (10.16, 0), (-7.62, -10.16))]
    fill = ["fill", ["type", "background"]]
    items = [
        ["polyline", ["pts", *corners, corners[0]], stroke(0.254), fill],
        _pin("3", "+", "input", -10.16 + 7.62j, 0),
        _pin("8", "RG", "passive", -10.16 + 5.08j, 0),
        _pin("1", "RG", "passive", -10.16 - 5.08j, 0),
        _pin("2", "-", "input", -10.16 - 7.62j, 0),
        _pin("7", "V+", "power_in", -2.54 + 10.16j, 270, 2.9),
        _pin("4", "V-", "power_in", -2.54 - 10.16j, 90, 2.9),
        _pin("5", "REF", "input", 3.81 - 10.16j, 90, 6.5),
        _pin("6", "~", "output", 12.7, 180),
    ]
    return _symbol("INA118", "Instrumentation amplifier", [["pin_names", ["offset", 0.3]]], items)


def _teensy() -> Node:
    box = [["start", -10.16, 20.32], ["end", 10.16, -22.86], stroke(0.254)]
    items = [
        ["rectangle", *box, ["fill", ["type", "background"]]],
        _pin("VIN", "VIN", "power_in", -2.54 + 22.86j, 270),
        _pin("3V3", "3V3", "power_out", 5.08 + 22.86j, 270),
        _pin("GND1", "GND", "power_in", -1.27 - 25.4j, 90),
        _pin("GND2", "GND", "power_in", 1.27 - 25.4j, 90),
    ]
    for number in range(24):
        name = _TEENSY_USES.get(number, str(number))
        x, row, angle = (-12.7, number, 0) if number < 13 else (12.7, 25 - number, 180)
        at = complex(x, 15.24 - row * PITCH)
        items.append(_pin(str(number), name, "bidirectional", at, angle))
    about = "Teensy 4.0 or 4.1, by the pins that they share"
    return _symbol("Teensy4", about, [["pin_numbers", ["hide", True]]], items)


def symbols() -> dict[str, Node]:
    return {"INA118": _ina118(), "Teensy4": _teensy()}


def _rectangle(box: Box, layer: str, width: float) -> Node:
    ends = [["start", box.left, box.top], ["end", box.right, box.bottom]]
    return ["fp_rect", *ends, stroke(width, "solid"), ["fill", False], ["layer", Text(layer)]]


def _teensy_socket() -> Node:
    """Two 14-way sockets. The origin is between their first pins; low parts fit between them."""
    node: Node = ["footprint", Text("Teensy4_Socket"), ["version", 20241229]]
    node += [["generator", Text("myomix")], ["layer", Text("F.Cu")], ["attr", "through_hole"]]
    for key, layer in (("Reference", "F.SilkS"), ("Value", "F.Fab")):
        place = [["at", 16.51, 0, 0], ["layer", Text(layer)], effects(1.0, stroke=0.15)]
        node.append(["property", Text(key), Text(key), *place])
    for pins in (14, 24):
        node.append(_rectangle(Box(-1.27, -8.89, (pins - 0.5) * PITCH, 8.89), "F.Fab", 0.1))
    for y, row in zip((7.62, -7.62), TEENSY_ROWS, strict=True):
        socket = Box(0, y, 13 * PITCH, y)
        node.append(_rectangle(socket.grown(1.33), "F.SilkS", 0.12))
        node.append(_rectangle(socket.grown(1.6), "F.CrtYd", 0.05))
        for index, name in enumerate(row):
            shape = "rect" if name == "GND1" else "circle"
            size = [["at", index * PITCH, y], ["size", 1.7, 1.7], ["drill", 1.0]]
            layers = ["layers", Text("*.Cu"), Text("*.Mask")]
            node.append(["pad", Text(name), "thru_hole", shape, *size, layers])
    return node


def footprints() -> dict[str, Node]:
    return {"Teensy4_Socket": _teensy_socket()}
