"""What both designs have: a checked schematic, and its PDF."""

import re
from collections.abc import Collection
from pathlib import Path

from hwdesign.circuit.netlist import Circuit
from hwdesign.kicad import checks, library, project, schematic, tool
from hwdesign.kicad.drawing import Schematic
from hwdesign.kicad.tool import PinNets


def make_schematic(
    circuit: Circuit, drawings: Schematic, folder: Path, more_footprints: Collection[str] = ()
) -> PinNets:
    """Writes folder/kicad and folder/schematic.pdf."""
    home = folder / "kicad"
    home.mkdir(parents=True)
    symbols = schematic.write(circuit, drawings, home)
    footprints = {library.on_board(part.footprint) for part in circuit.parts}
    project.write_libraries(home, symbols, {*footprints, *more_footprints})
    top = home / f"{drawings.name}.kicad_sch"
    project.write_settings(top.with_suffix(".kicad_pro"), {})
    checks.require_clean(top)
    drawn = tool.netlist(top)
    checks.require_same_nets(circuit, drawn)
    plot_pdf("sch export pdf --no-background-color", top, folder / "schematic.pdf")
    return drawn


def plot_pdf(words: str, source: Path, output: Path) -> None:
    tool.cli(words + " --exclude-pdf-property-popups" * words.startswith("sch"), source, output)
    # Blanked and not cut out, because a PDF holds offsets.
    date = re.compile(rb"/CreationDate \([^)]*\)")
    output.write_bytes(date.sub(lambda match: b" " * len(match[0]), output.read_bytes()))
