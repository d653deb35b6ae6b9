"""EDF, EDF+, BDF and BDF+ files, as recordings whose samples stay on disk."""

import math
import os
from dataclasses import replace
from statistics import mode
from typing import BinaryIO

from myomix._base import units
from myomix._base.opening import open_input
from myomix.errors import InputError, warn
from myomix.formats import limits
from myomix.formats.cues import markers
from myomix.formats.edf import dialect as bdf_dialect
from myomix.formats.edf import signals as edf_signals
from myomix.formats.edf import timeline as edf_timeline
from myomix.formats.edf.annotations import Annotation
from myomix.formats.edf.header import BDF_MAGIC, EDF_MAGIC, Header, read_header
from myomix.formats.edf.signals import Scaling
from myomix.formats.edf.source import EdfSource
from myomix.formats.edf.status import status_cues
from myomix.formats.edf.timeline import RecordTimeline
from myomix.formats.selection import choose, select
from myomix.formats.signals import Request, Signal
from myomix.recording import Cue, Recording

# The last is what MNE-Python calls samples that were never acquired.
_NO_SAMPLES = (*bdf_dialect.MARKS, "BAD_ACQ_SKIP")


def recognises(head: bytes) -> bool:
    # A table of numbers can begin as EDF does, but has line ends.
    return head.startswith(BDF_MAGIC) or (head.startswith(EDF_MAGIC) and b"\n" not in head[:256])


def read(path: str, request: Request) -> Recording:
    with open_input(path) as file:
        header = read_header(file, path)
        exact = bdf_dialect.exact_values(header, path)
        if not 1e-7 <= header.record_s < 1e8:
            raise InputError(
                f"{path} has records of {header.record_s:g} s, so it is damaged or holds only "
                "annotations. Give the file with the signals, or export it again."
            )
        records = whole_records(header, os.fstat(file.fileno()).st_size, exact, path)
        if exact is None:
            return _read_foreign(file, header, records, request, path)
        if request.aux:
            chosen, exact = _auxiliary(header, exact, path)
        else:
            chosen = [i for i, signal in enumerate(header.signals) if bdf_dialect.is_emg(signal)]
        per_record = header.signals[chosen[0]].samples
        limits.check_rate(request.fs or exact.fs, records * per_record, path)
        timeline = edf_timeline.scan(file, header, records, per_record, path, is_ours=True)
        recording = _own_recording(path, header, chosen, timeline, exact)
    return select(recording, request._replace(aux=False))


def _read_foreign(
    file: BinaryIO, header: Header, records: int, request: Request, path: str
) -> Recording:
    described = edf_signals.described(header, path)
    choice = choose(list(described.values()), request, path, any_rate=False)
    places = list(described)
    chosen = {places[index]: described[places[index]] for index in choice.indices}
    per_record = header.signals[next(iter(chosen))].samples
    limits.check_channels(len(chosen), path)
    limits.check_rate(request.fs or per_record / header.record_s, records * per_record, path)
    timeline = edf_timeline.scan(file, header, records, per_record, path, is_ours=False)
    recording = _foreign_recording(path, header, chosen, timeline)
    cues = [*recording.cues, *status_cues(file, header, timeline)]
    marks = "", *_NO_SAMPLES, bdf_dialect.JOIN, "BAD boundary"  # MNE marks a join with both.
    notes = [n for n in timeline.annotations if not n.duration_s and n.text.strip() not in marks]
    if not cues:
        cues = markers.from_instants(((n.onset_s, n.text) for n in notes), recording.duration_s)
    elif lost := [n.text for n in notes if not n.text.casefold().startswith("recording ")]:
        warn(
            f"{path}: {len(lost)} annotations with no duration, such as {lost[0][:60]!r}, were "
            "left out, as it has cues that last. Give them durations in a table for --cues."
        )
    return choice.applied(recording.with_cues(cues))


def _auxiliary(
    header: Header, exact: bdf_dialect.Exact, path: str
) -> tuple[list[int], bdf_dialect.Exact]:
    steps = dict(enumerate(map(bdf_dialect.aux_volts, header.signals)))
    step = next(filter(None, steps.values()), None)
    if step is None:
        raise InputError(
            f"{path} holds no auxiliary inputs as myomix records them. Record with some, after "
            "`myomix configure --aux N`."
        )
    return [index for index in steps if steps[index] == step], exact._replace(step=step)


def whole_records(header: Header, size: int, exact: bdf_dialect.Exact | None, path: str) -> int:
    held, spare = divmod(size - header.size, header.record_bytes)
    held_s = held * header.record_s
    if held == 0 and exact is None:
        raise InputError(
            f"{path} is cut short within its first record of {header.record_bytes} bytes, "
            "so it holds no samples. Copy or export it again."
        )
    if header.records <= 0 or (exact is not None and not exact.is_closed):
        warn(
            f"{path} was not closed: its recording was interrupted, or is still running. "
            f"The {held_s:g} s that it holds were read."
        )
    elif held < header.records:
        warn(
            f"{path} is truncated: it holds {held_s:g} s of {header.records * header.record_s:g} "
            "s, and those were read. Copy it again to get the rest."
        )
    elif held > header.records or spare:
        warn(
            f"{path} has {size - header.size - header.records * header.record_bytes} bytes after "
            f"the {header.records * header.record_s:g} s that its header states, and they were "
            "not read. If the recording was longer, export it again."
        )
        return header.records
    return held


