"""Writes a circuit's schematic files."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from hwdesign.circuit.netlist import Circuit, Part
from hwdesign.kicad import library
from hwdesign.kicad.drawing import STEP, Drawing, Schematic
from hwdesign.kicad.errors import DesignError
from hwdesign.kicad.geometry import xy
from hwdesign.kicad.project import title_block
from hwdesign.kicad.sexpr import Node, Text, dump, effects, identifier, stroke
from hwdesign.kicad.sheet import Sheet, line, note, position


def symbol_path(part: Part) -> str:
    """How a footprint names its symbol, in a schematic of several sheets."""
    return f"/{identifier(part.block)}/{identifier(part.reference, 1)}"


def file_name(block: str) -> str:
    return f"{block.replace(' ', '-')}.kicad_sch"


def write(circuit: Circuit, schematic: Schematic, folder: Path) -> set[str]:
    """Returns the symbols that it used."""
    root, top = identifier(schematic.name), folder / f"{schematic.name}.kicad_sch"
    several = len(schematic.drawings) > 1
    undrawn = set(circuit.blocks()) - {drawing.block for drawing in schematic.drawings}
    if several and undrawn:
        raise DesignError(f"There is no drawing of {', '.join(sorted(undrawn))}.")
    used: set[str] = set()
    for drawing in schematic.drawings:
        path = f"/{root}/{identifier(drawing.block)}" if several else f"/{root}"
        sheet = Sheet(circuit, schematic, drawing, path)
        used |= sheet.symbols_used
        if several:
            file = folder / file_name(drawing.block)
            _save(file, identifier(file.name), drawing.title, sheet.symbols_used, sheet.items)
        else:
            _save(top, root, schematic.title, used, sheet.items)
    if several:
        _save(top, root, schematic.title, (), _block_diagram(schematic))
    return used


def _block_diagram(schematic: Schematic) -> Iterator[Node]:
    for page, drawing in enumerate(schematic.drawings, 2):
        yield _block(schematic, drawing, page)
    for points in schematic.arrows:
        back = (points[-2] - points[-1]) / abs(points[-2] - points[-1])
        yield line("polyline", points, 0.25)
        barbs = [points[-1] + back * side for side in (1.5 + 0.6j, 0, 1.5 - 0.6j)]
        yield line("polyline", barbs, 0.25)
    yield from map(note, schematic.notes)
    yield ["sheet_instances", ["path", Text("/"), ["page", Text("1")]]]


def _block(schematic: Schematic, drawing: Drawing, page: int) -> Node:
    corner, _, far, _ = drawing.box.corners
    name = [Text("Sheetname"), Text(drawing.title), position(drawing.box.centre - 1j, 0)]
    file = [
        Text("Sheetfile"),
        Text(file_name(drawing.block)),
        position(drawing.box.centre + 1.5j, 0),
    ]
    instance = ["path", Text(f"/{identifier(schematic.name)}"), ["page", Text(page)]]
    return [
        "sheet",
        position(corner),
        ["size", *xy((far - corner) * STEP)],
        stroke(0.25, "solid"),
        ["uuid", identifier(drawing.block)],
        ["property", *name, effects(1.8)],
        ["property", *file, effects(1.1)],
        ["instances", ["project", Text(schematic.name), instance]],
    ]


def _save(
    file: Path, uuid: Text, title: str, symbols: Iterable[str], items: Iterable[Node]
) -> None:
    head = [["version", 20250114], ["generator", Text("myomix")], ["uuid", uuid]]
    page = [["paper", Text("A4")], title_block(title)]
    embedded = ["lib_symbols", *map(library.symbol, sorted(symbols))]
    body = [_own_uuid(item, uuid) for item in items]
    file.write_text(dump(["kicad_sch", *head, *page, embedded, *body]), encoding="utf-8")


def _own_uuid(item: Node, sheet: Text) -> Node:
    """Wires and labels are named by their place, which repeats from sheet to sheet."""
    return [*item[:-1], ["uuid", identifier(sheet, item[-1])]] if item[-1][0] == "uuid" else item
