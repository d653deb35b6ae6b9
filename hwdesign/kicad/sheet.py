"""One sheet of a schematic: its symbols, labels and wires."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from hwdesign.circuit.netlist import GROUND, Circuit, Part
from hwdesign.kicad import library
from hwdesign.kicad.drawing import DOWN, LEFT, RIGHT, STEP, UP, At, Drawing, Note, Schematic
from hwdesign.kicad.errors import DesignError
from hwdesign.kicad.geometry import Box, xy
from hwdesign.kicad.sexpr import Node, Text, effects, identifier, stroke
from hwdesign.kicad.wiring import Wiring

_PAGE = Box(10, 10, 224, 156)
_LETTER = 0.95  # steps that a letter takes
_ANGLES = {RIGHT: 0, UP: 90, LEFT: 180, DOWN: 270}
_REVERSIBLE = ("Device:R", "Device:C", "Device:L", "Device:FerriteBead_Small", "Switch:SW_Push")


def position(point: complex, *angle: int) -> Node:
    return ["at", *xy(point * STEP), *angle]


def line(kind: str, points: Sequence[complex], width: float = 0.0) -> Node:
    corners = [["xy", *xy(point * STEP)] for point in points]
    return [kind, ["pts", *corners], stroke(width), ["uuid", identifier(kind, points)]]


def note(text: Note) -> Node:
    style = effects(2.0, "left", "top", stroke=0.3) if text.heading else effects(1.5, "left", "top")
    place = position(complex(text.x, text.y), 0)
    return ["text", Text(text.text), place, style, ["uuid", identifier(text.x, text.y)]]


def fields(part: Part) -> dict[str, str]:
    """What a symbol and its footprint both carry."""
    shown = {"Reference": part.reference, "Value": part.value}
    return shown | {"Manufacturer": part.maker, "MPN": part.number}


def _text_box(text: str, start: complex, points: complex) -> Box:
    return Box.around([start, start + points * (len(text) * _LETTER)]).grown(0.6)


@dataclass(frozen=True)
class _Terminal:
    part: Part
    key: str
    number: str
    point: complex
    outward: complex

    @property
    def net(self) -> str:
        return self.part.pins.get(self.number, "")


@dataclass(frozen=True)
class _Unit:
    part: Part
    key: str  # in the drawing
    unit: int
    at: At

    def terminals(self) -> list[_Terminal]:
        """Pins that are stacked on one spot count once."""
        found: dict[complex, _Terminal] = {}
        for pin in sorted(library.pins(self.part.symbol, self.unit), key=lambda pin: pin.hidden):
            point = complex(*map(round, xy(self.at.place(pin.at))))
            terminal = _Terminal(
                self.part, self.key, pin.number, point, self.at.orient(pin.outward)
            )
            if pin.kind != "no_connect":
                found.setdefault(point, terminal)
        return list(found.values())

    def body(self) -> Box:
        return Box.around(map(self.at.place, library.body(self.part.symbol, self.unit).corners))


class Sheet:
    def __init__(self, circuit: Circuit, schematic: Schematic, drawing: Drawing, path: str) -> None:
        self.items: list[Node] = []
        self.symbols_used: set[str] = set()
        self._schematic, self._drawing, self._path = schematic, drawing, path
        self._wiring = Wiring(_PAGE)
        self._power_symbols = 0
        here = [part for part in circuit.parts if drawing.block in ("", part.block)]
        others = [part for part in circuit.parts if part not in here]
        self._leaving = {net for part in others for net in part.pins.values()}
        units = self._arrange(here)
        for unit in units:
            self._add_unit(unit)
        self._connect([terminal for unit in units for terminal in unit.terminals()])
        self.items += map(note, drawing.notes)

    def _arrange(self, parts: Sequence[Part]) -> list[_Unit]:
        places, units = dict(self._drawing.symbols), []
        for part in parts:
            for unit in library.units(part.symbol):
                key = part.role if unit == 1 else f"{part.role}/{unit}"
                if key not in places:
                    raise DesignError(f"The drawing of {part.block} has no place for {key!r}.")
                units.append(_Unit(part, key, unit, places.pop(key)))
        if places:
            raise DesignError(f"The circuit's {self._drawing.block} has no {', '.join(places)}.")
        for index, one in [*enumerate(units)] * 2:
            if one.part.symbol in _REVERSIBLE:
                others = [t for u in units if u.part is not one.part for t in u.terminals()]
                other_way = replace(one, at=replace(one.at, angle=(one.at.angle + 180) % 360))
                units[index] = min(one, other_way, key=lambda way: self._strain(way, others))
        return units

    def _strain(self, unit: _Unit, others: Sequence[_Terminal]) -> float:
        """Less when a part's pins face what they join."""
        total = 0.0
        for pin in unit.terminals():
            ends = [other.point for other in others if other.net == pin.net]
            if (port := self._drawing.ports.get(pin.net)) and not self._is_apart(pin):
                ends.append(complex(port.x, port.y))
            elif pin.net in self._schematic.rails or self._is_apart(pin):
                ends = [complex(unit.at.x, unit.at.y) + 50 * self._rail_points(pin.net)]
            total += min((abs(end - pin.point) for end in ends), default=0)
        return round(total, 6)

    def _is_apart(self, pin: _Terminal) -> bool:
        return pin.net in self._drawing.apart.get(pin.key, ())

    def _rail_points(self, net: str) -> complex:
        return UP if self._schematic.rails.get(net) == "power:VCC" else DOWN

    def _add_unit(self, unit: _Unit) -> None:
        part, body, terminals = unit.part, unit.body(), unit.terminals()
        self._wiring.wall(body.grown(0.4))
        for terminal in terminals:
            root = terminal.point - terminal.outward * 2
            self._wiring.wall(Box.around([terminal.point, root]))
        facing = {terminal.outward for terminal in terminals}
        side = unit.at.text or (RIGHT if facing <= {UP, DOWN} else UP)
        x, y = xy(body.centre)
        start, justify = {
            RIGHT: (complex(body.right + 0.8, y - 0.8), "left"),
            LEFT: (complex(body.left - 0.8, y - 0.8), "right"),
            UP: (complex(x, body.top - 2.7), ""),
            DOWN: (complex(x, body.bottom + 1.2), ""),
        }[side]
        if side in facing and not justify:
            beside = max(t.point.real for t in terminals if t.outward == side)
            start, justify = complex(beside + (4 if len(terminals) > 3 else 2), start.imag), "left"
        shown = {"Reference": start, "Value": start + 1.6j}
        for name, point in shown.items():
            text = fields(part)[name] + "A" * (name == "Reference" and unit.unit > 1)
            back = {"left": 0, "": 0.5, "right": 1}[justify] * len(text) * _LETTER
            self._wiring.wall(_text_box(text, point - back, RIGHT))
        values = fields(part) | {"Footprint": library.on_board(part.footprint)}
        self._add_symbol(part.symbol, unit.unit, unit.at, values, shown, justify, part)

    def _add_symbol(
        self,
        name: str,
        unit: int,
        at: At,
        values: dict[str, str],
        shown: dict[str, complex],
        justify: str,
        part: Part | None = None,
    ) -> None:
        self.symbols_used.add(name)
        origin, reference = complex(at.x, at.y), values["Reference"]
        # A field turns with its symbol, so undo that.
        if at.orient(UP if at.angle % 180 else RIGHT) == LEFT:
            justify = {"left": "right", "right": "left", "": ""}[justify]
        node: Node = ["symbol", ["lib_id", Text(name)], position(origin, at.angle)]
        node += [["mirror", at.mirror]] if at.mirror else []
        node += [["unit", unit], ["in_bom", bool(part and part.number)], ["on_board", True]]
        node += [["dnp", bool(part and not part.fitted)], ["uuid", identifier(reference, unit)]]
        for key, value in values.items():
            place = position(shown.get(key, origin), at.angle % 180)
            style = effects(1.27, justify, hidden=key not in shown)
            node.append(["property", Text(key), Text(value), place, style])
        instance = ["path", Text(self._path), ["reference", Text(reference)], ["unit", unit]]
        self.items.append([*node, ["instances", ["project", Text(self._schematic.name), instance]]])

    def _add_power(self, name: str, value: str, point: complex, points: complex) -> None:
        self._power_symbols += 1
        sheet = self._schematic.drawings.index(self._drawing) + 1
        prefix = "#FLG" if value == "PWR_FLAG" else "#PWR"
        values = {"Reference": f"{prefix}{sheet}{self._power_symbols:02}", "Value": value}
        angle = (_ANGLES[points] - (270 if value == GROUND else 90)) % 360
        at = At(int(point.real), int(point.imag), angle)
        justify = {RIGHT: "left", LEFT: "right"}.get(points, "")
        label = point + points * (2.5 if justify else 3)
        self._wiring.wall(Box.around([point + points * (1 + 1j), point + points * (2 - 1j)]))
        start = label if justify else label - len(value) * _LETTER / 2
        self._wiring.wall(_text_box(value, start, points if justify else RIGHT))
        self._add_symbol(name, 1, at, values, {"Value": label}, justify)

    def _add_port(self, net: str, point: complex, points: complex) -> None:
        if net in self._schematic.rails:
            return self._add_power(self._schematic.rails[net], net, point, points)
        self._wiring.wall(_text_box(net + "  ", point + points, points).grown(0.3))
        style = effects(1.27, "left" if points in (RIGHT, UP) else "right")
        node = ["global_label", Text(net), ["shape", "passive"], position(point, _ANGLES[points])]
        return self.items.append([*node, style, ["uuid", identifier(net, point)]])

    def _groups(self, terminals: Sequence[_Terminal]) -> Iterator[tuple[list[_Terminal], bool]]:
        """Pins that a wire joins, and whether they have a label of their own."""
        drawing = self._drawing
        wired, apart = defaultdict(list), defaultdict(list)
        for pin in terminals:
            is_rail = pin.net in self._schematic.rails and pin.net not in drawing.ports
            if is_rail or self._is_apart(pin):
                # Pins of a rail side by side on top of a package, or under it, share a symbol.
                row = pin.point.imag if is_rail and pin.outward in (UP, DOWN) else pin.point
                apart[pin.net, pin.part.reference, row].append(pin)
                self._leaving.add(pin.net)
            else:
                wired[pin.net].append(pin)
        yield from ((group, True) for group in apart.values())
        for net, group in wired.items():
            yield group, net in self._leaving and net not in drawing.ports

    def _connect(self, terminals: Sequence[_Terminal]) -> None:
        jobs = []
        for pin in terminals:
            if not pin.net:
                cross = ["no_connect", position(pin.point), ["uuid", identifier(pin.point)]]
                self.items.append(cross)
        groups = list(self._groups([pin for pin in terminals if pin.net]))
        for group, at_pin in groups:
            net, first = group[0].net, min(group, key=lambda pin: pin.point.real)
            ends = [(pin.point, pin.outward) for pin in group]
            flag = self._drawing.flags.get(net)
            flagged = flag and group is _nearest(groups, net, complex(flag.x, flag.y))
            if at_pin:
                point, points = first.point + 2 * first.outward, first.outward
                alone = len(group) == 1 and not flagged
                if net in self._schematic.rails and alone and points in (UP, DOWN):
                    self._add_port(net, first.point, points)
                    continue
                self._add_port(net, point, points)
                ends.append((point, -points))
            elif port := self._drawing.ports.get(net):
                self._add_port(net, complex(port.x, port.y), port.points)
                ends.append((complex(port.x, port.y), -port.points))
            if flag and flagged:
                self._add_power("power:PWR_FLAG", "PWR_FLAG", complex(flag.x, flag.y), flag.points)
                ends.append((complex(flag.x, flag.y), -flag.points))
            for end in ends:
                self._wiring.terminal(net, *end)
            jobs.append((net, ends))
        for net, ends in sorted(jobs, key=lambda job: _span([end for end, _ in job[1]])):
            self._wiring.join(net, ends)
        self.items += [line("wire", wire) for _, wire in self._wiring.wires()]
        for point in self._wiring.junctions():
            self.items.append(["junction", position(point), ["uuid", identifier(point, "dot")]])


def _nearest(
    groups: Sequence[tuple[list[_Terminal], bool]], net: str, point: complex
) -> list[_Terminal]:
    candidates = [group for group, _ in groups if group[0].net == net]
    return min(candidates, key=lambda group: min(abs(pin.point - point) for pin in group))


def _span(points: Sequence[complex]) -> float:
    box = Box.around(points)
    return box.right - box.left + box.bottom - box.top