def _sample_range(note: Annotation, timeline: RecordTimeline, header: Header) -> tuple[int, int]:
    rate = timeline.samples_per_record / header.record_s
    start, stop = (
        min(max(0, round(time_s * rate)), timeline.samples)
        for time_s in (note.onset_s, note.onset_s + (note.duration_s or 0))
    )
    return start, stop


def marked_blanks(
    timeline: RecordTimeline, header: Header, texts: tuple[str, ...]
) -> tuple[list[tuple[int, int]], int]:
    """The ranges annotated with one of `texts`, and the length without the final padding."""
    marked = [note for note in timeline.annotations if note.text in texts]
    blanks = [_sample_range(note, timeline, header) for note in marked]
    ends = [
        start
        for note, (start, stop) in zip(marked, blanks, strict=True)
        if note.text not in (bdf_dialect.GAP, bdf_dialect.ESTIMATED) and stop == timeline.samples
    ]
    return blanks, min(ends, default=timeline.samples)


def marked_joins(timeline: RecordTimeline, header: Header, samples: int, path: str) -> list[int]:
    """Where a new piece begins, or a gap ends whose length is an estimate."""
    estimated, _ = marked_blanks(timeline, header, (bdf_dialect.ESTIMATED,))
    if estimated:
        first_s = estimated[0][0] * header.record_s / timeline.samples_per_record
        warn(
            f"{path}: the length of {len(estimated)} of its gaps, the first at "
            f"{first_s:.2f} s, was estimated by a clock, as no count of "
            "samples measured it. Times across such a gap may be some milliseconds off."
        )
    edges = [
        _sample_range(note, timeline, header)
        for note in timeline.annotations
        if note.text == bdf_dialect.JOIN and note.duration_s is None
    ]
    return sorted({stop for _, stop in estimated + edges if stop < samples})


def _foreign_recording(
    path: str, header: Header, chosen: dict[int, Signal], timeline: RecordTimeline
) -> Recording:
    signals = [replace(header.signals[i], label=s.name, unit=s.unit) for i, s in chosen.items()]
    unit = mode(signal.unit for signal in signals)
    scalings = [edf_signals.scaling(signal, unit, path) for signal in signals]
    step = abs(scalings[0].gain)
    shares_step = all(math.isclose(abs(scaling.gain), step) for scaling in scalings)
    blanks, samples = marked_blanks(timeline, header, _NO_SAMPLES)
    if samples == 0:
        raise InputError(f"{path} has no record that can be used. Copy or export it again.")
    return Recording(
        EdfSource(
            path, header, list(chosen), scalings, timeline.stretches, samples=samples, blanks=blanks
        ),
        # Without the rounding, 70 samples in 0.07 s would come to 999.9999999999999 Hz.
        float(f"{timeline.samples_per_record / header.record_s:.14g}"),
        unit=units.usual(unit) or "count",
        channels=[signal.label or f"ch{index}" for index, signal in enumerate(signals)],
        cues=[
            Cue(note.onset_s, note.duration_s, note.text.strip())
            for note in timeline.annotations
            if note.duration_s and note.text.strip() not in ("", *_NO_SAMPLES)
        ],
        joins=marked_joins(timeline, header, samples, path),
        step=step if shares_step else None,
        name=path,
    )


def _own_recording(
    path: str, header: Header, chosen: list[int], timeline: RecordTimeline, exact: bdf_dialect.Exact
) -> Recording:
    signals = [header.signals[index] for index in chosen]
    channels, unit = bdf_dialect.full_names(signals, timeline.annotations)
    # Gap annotations are for other readers: the samples themselves say which are missing.
    blanks, samples = marked_blanks(timeline, header, (bdf_dialect.PADDING,))
    source = EdfSource(
        path,
        header,
        chosen,
        [Scaling(exact.step, 0.0)] * len(chosen),
        timeline.stretches,
        samples=samples,
        blanks=blanks,
        missing=bdf_dialect.MISSING,
    )
    cues = [
        Cue(note.onset_s, note.duration_s, bdf_dialect.unescape(note.text))
        for note in timeline.annotations
        if note.duration_s is not None and note.text not in bdf_dialect.MARKS
    ]
    return Recording(
        source,
        exact.fs,
        unit=unit,
        channels=channels,
        cues=cues,
        joins=marked_joins(timeline, header, samples, path),
        step=exact.step,
        name=path,
    )
