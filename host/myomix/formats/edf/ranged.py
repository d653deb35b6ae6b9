"""EDF+ and BDF+ in which each channel has a range of its own, as `myomix convert` writes them.

To other programs they are plain files. docs/convert.md specifies what myomix adds.
"""

import os
import re
from decimal import ROUND_HALF_EVEN, Context, Decimal
from typing import NamedTuple

from myomix._base.opening import open_input
from myomix.errors import InputError, warn
from myomix.formats import limits
from myomix.formats.edf import dialect as bdf_dialect
from myomix.formats.edf import reader as edf
from myomix.formats.edf import timeline as edf_timeline
from myomix.formats.edf.header import NUMBER_WIDTH, SignalHeader, read_header
from myomix.formats.edf.signals import Scaling
from myomix.formats.edf.source import EdfSource
from myomix.formats.selection import select
from myomix.formats.signals import Request
from myomix.recording import Cue, Recording

FORMAT_VERSION = 1
_MARK = "Startdate X X X myomix-ranged-"
_FLOAT = r"(-?[0-9]{1,17}(?:\.[0-9]+)?(?:e[+-][0-9]{2})?)"
_FIELD = re.compile(rf"{_MARK}([0-9]+)(?: fs={_FLOAT})?")
_SCALE = re.compile(rf"step={_FLOAT} offset={_FLOAT}")
_AUX = "myomix aux"  # in a signal's reserved field


class Range(NamedTuple):
    """value = count * step + offset, for counts from `least` to `most`."""

    step: float
    offset: float
    least: int
    most: int

    @property
    def limits(self) -> tuple[str, str]:
        low, high = (count * self.step + self.offset for count in (self.least, self.most))
        return header_number(low), header_number(high)


def header_number(value: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """The closest number that fits a header field, in the direction of a `decimal` rounding."""
    for digits in range(NUMBER_WIDTH, 0, -1):
        rounded = Context(digits, rounding).create_decimal(Decimal(repr(value))).normalize()
        sign, figures, exponent = rounded.as_tuple()
        for text in f"{rounded:f}", f"{'-' * sign}{''.join(map(str, figures))}E{exponent}":
            if len(text) <= NUMBER_WIDTH:
                return text
    raise AssertionError("one digit always fits")


def recording_field(fs: float) -> str:
    return f"{_MARK}{FORMAT_VERSION} fs={fs!r}"


def signal(
    index: int, name: str, unit: str, span: Range, samples: int, *, is_aux: bool
) -> SignalHeader:
    plain = bdf_dialect.emg_signal(index, name, unit, 1.0, samples)
    scale = f"step={span.step!r} offset={span.offset!r}"
    digital = str(span.least), str(span.most)
    return SignalHeader(
        plain.label, scale, plain.unit, *span.limits, *digital, "", samples, _AUX * is_aux
    )


def recognises(head: bytes) -> bool:
    return edf.recognises(head) and head[88:].startswith(_MARK.encode())


def read(path: str, request: Request) -> Recording:
    with open_input(path) as file:
        header = read_header(file, path)
        fs = _stated_rate(header.recording, path)
        signals = {i: each for i, each in enumerate(header.signals) if not each.is_annotations}
        ranges = {i: span for i, each in signals.items() if (span := _stated_range(each))}
        lengths = {each.samples for each in signals.values()}
        per_record = min(lengths, default=0)
        is_in_step = fs > 0 and abs(per_record / fs - header.record_s) < min(1e-6, header.record_s)
        if not (is_in_step and len(lengths) == 1 and len(ranges) == len(signals)):
            warn(
                f"{path} was written by myomix, but its header has been changed since. It was "
                "read as plain EDF or BDF, so gaps may appear as full scale. Prefer the original."
            )
            return edf.read(path, request)
        records = edf.whole_records(header, os.fstat(file.fileno()).st_size, None, path)
        limits.check_rate(request.fs or fs, records * per_record, path)
        timeline = edf_timeline.scan(file, header, records, per_record, path, is_ours=True)
    chosen = [i for i, each in signals.items() if (each.reserved == _AUX) == request.aux]
    if not chosen:
        raise InputError(f"{path} holds no {'auxiliary inputs' if request.aux else 'EMG'}.")
    names, unit = bdf_dialect.full_names(list(signals.values()), timeline.annotations)
    named = dict(zip(signals, names, strict=True))
    blanks, samples = edf.marked_blanks(timeline, header, (bdf_dialect.PADDING,))
    lowest = -(1 << 8 * header.sample_bytes - 1)
    source = EdfSource(
        path,
        header,
        chosen,
        [Scaling(ranges[i].step, ranges[i].offset) for i in chosen],
        timeline.stretches,
        samples=samples,
        blanks=blanks,
        missing=lowest if all(ranges[i].least > lowest for i in chosen) else None,
    )
    steps = {ranges[i].step for i in chosen}
    recording = Recording(
        source,
        fs,
        unit=signals[chosen[0]].unit if request.aux else unit,
        channels=[named[i] for i in chosen],
        cues=[
            Cue(note.onset_s, note.duration_s, bdf_dialect.unescape(note.text))
            for note in timeline.annotations
            if note.duration_s is not None and note.text not in bdf_dialect.MARKS
        ],
        joins=edf.marked_joins(timeline, header, samples, path),
        step=steps.pop() if len(steps) == 1 else None,
        name=path,
    )
    return select(recording, request._replace(aux=False))


def _stated_rate(field: str, path: str) -> float:
    match = _FIELD.match(field)
    if match and int(match[1]) > FORMAT_VERSION:
        raise InputError(
            f"{path} is in myomix ranged format {match[1]}, and this version reads up to format "
            f"{FORMAT_VERSION}. Update myomix."
        )
    return float(match[2]) if match and match[2] else 0.0


def _stated_range(stored: SignalHeader) -> Range | None:
    """None unless the standard fields still agree with it."""
    match = _SCALE.fullmatch(stored.transducer)
    digital = stored.digital_min, stored.digital_max
    if not (match and all(re.fullmatch(r"-?[0-9]+", each) for each in digital)):
        return None
    span = Range(float(match[1]), float(match[2]), int(digital[0]), int(digital[1]))
    agrees = span.step > 0 and span.limits == (stored.physical_min, stored.physical_max)
    return span if agrees else None
