"""The one-channel version's outputs. It has no board."""

from pathlib import Path

from hwdesign.circuit.breadboard import breadboard
from hwdesign.kicad import parts_list
from hwdesign.kicad.breadboard_drawing import SCHEMATIC
from hwdesign.kicad.documents import make_schematic
from hwdesign.kicad.parts_list import Line


def make(folder: Path) -> None:
    make_schematic(breadboard(), SCHEMATIC, folder)
    rows = parts_list.lines(breadboard())
    rows.append(Line(2, 0, "", "Teensy pins, 1x14", "Samtec", "TSW-114-07-G-S"))
    rows.append(Line(1, 0, "", "full-size breadboard, with wires", "any", ""))
    parts_list.write(folder / "parts.csv", rows, stacks=False)
