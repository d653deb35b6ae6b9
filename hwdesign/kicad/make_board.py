"""The 8-channel board's outputs, from schematic to Gerber files."""

import re
import tempfile
import zipfile
from pathlib import Path

from hwdesign.circuit.board import BATTERY_HOLDER, FIRST_BOARD_ONLY, JUMPER_CAP, board
from hwdesign.circuit.netlist import Circuit
from hwdesign.kicad import checks, outline, parts_list, pcb, placement, project, tool, tracks
from hwdesign.kicad.board_drawings import SCHEMATIC
from hwdesign.kicad.documents import make_schematic, plot_pdf
from hwdesign.kicad.parts_list import Line
from hwdesign.kicad.silkscreen import labels

_GERBER_LAYERS = "F.Cu,In1.Cu,In2.Cu,B.Cu,F.Paste,F.Mask,B.Mask,F.SilkS,B.SilkS,Edge.Cuts"
_DATED_LINE = re.compile(r".*(CreationDate|Created by KiCad|DRILL file).*\n")


def make(folder: Path) -> None:
    circuit = board()
    placed, classes = placement.place(circuit), tracks.net_classes(circuit)
    drawn = make_schematic(circuit, SCHEMATIC, folder, [item.name for item in placed])
    file = folder / "kicad" / f"{SCHEMATIC.name}.kicad_pcb"
    names = {net: drawn[p.reference, pin] for p in circuit.parts for pin, net in p.pins.items()}
    named_classes = {names[net]: kind for net, kind in classes.items()}
    project.write_settings(file.with_suffix(".kicad_pro"), named_classes)
    copper = tracks.route(placed, classes), tracks.plane_gaps(placed, classes)
    pcb.write(file, SCHEMATIC.title, placed, *copper, list(labels(placed)), drawn)
    tool.fill_zones(file)
    checks.require_clean(file)
    checks.require_guarded_electrodes(file)
    _write_gerbers(file, folder / "gerbers.zip")
    _write_placement(file, folder / "placement.csv")
    _write_pictures(file, folder)
    parts_list.write(folder / "parts.csv", parts(circuit), stacks=True)


def parts(circuit: Circuit) -> list[Line]:
    """With those that have no place in the circuit."""
    # A channel's test takes two caps at once; every other header takes one.
    headers = [part for part in circuit.parts if part.positions]
    caps = [*headers, *(part for part in headers if "test +" in part.positions)]
    further = sum(part.block not in FIRST_BOARD_ONLY for part in caps)
    spacer = f"M2.5 x {outline.STACK_GAP:g} mm nylon spacer, male-female"
    return [
        *parts_list.lines(circuit, FIRST_BOARD_ONLY),
        Line(2, 0, "", "Teensy socket, 1x14", "Samtec", "SSW-114-01-G-S"),
        Line(2, 0, "", "Teensy pins, 1x14", "Samtec", "TSW-114-07-G-S"),
        Line(
            len(caps), further, "", "jumper cap", *JUMPER_CAP, note="Those for the test included."
        ),
        Line(1, 0, "", "4xAA holder", *BATTERY_HOLDER),
        Line(1, 0, "", "battery plug", "JST", "PHR-2"),
        Line(2, 0, "", "battery plug contact", "JST", "SPH-002T-P0.5S"),
        Line(0, len(outline.HOLES), "", spacer, "any", ""),
    ]


def _write_gerbers(board_file: Path, archive: Path) -> None:
    """Without dates, so that the same board gives the same bytes."""
    with tempfile.TemporaryDirectory() as name, zipfile.ZipFile(archive, "w") as packed:
        options = f"--layers {_GERBER_LAYERS} --use-drill-file-origin --subtract-soldermask"
        tool.cli(f"pcb export gerbers {options}", board_file, Path(name))
        tool.cli(
            "pcb export drill --drill-origin plot --excellon-separate-th", board_file, Path(name)
        )
        for file in sorted(Path(name).iterdir()):
            if file.suffix != ".gbrjob":
                text = _DATED_LINE.sub("", file.read_text(encoding="utf-8"))
                packed.writestr(zipfile.ZipInfo(file.name), text, zipfile.ZIP_DEFLATED)


def _write_placement(board_file: Path, table: Path) -> None:
    """Under the headings that assemblers' order forms look for."""
    options = "--format csv --units mm --use-drill-file-origin --smd-only --exclude-dnp"
    tool.cli(f"pcb export pos {options}", board_file, table)
    _, *rows = table.read_text(encoding="utf-8").splitlines()
    parts = [row for row in rows if not row.startswith('"FID')]
    headings = "Designator,Value,Package,Mid X,Mid Y,Rotation,Layer"
    table.write_text("\n".join([headings, *parts, ""]), encoding="utf-8")


def _write_pictures(board_file: Path, folder: Path) -> None:
    # On a page of the board's own size, so that the references can be read.
    page = f'(paper "User" {outline.WIDTH + 40} {outline.HEIGHT + 40})'
    with tempfile.TemporaryDirectory() as name:
        copy, text = Path(name, board_file.name), board_file.read_text(encoding="utf-8")
        copy.write_text(text.replace('(paper "A4")', page), encoding="utf-8")
        drawing = "--mode-single --layers F.Fab,Edge.Cuts --black-and-white --drill-shape-opt 0"
        drawing += " --sketch-pads-on-fab-layers"
        plot_pdf(f"pcb export pdf {drawing}", copy, folder / "assembly.pdf")
    for side, name in (("top", "board.png"), ("bottom", "board-back.png")):
        view = f"--side {side} --width 1200 --height 1100 --zoom 1.08 --background transparent"
        tool.cli(f"pcb render {view}", board_file, folder / name)
