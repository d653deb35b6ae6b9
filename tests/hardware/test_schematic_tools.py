import pytest

from hwdesign.circuit.breadboard import breadboard
from hwdesign.kicad import checks
from hwdesign.kicad.drawing import DOWN, LEFT, RIGHT, UP
from hwdesign.kicad.errors import DesignError
from hwdesign.kicad.geometry import Box
from hwdesign.kicad.sexpr import Text, dump, parse
from hwdesign.kicad.wiring import Wiring


def _wired(nets, walls=()):
    wiring = Wiring(Box(0, 0, 30, 30))
    for wall in walls:
        wiring.wall(wall)
    for net, ends in nets.items():
        for end in ends:
            wiring.terminal(net, *end)
    for net, ends in nets.items():
        wiring.join(net, ends)
    return wiring


def test_a_branch_hangs_from_a_straight_wire_by_a_junction():
    wiring = _wired({"A": [(10 + 12j, UP), (2 + 5j, RIGHT), (20 + 5j, LEFT)]})
    wires = {wire for _, wire in wiring.wires()}
    assert wires == {(2 + 5j, 10 + 5j), (10 + 5j, 20 + 5j), (10 + 5j, 10 + 12j)}
    assert wiring.junctions() == [10 + 5j]


def test_wires_cross_without_a_junction():
    wiring = _wired(
        {"A": [(2 + 9j, RIGHT), (28 + 9j, LEFT)], "B": [(15 + 2j, DOWN), (15 + 20j, UP)]}
    )
    assert dict(wiring.wires()) == {"A": (2 + 9j, 28 + 9j), "B": (15 + 2j, 15 + 20j)}
    assert wiring.junctions() == []


def test_a_wire_with_no_way_is_named():
    with pytest.raises(DesignError, match="wire of A"):
        _wired({"A": [(2 + 5j, RIGHT), (20 + 5j, LEFT)]}, [Box(10, 0, 11, 30)])


def test_text_survives_a_file():
    node = ["value", Text('a "b" (c) \\ \n'), ["at", "1.5"], Text("")]
    assert parse(dump(node)) == node


def _drawn():
    return {
        (p.reference, pin): f"/{net}" for p in breadboard().parts for pin, net in p.pins.items()
    }


def test_a_schematic_may_rename_nets_and_leave_spare_pins_open():
    checks.require_same_nets(breadboard(), _drawn() | {("U31", "0"): "unconnected"})


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({("R1", "1"): "open"}, "LEAD_P"),
        ({("R1", "1"): "/IN_P", ("R1", "2"): "/LEAD_P"}, "IN_P"),
        ({("U31", "0"): "/GND"}, "GND"),
        ({("U31", "0"): "stray", ("U31", "1"): "stray"}, "stray"),
    ],
)
def test_a_schematic_that_differs_from_its_circuit_is_refused(change, named):
    with pytest.raises(DesignError, match=named):
        checks.require_same_nets(breadboard(), _drawn() | change)
