"""A circuit as a list of parts, from which the simulations and the board are both made."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

GROUND = "GND"


@dataclass(frozen=True)
class Part:
    reference: str  # "R101"
    value: str  # as printed: "49.9k", "INA118"
    maker: str
    number: str  # the maker's, to order by
    symbol: str  # KiCad's "Library:Name"
    footprint: str  # KiCad's "Library:Name"
    pins: Mapping[str, str]  # pin number -> net. A pin that is left out is unconnected.
    block: str  # "channel 3", "driver", "supply"
    role: str  # its job, unique in its block and the same in every channel
    kind: str  # what simulates it: "resistor", "capacitor", "header", "INA118"
    amount: float = 0.0  # ohms or farads
    tolerance: float = 0.0  # 0.01 is 1 %
    fitted: bool = True
    note: str = ""  # for the parts list and the schematic
    # A header's jumper positions: the name to print beside each -> the pins that it joins.
    positions: Mapping[str, tuple[str, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Circuit:
    name: str
    parts: tuple[Part, ...]

    def __post_init__(self) -> None:
        names = [part.reference for part in self.parts]
        names += [f"{part.block}: {part.role}" for part in self.parts]
        if twice := [name for name, count in Counter(names).items() if count > 1]:
            raise ValueError(f"{self.name} has more than one {', '.join(twice)}.")

    def blocks(self) -> dict[str, list[Part]]:
        found: dict[str, list[Part]] = {}
        for part in self.parts:
            found.setdefault(part.block, []).append(part)
        return found

    def nets(self) -> dict[str, list[tuple[Part, str]]]:
        """Each net's parts and their pin numbers."""
        found: dict[str, list[tuple[Part, str]]] = {}
        for part in self.parts:
            for pin, net in part.pins.items():
                found.setdefault(net, []).append((part, pin))
        return found

    def part(self, block: str, role: str) -> Part:
        return {(part.block, part.role): part for part in self.parts}[block, role]

    def changed(self, role: str, **fields: Any) -> "Circuit":
        """A copy in which every part with this role has other fields, to try a change."""
        if not any(part.role == role for part in self.parts):
            raise KeyError(role)
        parts = (replace(part, **fields) if part.role == role else part for part in self.parts)
        return Circuit(self.name, tuple(parts))
