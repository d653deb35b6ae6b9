"""How a schematic is laid out. The circuit says what joins what; a drawing says only where.

Positions are in steps of 1.27 mm from the top left of an A4 sheet, which is 233 by 165.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from hwdesign.kicad.geometry import Box, turned

STEP = 1.27
LEFT, RIGHT, UP, DOWN = -1 + 0j, 1 + 0j, -1j, 1j
_NOWHERE = Box(0, 0, 0, 0)


@dataclass(frozen=True)
class At:
    """A symbol's place. Resistors and the like turn end for end to suit their wires."""

    x: int
    y: int
    angle: int = 0
    mirror: Literal["", "x", "y"] = ""  # "x" swaps top and bottom
    text: complex = 0j  # the side for its reference and value, if not the usual one

    def orient(self, offset: complex) -> complex:
        offset = turned(offset, self.angle)
        return {"": offset, "x": offset.conjugate(), "y": -offset.conjugate()}[self.mirror]

    def place(self, millimetres: complex) -> complex:
        return complex(self.x, self.y) + self.orient(millimetres) / STEP


@dataclass(frozen=True)
class Port:
    """Where a net's label or power symbol stands, and the way that it points."""

    x: int
    y: int
    points: complex


@dataclass(frozen=True)
class Note:
    x: int
    y: int
    text: str
    heading: bool = False


@dataclass(frozen=True)
class Drawing:
    title: str
    block: str  # empty for the whole circuit
    symbols: Mapping[str, At]  # by role; "role/2" is a package's second unit
    # By net. A rail that has a port is drawn as a wire; any other has a symbol at each pin.
    ports: Mapping[str, Port] = field(default_factory=dict)
    # Tells the ERC that a net is fed through a part that it takes for passive.
    flags: Mapping[str, Port] = field(default_factory=dict)
    # By role: nets that take a label or power symbol at that part's pin, and no wire.
    apart: Mapping[str, Collection[str]] = field(default_factory=dict)
    notes: Sequence[Note] = ()
    box: Box = _NOWHERE  # on the first sheet


@dataclass(frozen=True)
class Schematic:
    name: str  # of its files
    title: str
    rails: Mapping[str, str]  # net -> its power symbol
    drawings: Sequence[Drawing]
    # With several drawings, the first sheet is a block diagram.
    arrows: Sequence[Sequence[complex]] = ()
    notes: Sequence[Note] = ()
