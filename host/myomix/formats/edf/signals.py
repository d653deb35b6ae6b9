"""These functions tell what an EDF or BDF file's signals are, and how counts become values."""

from typing import BinaryIO

import numpy as np

from myomix._base import units
from myomix.formats.bids import sidecars
from myomix.formats.cues import markers
from myomix.formats.edf.dialect import AUXILIARY
from myomix.formats.edf.header import Header, Scaling, SignalHeader, damaged, number
from myomix.formats.edf.timeline import RecordTimeline
from myomix.formats.signals import Kind, Sampling, Signal, kind_of
from myomix.recording import Cue


def described(header: Header, path: str) -> dict[int, Signal]:
    """Describe every signal but the annotations, by its index in the header."""
    found = {
        index: Signal(
            signal.label, signal.unit, _kind(signal), Sampling(signal.samples / header.record_s)
        )
        for index, signal in enumerate(header.signals)
        if not signal.is_annotations
    }
    return dict(zip(found, sidecars.described(list(found.values()), path), strict=True))


def _kind(signal: SignalHeader) -> Kind:
    if signal.label.casefold() == "status":
        return Kind.USED
    return Kind.OTHER if signal.transducer == AUXILIARY else kind_of(signal.label, signal.unit)


def scaling(signal: SignalHeader, unit: str, path: str) -> Scaling:
    """Scale a signal's counts to `unit`, which is its own or another unit of voltage."""
    limits = signal.physical_min, signal.physical_max, signal.digital_min, signal.digital_max
    low, high, least, most = (number(text, f"range of {signal.label!r}", path) for text in limits)
    if low == high or least >= most:
        raise damaged(
            path, f"{signal.label!r} maps the counts {least:g} to {most:g} onto {low:g} to {high:g}"
        )
    factor = units.conversion(signal.unit, unit) or 1.0
    gain = (high - low) / (most - least)
    return Scaling(gain * factor, (low - least * gain) * factor)


def status_cues(file: BinaryIO, header: Header, timeline: RecordTimeline) -> list[Cue]:
    """Make a cue of each code for as long as it is held, less upper lines that are always high."""
    labels = [signal.label.casefold() for signal in header.signals]
    if header.sample_bytes != 3 or "status" not in labels or header.is_discontinuous:
        return []
    index = labels.index("status")
    per_record, record_bytes = header.signals[index].samples, header.record_bytes
    first = header.size + header.offsets[index]
    codes = np.empty((timeline.samples // timeline.samples_per_record, per_record), np.uint16)
    for record, row in enumerate(codes):
        file.seek(first + record * record_bytes)
        row[:] = np.ndarray(per_record, "<u2", file.read(3 * per_record), strides=3)
    # Unconnected lines float high, and a port of eight lines leaves the upper byte so.
    codes &= ~(np.bitwise_and.reduce(codes, axis=None) & np.uint16(0xFF00))
    cues = markers.from_codes(codes.ravel(), Sampling(per_record / header.record_s))
    return cues if len(cues) > 1 or not codes.all() else []
