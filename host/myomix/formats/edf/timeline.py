"""Scanning an EDF or BDF file shows where its records lie in time, and their annotations."""

from dataclasses import dataclass, field
from typing import BinaryIO

from myomix.errors import InputError, warn
from myomix.formats.edf.annotations import Annotation, parse
from myomix.formats.edf.header import Header

MAX_GAP_S = 7 * 24 * 3600
_STAMP_ROUNDING_S = 0.001


@dataclass
class Stretch:
    """Samples `start` to `stop`, stored without a break from the beginning of `first_record`."""

    start: int
    stop: int
    first_record: int


@dataclass
class RecordTimeline:
    """A file's records and annotations, timed from the first record's first sample."""

    samples_per_record: int
    stretches: list[Stretch] = field(default_factory=list)
    annotations: list[Annotation] = field(default_factory=list)

    @property
    def samples(self) -> int:
        return self.stretches[-1].stop if self.stretches else 0

    def place(self, record: int, start: int) -> None:
        last = self.stretches[-1] if self.stretches else None
        if (
            last is not None
            and last.stop == start
            and (record - last.first_record) * self.samples_per_record == start - last.start
        ):
            last.stop += self.samples_per_record
        else:
            self.stretches.append(Stretch(start, start + self.samples_per_record, record))


def scan(
    file: BinaryIO, header: Header, records: int, per_record: int, path: str, *, is_ours: bool
) -> RecordTimeline:
    """Read the annotations of the first `records` records, and none of their samples."""
    offsets = header.offsets
    spans = [
        (header.size + offsets[index], offsets[index + 1] - offsets[index])
        for index, signal in enumerate(header.signals)
        if signal.is_annotations
    ]
    if not spans:
        if header.is_discontinuous:
            raise InputError(
                f"{path} says that it has gaps, but has no annotation signal to place them. "
                "Export it again from the recorder's software."
            )
        return RecordTimeline(per_record, [Stretch(0, records * per_record, 0)])

    timeline = RecordTimeline(per_record)
    origin_s = None
    faulty = []
    for record in range(records):
        start_s, annotations, is_intact = parse(_entries(file, spans, record * offsets[-1]))
        timeline.annotations += annotations
        start = None
        if start_s is not None:
            if origin_s is None:
                origin_s = start_s - record * header.record_s
            start = _first_sample(start_s - origin_s, record, timeline, header, path)
        if start is None or not is_intact:
            faulty.append(record)
        if start is not None:
            timeline.place(record, start)
        elif not (is_ours or header.is_discontinuous):  # Some recorders stamp carelessly.
            timeline.place(record, record * per_record)
    if faulty:
        warn(
            f"{path}: the time stamps or annotations of {len(faulty)} of {records} records, from "
            f"about {faulty[0] * header.record_s:g} s, are damaged or out of step. Cues and "
            "samples may be missing or misplaced there. Copy or export the file again."
        )
    if origin_s:
        timeline.annotations = [
            each._replace(onset_s=round(each.onset_s - origin_s, 9))
            for each in timeline.annotations
        ]
    return timeline


def _entries(file: BinaryIO, spans: list[tuple[int, int]], shift: int) -> bytes:
    """Read one record's annotation signals as one."""
    parts = []
    for position, size in spans:
        file.seek(position + shift)
        parts.append(file.read(size).rstrip(b"\0"))
    return b"\0".join(parts)


def _first_sample(
    start_s: float, record: int, timeline: RecordTimeline, header: Header, path: str
) -> int | None:
    """Give the first sample of a record stamped `start_s`, or None if the stamp cannot be right."""
    if not header.is_discontinuous:
        is_in_step = abs(start_s / header.record_s - record) < 0.5
        return record * timeline.samples_per_record if is_in_step else None
    fs = timeline.samples_per_record / header.record_s
    start = round(start_s * fs)
    overlap = timeline.samples - start
    if overlap > max(1, _STAMP_ROUNDING_S * fs) or -overlap > MAX_GAP_S * fs:
        raise InputError(
            f"{path} is damaged: record {record} is stamped {start_s:g} s, but the one before "
            f"ends at {timeline.samples / fs:g} s. Copy or export the file again."
        )
    return max(start, timeline.samples)
