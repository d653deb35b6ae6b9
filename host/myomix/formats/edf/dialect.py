"""What myomix adds to BDF+ so that its own files read back exactly.

Each addition sits where other readers ignore it. docs/own-bdf.md specifies the bytes.
"""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple
from urllib.parse import quote, unquote

import numpy as np

from myomix.errors import InputError, warn
from myomix.formats.edf.annotations import Annotation
from myomix.formats.edf.header import ANNOTATION_LABELS, NUMBER_WIDTH, Header, SignalHeader

FORMAT_VERSION = 1
FULL_SCALE = 2**23 - 1
MISSING = -(2**23)

# MNE-Python leaves out of its analyses whatever is marked BAD.
GAP = "BAD_gap"
PADDING = "BAD_padding"
ESTIMATED = "BAD_estimated_gap"  # whose length no counter could measure
JOIN = "EDGE boundary"  # MNE's name. With no duration, it cannot be a cue of that name.
MARKS = GAP, PADDING, ESTIMATED
AUXILIARY = "myomix auxiliary input"  # as a signal's transducer
_NOTE = "myomix:"
_UNIT_KEY = "unit"
_EMPTY = "%"
_NEEDS_ESCAPE = re.compile(
    r"[\x00-\x1f\x7f\ud800-\udfff]|%(?=[0-9A-Fa-f]{2})"
    rf"|\A(?=(?:{'|'.join(MARKS)}|%)\Z|{_NOTE})."
)
_VERSION = re.compile(r"Startdate \S+ \S+ \S+ myomix-format-([0-9]+)\b(.*)")
_FLOAT = r"([0-9]+(?:\.[0-9]+)?(?:e[+-][0-9]{2})?)"
_DETAILS = re.compile(rf" fs={_FLOAT} (open|closed)")
_STEP = re.compile(rf"step={_FLOAT}")
_MONTHS = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"  # strftime would follow the locale.


class Exact(NamedTuple):
    """What the standard fields of one of our files can only approximate."""

    fs: float
    step: float
    is_closed: bool


def recording_field(start: datetime, fs: float, *, is_closed: bool) -> str:
    month = _MONTHS[3 * start.month - 3 : 3 * start.month]
    return (
        f"Startdate {start.day:02}-{month}-{start.year} X X myomix-format-{FORMAT_VERSION} "
        f"fs={fs!r} {'closed' if is_closed else 'open'}"
    )


def emg_signal(index: int, name: str, unit: str, step: float, samples: int) -> SignalHeader:
    # With a symmetric range, rounding the limits cannot give other readers an offset.
    limit = _shortened(FULL_SCALE * step)
    return SignalHeader(
        label=_label(name, index),
        transducer="",
        unit=_ascii(unit, NUMBER_WIDTH),
        physical_min=f"-{limit}",
        physical_max=limit,
        digital_min=str(-FULL_SCALE),
        digital_max=str(FULL_SCALE),
        prefilter="",
        samples=samples,
        reserved=f"step={step!r}",
    )


def aux_signal(index: int, step: float, samples: int, unit: str) -> SignalHeader:
    return replace(emg_signal(index, f"aux{index}", unit, step, samples), transducer=AUXILIARY)


def aux_volts(signal: SignalHeader) -> float | None:
    """The step of an auxiliary input, or None if it is no such signal as we write."""
    step = _STEP.fullmatch(signal.reserved)
    if step is None or signal.transducer != AUXILIARY:
        return None
    expected = aux_signal(0, float(step[1]), signal.samples, signal.unit)
    return float(step[1]) if _scaling(signal) == _scaling(expected) else None


def is_emg(signal: SignalHeader) -> bool:
    return not signal.is_annotations and signal.transducer != AUXILIARY


def exact_values(header: Header, path: str) -> Exact | None:
    """None if another program wrote the file, or has since changed its rate or ranges."""
    version = _VERSION.match(header.recording)
    if version is None:
        return None
    if int(version[1]) > FORMAT_VERSION:
        raise InputError(
            f"{path} is in myomix recording format {version[1]}, and this version reads up to "
            f"format {FORMAT_VERSION}. Update myomix."
        )
    exact = _stated_values(header, version[2])
    if exact is None:
        warn(
            f"{path} was recorded by myomix, but its header has been changed since. It was read "
            "as plain BDF, so missing samples may appear as full scale. Prefer the original."
        )
    return exact


