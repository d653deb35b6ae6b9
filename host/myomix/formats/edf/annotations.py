"""The annotation signal of EDF+ and BDF+ holds a time stamp for each record, then any events."""

import re
from typing import NamedTuple

import numpy as np

from myomix.formats.edf.header import decode

_ENTRY = re.compile(
    rb"([+-][0-9]{1,15}(?:\.[0-9]*)?)(?:\x15([0-9]{1,15}(?:\.[0-9]*)?|\.[0-9]+)?)?\x14(.*)\x14",
    re.DOTALL,
)


class Annotation(NamedTuple):
    onset_s: float
    duration_s: float | None
    text: str


def parse(raw: bytes) -> tuple[float | None, list[Annotation], bool]:
    """Give a record's time stamp, its annotations, and whether no malformed entry was skipped."""
    start_s = None
    annotations = []
    is_intact = True
    for position, entry in enumerate(raw.rstrip(b"\0").split(b"\0")):
        match = _ENTRY.fullmatch(entry)
        if match is None:
            is_intact = is_intact and not entry
            continue
        onset_s = float(match[1])
        duration_s = float(match[2]) if match[2] else None
        texts = match[3].split(b"\x14")
        if position == 0 and not texts[0]:
            start_s = onset_s
        annotations += [Annotation(onset_s, duration_s, decode(text)) for text in texts if text]
    return start_s, annotations, is_intact


def pack(annotation: Annotation) -> bytes:
    """Encode one annotation, whose times read back exactly. With no text, it stamps a record."""
    timing = np.format_float_positional(annotation.onset_s, trim="-", sign=True)
    if annotation.duration_s is not None:
        timing += "\x15" + np.format_float_positional(abs(annotation.duration_s), trim="-")
    return f"{timing}\x14{annotation.text}\x14\0".encode()
