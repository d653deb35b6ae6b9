"""What the signals of an EDF or BDF file are, and how their counts become values."""

from typing import NamedTuple

from myomix._base import units
from myomix.formats import signals
from myomix.formats.bids import sidecars as bids
from myomix.formats.edf.dialect import AUXILIARY
from myomix.formats.edf.header import Header, SignalHeader, damaged, number
from myomix.formats.signals import Kind, Sampling, kind_of


class Scaling(NamedTuple):
    """value = count * gain + offset."""

    gain: float
    offset: float


def described(header: Header, path: str) -> dict[int, signals.Signal]:
    """Every signal but the annotations, by its index in the header."""
    found = {
        index: signals.Signal(
            signal.label, signal.unit, _kind(signal), Sampling(signal.samples / header.record_s)
        )
        for index, signal in enumerate(header.signals)
        if not signal.is_annotations
    }
    return dict(zip(found, bids.described(list(found.values()), path), strict=True))


def _kind(signal: SignalHeader) -> Kind:
    if signal.label.casefold() == "status":
        return Kind.USED
    return Kind.OTHER if signal.transducer == AUXILIARY else kind_of(signal.label, signal.unit)


def scaling(signal: SignalHeader, unit: str, path: str) -> Scaling:
    """From a signal's counts to `unit`, which is its own or another unit of voltage."""
    limits = signal.physical_min, signal.physical_max, signal.digital_min, signal.digital_max
    low, high, least, most = (number(text, f"range of {signal.label!r}", path) for text in limits)
    if low == high or least >= most:
        raise damaged(
            path, f"{signal.label!r} maps the counts {least:g} to {most:g} onto {low:g} to {high:g}"
        )
    factor = units.conversion(signal.unit, unit) or 1.0
    gain = (high - low) / (most - least)
    return Scaling(gain * factor, (low - least * gain) * factor)
