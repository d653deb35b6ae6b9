"""A design is handed on only if KiCad finds nothing, and reads it as the circuit."""

import shutil
import tempfile
from collections import defaultdict
from pathlib import Path

from hwdesign.circuit.netlist import Circuit
from hwdesign.kicad import tool
from hwdesign.kicad.copper import ELECTRODE, SIGNAL, VIA_DIAMETER
from hwdesign.kicad.errors import DesignError
from hwdesign.kicad.geometry import xy
from hwdesign.kicad.sexpr import children, dump, numbers, parse
from hwdesign.kicad.tool import PinNets


def require_clean(file: Path) -> None:
    if found := tool.findings(file):
        raise DesignError("\n  ".join([f"KiCad has {len(found)} findings in {file}:", *found]))


def require_same_nets(circuit: Circuit, drawn: PinNets) -> None:
    """Names may differ; which pins are joined may not."""
    groups = defaultdict(set)
    for pin, net in drawn.items():
        groups[net].add(pin)
    meant = {
        net: {(part.reference, pin) for part, pin in pins} for net, pins in circuit.nets().items()
    }
    wrong = [net for net, pins in meant.items() if pins not in groups.values()]
    wrong += [net for net, pins in groups.items() if len(pins) > 1 and pins not in meant.values()]
    if wrong:
        names = ", ".join(sorted(set(wrong)))
        raise DesignError(f"The schematic of {circuit.name} differs from its circuit at {names}.")


def require_guarded_electrodes(board: Path) -> None:
    """KiCad passes over settings that it cannot read, so show that the wide clearance is in force.

    In a copy, a via is put as near to an electrode's track as is allowed beside any other.
    """
    node = parse(board.read_text(encoding="utf-8"))
    lead = next(t for t in children(node, "segment") if numbers(t, "width") == [ELECTRODE.width])
    middle = (complex(*numbers(lead, "start")) + complex(*numbers(lead, "end"))) / 2
    beside = middle + (ELECTRODE.width + VIA_DIAMETER) / 2 + 2 * SIGNAL.clearance
    via = next(iter(children(node, "via")))
    node.append([["at", *xy(beside)] if item[0] == "at" else item for item in via[:-1]])
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copytree(board.parent, Path(folder, "copy")), board.name)
        copy.write_text(dump(node), encoding="utf-8")
        if not any(f"clearance {ELECTRODE.clearance:.4f}" in line for line in tool.findings(copy)):
            raise DesignError(f"The DRC of {board} does not apply the electrodes' clearance.")
