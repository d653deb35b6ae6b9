"""These functions write a whole recording as BDF+ or EDF+."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from myomix._base.arrays import Array
from myomix.formats import quantising
from myomix.formats.bdf_writer import MAX_ANNOTATION_BYTES, BdfWriter, record_shape
from myomix.formats.edf import dialect, ranged
from myomix.formats.edf.annotations import Annotation, pack
from myomix.formats.edf.dialect import ESTIMATED, FULL_SCALE, GAP, JOIN, MISSING, PADDING
from myomix.formats.edf.header import Header, annotation_signal, pack_fixed, pack_signals
from myomix.formats.edf.ranged import Range
from myomix.formats.survey import ValueRanges, gaps, side_by_side
from myomix.recording import Recording

_UNKNOWN_START = datetime(1985, 1, 1)  # as EDF+ asks
_STAMP_BYTES = 24
_MOST_GAP_MARKS = 100_000


def write_bdf(path: Path, recording: Recording, aux: Sequence[Recording]) -> list[str]:
    """Write BDF+, and as `myomix record` does if one step with no offset serves all channels."""
    surveys = [ValueRanges(each) for each in (recording, *aux)]
    steps = [step for survey in surveys if (step := _shared_step(survey))]
    if len(steps) < len(surveys) or not _suits_recorder(recording, aux):
        return _write_ranged(path, surveys, sample_bytes=3)
    columns = np.repeat(steps, [len(each.channels) for each in (recording, *aux)])
    with BdfWriter(
        path,
        fs=recording.fs,
        channels=recording.channels,
        unit=recording.unit,
        step=steps[0],
        aux_volts=columns[len(recording.channels) :].tolist(),
        overwrite=True,
    ) as writer:
        for join, gap in _joins(surveys[0]):
            writer.mark_join(join, gap=gap)
        for cue in recording.cues:
            writer.annotate(cue)
        for block in side_by_side(recording, *aux):
            writer.write(_whole(block / columns, MISSING))
    return []


def write_edf(path: Path, recording: Recording, aux: Sequence[Recording]) -> list[str]:
    return _write_ranged(path, [ValueRanges(each) for each in (recording, *aux)], sample_bytes=2)


def _joins(survey: ValueRanges) -> list[tuple[int, int]]:
    """List each join with the length in samples of the gap, an estimate, that ends there."""
    before = dict.fromkeys(survey.recording.joins, 0)
    if before and survey.has_gaps:
        before |= {stop: stop - start for start, stop in gaps(survey.recording) if stop in before}
    return list(before.items())


def _shared_step(survey: ValueRanges) -> float | None:
    if survey.is_counts(-FULL_SCALE, FULL_SCALE):
        return survey.step
    if survey.is_stepped.all():  # With an offset for each channel, these counts may stay exact.
        return None
    limit = float(f"{survey.peak * 1.01:.2e}")  # Three digits are exact in the header.
    return limit / FULL_SCALE if quantising.is_ample(survey, limit / FULL_SCALE) else None


def _suits_recorder(recording: Recording, aux: Sequence[Recording]) -> bool:
    names = *recording.channels, recording.unit, *(cue.name for cue in recording.cues)
    longest = max(len(dialect.escape(name).encode()) for name in names)
    are_inputs = all(
        each.unit == "V" and each.channels == tuple(f"aux{i}" for i in range(len(each.channels)))
        for each in aux
    )
    return are_inputs and recording.fs >= 1 and longest < MAX_ANNOTATION_BYTES // 2


def _whole(counts: Array, missing: int) -> NDArray[np.int32]:
    np.rint(counts, out=counts)
    counts[np.isnan(counts)] = missing
    return counts.astype("<i4")


def _write_ranged(path: Path, surveys: Sequence[ValueRanges], *, sample_bytes: int) -> list[str]:
    losses: list[str] = []
    recording = surveys[0].recording
    parts = [survey.recording for survey in surveys]
    lowest = -(1 << 8 * sample_bytes - 1)
    ranges = [span for s in surveys for span in quantising.ranges(s, 8 * sample_bytes, losses)]
    per_record, record_us = record_shape(recording.fs, len(ranges))
    records = -(-recording.samples // per_record)
    named = [(name, part) for part in parts for name in part.channels]
    signals = [
        ranged.signal(index, name, part.unit, span, per_record, is_aux=part is not recording)
        for index, ((name, part), span) in enumerate(zip(named, ranges, strict=True))
    ]
    marks = dialect.name_annotations(signals, [name for name, _ in named], recording.unit)
    marks += _timed_annotations(surveys[0], records * per_record, record_us / 1e6 / per_record)
    packed = [pack(each) for each in marks]
    room = _STAMP_BYTES + sum(map(len, packed)) // records + 1 + max(map(len, packed), default=0)
    room = -(-room // sample_bytes)
    header = Header(
        sample_bytes=sample_bytes,
        recording=ranged.recording_field(recording.fs),
        variant="BDF+C" if sample_bytes == 3 else "EDF+C",
        records=records,
        record_s=record_us / 1e6,
        signals=(*signals, annotation_signal(sample_bytes, room)),
    )
    packed.reverse()
    with path.open("wb") as file:
        file.write(pack_fixed(header, _UNKNOWN_START) + pack_signals(header))
        for index, counts in enumerate(_records(parts, ranges, per_record, lowest)):
            text = pack(Annotation(index * record_us / 1e6, None, ""))
            while packed and len(text) + len(packed[-1]) <= room * sample_bytes:
                text += packed.pop()
            file.write(np.ndarray(counts.size, f"V{sample_bytes}", counts, strides=(4,)).tobytes())
            file.write(text.ljust(room * sample_bytes, b"\0"))
    return losses


def _timed_annotations(survey: ValueRanges, padded: int, period_s: float) -> Iterator[Annotation]:
    recording = survey.recording

    def mark(start: int, stop: int, text: str) -> Annotation:
        return Annotation(round(start * period_s, 8), round((stop - start) * period_s, 8), text)

    for cue in recording.cues:
        yield Annotation(float(cue.onset_s), float(cue.duration_s), dialect.escape(cue.name))
    for join, gap in _joins(survey):
        estimated = mark(join - gap, join, ESTIMATED)
        yield estimated if gap else Annotation(estimated.onset_s, None, JOIN)
    if survey.has_gaps:
        yield from (mark(*gap, GAP) for gap in islice(gaps(recording), _MOST_GAP_MARKS))
    if padded > recording.samples:
        yield mark(recording.samples, padded, PADDING)


def _records(
    parts: Sequence[Recording], ranges: Sequence[Range], per_record: int, missing: int
) -> Iterator[NDArray[np.int32]]:
    """Yield counts with shape (n_signals, per_record). The last sample fills the last record."""
    step, offset, least, most = np.array(ranges).T
    waiting = np.empty((0, len(ranges)), "<i4")
    for block in side_by_side(*parts):
        counts = _whole(np.clip((block - offset) / step, least, most), missing)
        waiting = np.concatenate([waiting, counts])
        while len(waiting) >= per_record:
            yield np.ascontiguousarray(waiting[:per_record].T)
            waiting = waiting[per_record:]
    if len(waiting):
        padded = np.pad(waiting, [(0, per_record - len(waiting)), (0, 0)], mode="edge")
        yield np.ascontiguousarray(padded.T)
