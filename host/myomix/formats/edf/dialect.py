"""The recorder adds these fields to BDF+, so that myomix reads its own files back exactly.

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

from myomix.formats.edf.annotations import Annotation
from myomix.formats.edf.header import ANNOTATION_LABELS, NUMBER_WIDTH, Header, Scaling, SignalHeader

FORMAT_NAME, FORMAT_VERSION = "recording", 1
FULL_SCALE = 2**23 - 1
MISSING = -(2**23)

# MNE-Python leaves out of its analyses whatever is marked BAD.
GAP = "BAD_gap"
PADDING = "BAD_padding"
ESTIMATED = "BAD_estimated_gap"  # whose length no counter could measure
JOIN = "EDGE boundary"  # MNE's name. With no duration, it cannot be a cue of that name.
BAD_JOIN = "BAD boundary"  # MNE marks a join with this too.
SKIP = "BAD_ACQ_SKIP"  # MNE's name for samples that were never acquired.
MARKS = GAP, PADDING, ESTIMATED
AUXILIARY = "myomix auxiliary input"  # as a signal's transducer
NAME_PREFIX = "myomix:"
_UNIT_KEY = "unit"
_EMPTY = "%"
_NEEDS_ESCAPE = re.compile(
    r"[\x00-\x1f\x7f\ud800-\udfff]|%(?=[0-9A-Fa-f]{2})"
    rf"|\A(?=(?:{'|'.join(MARKS)}|%)\Z|{NAME_PREFIX})."
)
SIGNATURE = re.compile(r"Startdate \S+ \S+ \S+ myomix-format-([0-9]+)\b(.*)")
_FLOAT = r"([0-9]+(?:\.[0-9]+)?(?:e[+-][0-9]{2})?)"
_DETAILS = re.compile(rf" fs={_FLOAT} (open|closed)")
_STEP = re.compile(rf"step={_FLOAT}")
_MONTHS = "JANFEBMARAPRMAYJUNJULAUGSEPOCTNOVDEC"  # strftime would follow the locale.


class ExactFields(NamedTuple):
    """What the standard fields of a file that myomix wrote can only approximate.

    `emg` and `aux` go by each signal's index in the header. A file that `grows` as it is recorded
    may have no record yet.
    """

    fs: float
    emg: dict[int, Scaling]
    aux: dict[int, Scaling]
    grows: bool = False
    is_closed: bool = True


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


def exact_fields(header: Header, after_signature: str) -> ExactFields | None:
    """Read what the recorder added, or give None if another program has changed the header."""
    details = _DETAILS.fullmatch(after_signature)
    signals = {i: each for i, each in enumerate(header.signals) if not each.is_annotations}
    emg = {i: _stated_step(each) for i, each in signals.items() if each.transducer != AUXILIARY}
    kinds = {_scaling(signals[index]) for index in emg}
    if details is None or header.sample_bytes != 3 or len(kinds) != 1 or not all(emg.values()):
        return None
    fs = float(details[1])
    if not (fs > 0 and abs(signals[min(emg)].samples / fs - header.record_s) < 1e-6):
        return None
    aux = {i: step for i, each in signals.items() if i not in emg and (step := _stated_step(each))}
    return ExactFields(
        fs,
        {index: Scaling(step, 0.0) for index, step in emg.items()},
        {index: Scaling(step, 0.0) for index, step in aux.items() if step == aux[min(aux)]},
        grows=True,
        is_closed=details[2] == "closed",
    )


def _stated_step(signal: SignalHeader) -> float:
    """Give the step in a signal's reserved field, or 0 unless the standard fields agree with it."""
    if (match := _STEP.fullmatch(signal.reserved)) is None:
        return 0.0
    expected = emg_signal(0, "", signal.unit, float(match[1]), signal.samples)
    return float(match[1]) if _scaling(signal) == _scaling(expected) else 0.0


def _scaling(signal: SignalHeader) -> tuple[object, ...]:
    physical = signal.physical_min, signal.physical_max
    digital = signal.digital_min, signal.digital_max
    return signal.unit, physical, digital, signal.samples, signal.reserved


def _shortened(value: float) -> str:
    """Write the number nearest to `value` that fits a header field together with a minus sign."""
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


def name_annotations(
    signals: Sequence[SignalHeader], channels: Sequence[str], unit: str
) -> list[Annotation]:
    """Make annotations that spell out each name for which the header is too narrow."""
    names = {_UNIT_KEY: unit} if signals[0].unit != unit else {}
    for index, (signal, name) in enumerate(zip(signals, channels, strict=True)):
        if signal.label != name:
            names[_channel_key(index, signal)] = name
    return [
        Annotation(0.0, None, f"{NAME_PREFIX}{key}={escape(name)}") for key, name in names.items()
    ]


def full_names(header: Header, annotations: Sequence[Annotation]) -> tuple[dict[int, str], str]:
    """Give each signal's name by its index, and the EMG's unit, as the writer was told them."""
    texts = (each.text for each in annotations if each.text.startswith(NAME_PREFIX))
    entries = (text.removeprefix(NAME_PREFIX).partition("=") for text in texts)
    names = {key: unescape(text) for key, _, text in entries}
    signals = [(i, each) for i, each in enumerate(header.signals) if not each.is_annotations]
    channels = {
        index: names.get(_channel_key(place, signal), signal.label)
        for place, (index, signal) in enumerate(signals)
    }
    return channels, names.get(_UNIT_KEY, signals[0][1].unit)


def _channel_key(index: int, signal: SignalHeader) -> str:
    # With the label in the key, a name cannot pass to another channel when one is removed.
    return f"channel {index} {signal.label.replace('=', '_')}"