def _stated_values(header: Header, text: str) -> Exact | None:
    """What the header states, provided that its standard fields still agree."""
    details = _DETAILS.fullmatch(text)
    signals = list(filter(is_emg, header.signals))
    step = _STEP.fullmatch(signals[0].reserved) if signals else None
    if details is None or step is None or header.sample_bytes != 3:
        return None
    exact = Exact(float(details[1]), float(step[1]), details[2] == "closed")
    first = signals[0]
    expected = _scaling(emg_signal(0, "", first.unit, exact.step, first.samples))
    agrees = (
        min(exact.fs, exact.step) > 0
        and abs(first.samples / exact.fs - header.record_s) < 1e-6
        and all(_scaling(signal) == expected for signal in signals)
    )
    return exact if agrees else None


def _scaling(signal: SignalHeader) -> tuple[object, ...]:
    physical = signal.physical_min, signal.physical_max
    digital = signal.digital_min, signal.digital_max
    return signal.unit, physical, digital, signal.samples, signal.reserved


def _shortened(value: float) -> str:
    """The number nearest to `value` that fits a header field together with a minus sign."""
    candidates = [np.format_float_positional(value, digits, trim="-") for digits in range(7)]
    candidates += [text.removeprefix("0") for text in candidates if text.startswith("0.")]
    for digits in range(4):
        mantissa, exponent = f"{value:.{digits}e}".split("e")
        candidates.append(f"{mantissa.replace('.', '')}E{int(exponent) - digits}")
    fitting = [text for text in candidates if len(text) < NUMBER_WIDTH]
    return min(fitting, key=lambda text: abs(float(text) - value))


def _ascii(text: str, width: int) -> str:
    plain = unicodedata.normalize("NFKD", text).replace("\N{GREEK SMALL LETTER MU}", "u")
    return re.sub(r"[^ -~]", "", plain).strip()[:width].strip()


def _label(name: str, index: int) -> str:
    label = _ascii(name, 16)
    is_reserved = label.casefold() in map(str.casefold, ANNOTATION_LABELS)
    return label if label and not is_reserved else f"ch{index}"


def escape(name: str) -> str:
    """Percent-encode only what would break an annotation or pass for one of our own."""
    return _NEEDS_ESCAPE.sub(lambda match: _percent(match[0]), name) or _EMPTY


def _percent(character: str) -> str:
    if character.isascii():  # quote() would leave letters alone.
        return f"%{ord(character):02X}"
    return quote(character, errors="surrogatepass")


def unescape(text: str) -> str:
    try:
        return "" if text == _EMPTY else unquote(text, errors="surrogatepass")
    except UnicodeDecodeError:  # Another program added this annotation.
        return text


def name_notes(
    signals: Sequence[SignalHeader], channels: Sequence[str], unit: str
) -> list[Annotation]:
    """Annotations that spell out each name for which the header is too narrow."""
    names = {_UNIT_KEY: unit} if signals[0].unit != unit else {}
    for index, (signal, name) in enumerate(zip(signals, channels, strict=True)):
        if signal.label != name:
            names[_channel_key(index, signal)] = name
    return [Annotation(0.0, None, f"{_NOTE}{key}={escape(name)}") for key, name in names.items()]


def full_names(
    signals: Sequence[SignalHeader], annotations: Sequence[Annotation]
) -> tuple[list[str], str]:
    """The channel names and the unit, as they were given to the writer."""
    notes = (note.text.removeprefix(_NOTE) for note in annotations if is_name_note(note))
    names = {key: unescape(text) for key, _, text in (note.partition("=") for note in notes)}
    channels = [
        names.get(_channel_key(index, signal), signal.label) for index, signal in enumerate(signals)
    ]
    units = [signal.unit for signal in signals]
    if is_emg(signals[0]):
        return channels, names.get(_UNIT_KEY, units[0])
    return channels, units[0] if len(set(units)) == 1 else ", ".join(units)


def _channel_key(index: int, signal: SignalHeader) -> str:
    # With the label in the key, a name cannot pass to another channel when one is removed.
    return f"channel {index} {signal.label.replace('=', '_')}"


def is_name_note(annotation: Annotation) -> bool:
    return annotation.text.startswith(_NOTE)
