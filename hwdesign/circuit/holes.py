"""Where the one-channel circuit's parts go on a full-size breadboard.

A hole is its column and row, as "g34". The rails are T+ and T- beside column j, and B+ and B-
beside column a.
"""

from hwdesign.circuit.netlist import Part

ROWS = 63


def _chip(first_row: int, pins: int) -> dict[str, str]:
    """Across the groove, with its notch towards row 1."""
    half = range(pins // 2)
    near = {str(1 + i): f"e{first_row + i}" for i in half}
    return near | {str(pins - i): f"f{first_row + i}" for i in half}


_CHIPS = {
    "teensy": {"GND1": "d1", "VIN": "h1", "GND2": "h2", "14": "h13"},
    "amplifiers": _chip(34, 14),
    "first stage": _chip(50, 8),
    "electrodes": {"1": "a59", "2": "a27", "3": "a47"},
}
_LEGS = {
    "plus limit": ("c59", "c55"),
    "plus RF": ("a55", "B-55"),
    "minus limit": ("d27", "d31"),
    "minus RF": ("a31", "B-31"),
    "first gain": ("e48", "f48"),
    "high-pass C": ("h52", "h54"),
    "high-pass R": ("i36", "i40"),
    "feedback R": ("i30", "i35"),
    "feedback C": ("g34", "g35"),
    "second gain": ("h35", "h39"),
    "divider top": ("g30", "g26"),
    "divider bottom": ("j26", "T-26"),
    "anti-alias": ("h26", "h28"),
    "driver input": ("b35", "b39"),
    "compensation R": ("d39", "d43"),
    "compensation C": ("b43", "b40"),
    "driver limit 1": ("a40", "a44"),
    "driver limit 2": ("b44", "b47"),
    "half top": ("T+43", "j43"),
    "half bottom": ("g43", "g46"),
    "half filter": ("i43", "i46"),
    "bypass": ("T+49", "T-49"),
}
WIRES = (
    *(("j1", "T+1"), ("T+62", "B+62"), ("a37", "B+37"), ("j51", "T+51")),
    *(("j2", "T-2"), ("a1", "B-1"), ("j28", "T-28"), ("j37", "T-37"), ("j46", "T-46")),
    *(("a53", "B-53"), ("i13", "i26"), ("h30", "h34"), ("g39", "g40"), ("j38", "h43")),
    *(("j36", "j54"), ("h40", "h42"), ("g42", "g53"), ("e42", "f42"), ("c38", "c42")),
    *(("g48", "g50"), ("d48", "d50"), ("d34", "d35"), ("c34", "c51"), ("a36", "b31")),
    ("d52", "d55"),
)


def holes_of(part: Part) -> dict[str, str]:
    """By pin."""
    return _CHIPS.get(part.role) or dict(zip("12", _LEGS[part.role], strict=True))


def split(hole: str) -> tuple[str, int]:
    column = hole.rstrip("0123456789")
    return column, int(hole[len(column) :])


def strip_of(hole: str) -> str:
    """The metal strip under the hole."""
    column, row = split(hole)
    return column if len(column) == 2 else f"{'a' if column in 'abcde' else 'f'}{row}"
