"""BioSemi's trigger codes are the low 16 bits of the `Status` signal."""

from typing import BinaryIO

import numpy as np

from myomix.formats.cues import markers
from myomix.formats.edf.header import Header
from myomix.formats.edf.timeline import RecordTimeline
from myomix.formats.signals import Sampling
from myomix.recording import Cue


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
