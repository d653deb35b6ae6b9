"""Draws the one-channel circuit in its holes."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, Rectangle

from hwdesign.circuit import holes
from hwdesign.circuit.breadboard import breadboard
from hwdesign.circuit.netlist import Part

_HEIGHTS = {"B+": -3.6, "B-": -2.6, "T-": 13.6, "T+": 14.6}
_HEIGHTS |= {column: index + 2 * (index > 4) for index, column in enumerate("abcdefghij")}
_RED, _BLACK = "#c62828", "#222222"
_SIGNALS = ("#1565c0", "#2e7d32", "#8e24aa", "#ef6c00", "#00838f")


def _at(hole: str) -> tuple[float, float]:
    column, row = holes.split(hole)
    return row, _HEIGHTS[column]


def _text(axes: Axes, x: float, y: float, words: str, size: int = 10, color: str = _BLACK) -> None:
    axes.text(x, y, words, ha="center", va="center", size=size, color=color, zorder=9)


def _board(axes: Axes) -> None:
    axes.add_patch(Rectangle((-0.8, -4.6), holes.ROWS + 2.4, 20.2, color="#f4f1ea"))
    axes.add_patch(Rectangle((-0.8, 5.2), holes.ROWS + 2.4, 0.6, color="#ddd8cc"))
    for column, y in _HEIGHTS.items():
        axes.plot(range(1, holes.ROWS + 1), [y] * holes.ROWS, "s", color="0.75", markersize=3)
        for x in (-0.2, holes.ROWS + 1):
            _text(axes, x, y, column[-1], color=_RED if "+" in column else _BLACK)
    for row in (1, *range(5, holes.ROWS, 5)):
        for y in (-4.2, 15.2):
            _text(axes, row, y, str(row), 9)


def _wires(axes: Axes) -> None:
    for index, ends in enumerate(holes.WIRES):
        (x, y), (to_x, to_y), rail = _at(ends[0]), _at(ends[1]), ends[1][1]
        color = {"+": _RED, "-": _BLACK}.get(rail, _SIGNALS[index % len(_SIGNALS)])
        # Half a hole's bow keeps a wire off the holes that it only passes.
        bow = 0 if rail in "+-" or abs(to_x - x) < 2 else -1 / abs(to_x - x)
        wire = FancyArrowPatch((x, y), (to_x, to_y), connectionstyle=f"arc3,rad={bow}")
        wire.set(arrowstyle="-", color=color, linewidth=2, zorder=4)
        wire.shrinkA = wire.shrinkB = 0
        axes.add_patch(wire)
        axes.plot([x, to_x], [y, to_y], "o", color=color, markersize=6, zorder=7)


def _two_legs(axes: Axes, part: Part) -> None:
    (x, y), (to_x, to_y) = map(_at, holes.holes_of(part).values())
    axes.plot([x, to_x], [y, to_y], "o-", color="0.4", linewidth=1.5, markersize=5, zorder=5)
    fill = "#f0d9a8" if part.kind == "resistor" else "#b3d9f5"
    box = {"boxstyle": "round,pad=0.12", "facecolor": fill, "edgecolor": "0.4"}
    is_cramped = abs(to_x - x) + abs(to_y - y) < 2
    middle = (x + to_x) / 2 + 1.0 * (is_cramped and x == to_x) - 1.3 * (is_cramped and y == to_y)
    label = part.value.split()[0].replace("u", "µ")
    axes.text(middle, (y + to_y) / 2, label, ha="center", va="center", size=9, bbox=box, zorder=8)


def _chip(axes: Axes, part: Part) -> None:
    xs, ys = zip(*map(_at, holes.holes_of(part).values()), strict=True)
    axes.plot(xs, ys, "s", color="0.5", markersize=8, zorder=3)
    body = Rectangle((min(xs) - 0.5, 4.35), max(xs) - min(xs) + 1, 2.3, color=_BLACK, zorder=6)
    axes.add_patch(body)
    axes.plot(min(xs) - 0.5, 5.5, "o", color="#f4f1ea", markersize=10, zorder=7)
    _text(axes, (min(xs) + max(xs)) / 2 + 0.1, 5.5, part.value, 10, "white")


def _teensy(axes: Axes, part: Part) -> None:
    axes.add_patch(Rectangle((0.5, 2.5), 14, 7, color="#2e7d32", zorder=3))
    axes.add_patch(Rectangle((-0.2, 4.6), 2.6, 2.8, color="0.7", zorder=4))
    for y in (_HEIGHTS["d"], _HEIGHTS["h"]):
        axes.plot(range(1, 15), [y] * 14, "o", color="#ffd54f", markersize=6, zorder=4)
    for pin, hole in holes.holes_of(part).items():
        x, y = _at(hole)
        name = "G" if pin.startswith("GND") else pin.title()
        _text(axes, x + 0.1, y + (0.8 if y < 5 else -0.8), name, 9, "white")
    _text(axes, 1.1, 6, "USB")
    _text(axes, 8, 6, "Teensy 4.0", 13, "white")


def _leads(axes: Axes, part: Part) -> None:
    names = "+ electrode", "- electrode", "driver electrode"
    for name, hole in zip(names, holes.holes_of(part).values(), strict=True):
        x, y = _at(hole)
        axes.plot([x, x], [y, -5.2], "o-", color="#795548", linewidth=3, markevery=[0], zorder=6)
        _text(axes, x, -5.8, name, 12)


def picture() -> Figure:
    figure = Figure(figsize=(17, 5.9))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-1, 65), ylim=(-6.8, 16), aspect="equal")
    axes.set_axis_off()
    _board(axes)
    _wires(axes)
    painters = {"teensy": _teensy, "electrodes": _leads}
    for part in breadboard().parts:
        painters.get(part.role, _two_legs if part.amount else _chip)(axes, part)
    return figure
