"""In the EDF+ and BDF+ that `myomix convert` writes, each channel has a range of its own.

To other programs they are plain files. docs/convert.md specifies what myomix adds.
"""

import re
from decimal import ROUND_HALF_EVEN, Context, Decimal
from typing import NamedTuple

from myomix.formats.edf.dialect import ExactFields, emg_signal
from myomix.formats.edf.header import NUMBER_WIDTH, Header, Scaling, SignalHeader

FORMAT_NAME, FORMAT_VERSION = "ranged", 1
_MARK = "Startdate X X X myomix-ranged-"
SIGNATURE = re.compile(rf"{_MARK}([0-9]+)(.*)")
_FLOAT = r"(-?[0-9]{1,17}(?:\.[0-9]+)?(?:e[+-][0-9]{2})?)"
_RATE = re.compile(rf" fs={_FLOAT}")
_SCALE = re.compile(rf"step={_FLOAT} offset={_FLOAT}")
_AUX = "myomix aux"  # in a signal's reserved field


class Range(NamedTuple):
    """A channel's values are count * step + offset, for counts from `least` to `most`."""

    step: float
    offset: float
    least: int
    most: int

    @property
    def limits(self) -> tuple[str, str]:
        low, high = (count * self.step + self.offset for count in (self.least, self.most))
        return header_number(low), header_number(high)


def header_number(value: float, rounding: str = ROUND_HALF_EVEN) -> str:
    """Write the closest number that fits a header field, by one of `decimal`'s roundings."""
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
    plain = emg_signal(index, name, unit, 1.0, samples)
    scale = f"step={span.step!r} offset={span.offset!r}"
    limits, reserved = (*span.limits, str(span.least), str(span.most)), _AUX if is_aux else ""
    return SignalHeader(plain.label, scale, plain.unit, *limits, "", samples, reserved)


def exact_fields(header: Header, after_signature: str) -> ExactFields | None:
    """Read what the writer added, or give None if another program has changed the header."""
    rate = _RATE.match(after_signature)
    fs = float(rate[1]) if rate else 0.0
    signals = {i: each for i, each in enumerate(header.signals) if not each.is_annotations}
    scalings = {i: found for i, each in signals.items() if (found := _stated_scaling(each))}
    lengths = {each.samples for each in signals.values()}
    if not (fs > 0 and len(lengths) == 1 and len(scalings) == len(signals)):
        return None
    aux = {i: scalings.pop(i) for i, each in signals.items() if each.reserved == _AUX}
    is_in_step = abs(lengths.pop() / fs - header.record_s) < min(1e-6, header.record_s)
    return ExactFields(fs, scalings, aux) if is_in_step else None


def _stated_scaling(stored: SignalHeader) -> Scaling | None:
    """Give the scaling in a signal's transducer field, if the standard fields agree with it."""
    match = _SCALE.fullmatch(stored.transducer)
    digital = stored.digital_min, stored.digital_max
    if not (match and all(re.fullmatch(r"-?[0-9]+", each) for each in digital)):
        return None
    span = Range(float(match[1]), float(match[2]), int(digital[0]), int(digital[1]))
    agrees = span.step > 0 and span.limits == (stored.physical_min, stored.physical_max)
    return Scaling(span.step, span.offset) if agrees else None
