"""Two published amplifiers in the same models, as a check on those."""

from hwdesign.circuit.catalogue import DEVICES, Block, Device, amount
from hwdesign.circuit.netlist import GROUND
from hwdesign.spice.bench import node_name
from hwdesign.spice.models import DIODES, Placed, lines_for
from hwdesign.spice.ngspice import simulate
from hwdesign.spice.response import Response

_UNNAMED = Device("X", "", "", "", "")


def _capacitor(block: Block, role: str, value: str, a: str, b: str) -> None:
    block.add(role, value, _UNNAMED, {1: a, 2: b}, "capacitor", amount=amount(value))


def _ina118(block: Block, plus: str) -> None:
    pins = {1: "RG1", 2: GROUND, 3: plus, 4: "VN", 5: GROUND, 6: "INA", 7: "VP", 8: "RG2"}
    block.add("first stage", "INA118", DEVICES["INA118P"], pins, "INA118")


def _response(block: Block, rail_volts: float) -> Response:
    deck = [*DIODES, "Vin b0_in 0 0 ac 1", f"Vp b0_vp 0 {rail_volts}", f"Vn b0_vn 0 {-rail_volts}"]
    for part in block.parts:
        nodes = {pin: node_name(0, net) for pin, net in part.pins.items()}
        deck += lines_for(Placed(part, part.reference, nodes))
    found = simulate(deck, "ac dec 200 0.5 500k", "v(b0_out)")
    return Response(found["frequency"].real, abs(found["v(b0_out)"]))


def single_channel() -> Response:
    """Amon (2013), before its limiter. Only one way to place its parts gives both stated gains."""
    block = Block("single channel", 0)
    _ina118(block, "IN")
    block.resistor("gain 1", "220", "RG1", "RG")
    block.resistor("gain 2", "220", "RG", "RG2")
    _capacitor(block, "high-pass C", "10n", "INA", "HP")
    for stage, source, out, series, feedback in (
        ("A", "HP", "MIDDLE", "147k", "220k"),
        ("B", "MIDDLE", "OUT", "1.5k", "10k"),
    ):
        block.resistor(f"input {stage}", series, source, stage)
        block.resistor(f"feedback {stage}", feedback, stage, out)
        pins = {1: out, 2: "VN", 3: GROUND, 4: stage, 5: "VP"}
        block.add(f"stage {stage}", "TL082", _UNNAMED, pins, "TL082")
    return _response(block, 9)


def eleven_pin(contact_ohms: float = 0) -> Response:
    """One channel of Kilby's array. The study simulated it with no contact resistance."""
    block = Block("eleven pins", 0)
    block.resistor("contact and low-pass R", f"{1500 + contact_ohms}", "IN", "PLUS")
    _capacitor(block, "low-pass C", "100n", "PLUS", GROUND)
    _ina118(block, "PLUS")
    block.resistor("gain R", "100", "RG1", "RG")
    _capacitor(block, "gain C", "300u", "RG", "RG2")
    _capacitor(block, "high-pass C", "100u", "INA", "OUT")
    block.resistor("high-pass R", "820", "OUT", GROUND)
    return _response(block, 6)
