"""This module parses and packs the header of EDF and BDF files."""

import math
import re
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from datetime import datetime
from itertools import accumulate
from typing import Any, BinaryIO, NamedTuple

from myomix.errors import InputError

EDF_MAGIC = b"0       "
BDF_MAGIC = b"\xffBIOSEMI"
ANNOTATION_LABELS = ("EDF Annotations", "BDF Annotations")
FIXED_BYTES = 256
NUMBER_WIDTH = 8

_FIXED_WIDTHS = {
    "magic": 8,
    "patient": 80,
    "recording": 80,
    "date": 8,
    "time": 8,
    "header length": 8,
    "variant": 44,
    "record count": 8,
    "record duration": 8,
    "signal count": 4,
}
_SIGNAL_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,2})?")


@dataclass(frozen=True)
class SignalHeader:
    """One signal's fields, in the file's order. They stay text until a signal is used."""

    label: str
    transducer: str
    unit: str
    physical_min: str
    physical_max: str
    digital_min: str
    digital_max: str
    prefilter: str
    samples: int
    reserved: str

    @property
    def is_annotations(self) -> bool:
        return self.label.casefold() in map(str.casefold, ANNOTATION_LABELS)


@dataclass(frozen=True)
class Header:
    """A file's header. `records` is -1 or 0 where the recorder never filled it in."""

    sample_bytes: int
    recording: str
    variant: str
    records: int
    record_s: float
    signals: tuple[SignalHeader, ...]

    @property
    def size(self) -> int:
        return FIXED_BYTES * (1 + len(self.signals))

    @property
    def offsets(self) -> list[int]:
        """Where each signal begins within a record, in bytes, and where the record ends."""
        return [0, *accumulate(signal.samples * self.sample_bytes for signal in self.signals)]

    @property
    def record_bytes(self) -> int:
        return self.offsets[-1]

    @property
    def is_discontinuous(self) -> bool:
        return self.variant.startswith(("EDF+D", "BDF+D"))


class Scaling(NamedTuple):
    """A signal's value is count * gain + offset."""

    gain: float
    offset: float


def annotation_signal(sample_bytes: int, samples: int) -> SignalHeader:
    top = 1 << 8 * sample_bytes - 1
    limits = "-1", "1", str(-top), str(top - 1)
    return SignalHeader(ANNOTATION_LABELS[sample_bytes - 2], "", "", *limits, "", samples, "")


def damaged(path: str, fault: str) -> InputError:
    return InputError(
        f"{path} has a damaged EDF/BDF header: {fault}. Copy the file again, or export it "
        "again from the recorder's software."
    )


def decode(raw: bytes) -> str:
    """Decode a field. The standard asks for ASCII, but recorders write UTF-8 and Latin-1 too."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def number(text: str, field: str, path: str) -> float:
    pointed = text.replace(",", ".")  # Some recorders follow the computer's locale.
    if not _NUMBER.fullmatch(pointed):
        raise damaged(path, f"the {field} is {text!r}, which is not a number")
    return float(pointed)


def _whole(text: str, field: str, least: int, path: str) -> int:
    value = number(text, field, path)
    if not (least <= value < 10**NUMBER_WIDTH and value == math.floor(value)):
        raise damaged(path, f"the {field} is {text!r}")
    return int(value)


def _split(raw: bytes, widths: Sequence[int]) -> list[str]:
    return [
        decode(raw[end - width : end]).strip(" \0")
        for width, end in zip(widths, accumulate(widths), strict=True)
    ]


def _read_exactly(file: BinaryIO, size: int, path: str) -> bytes:
    raw = file.read(size)
    if len(raw) < size:
        raise damaged(path, f"the file ends after {file.tell()} bytes, before any sample")
    return raw


def read_header(file: BinaryIO, path: str) -> Header:
    raw = _read_exactly(file, FIXED_BYTES, path)
    fixed = dict(zip(_FIXED_WIDTHS, _split(raw, list(_FIXED_WIDTHS.values())), strict=True))
    count = _whole(fixed["signal count"], "signal count", 1, path)
    stated = _whole(fixed["header length"], "header length", 0, path)
    if count > 9999 or stated != FIXED_BYTES * (1 + count):
        raise damaged(path, f"a length of {stated} bytes does not suit {count} signals")
    record_s = number(fixed["record duration"], "record duration", path)
    return Header(
        sample_bytes=3 if raw.startswith(BDF_MAGIC) else 2,
        recording=fixed["recording"],
        variant=fixed["variant"],
        records=_whole(fixed["record count"], "record count", -1, path),
        record_s=record_s,
        signals=_signals(_read_exactly(file, FIXED_BYTES * count, path), count, path),
    )


def _signals(raw: bytes, count: int, path: str) -> tuple[SignalHeader, ...]:
    # Each field is stored for all signals before the next field begins.
    fields: list[Any] = _split(raw, [width for width in _SIGNAL_WIDTHS for _ in range(count)])
    rows = [fields[index::count] for index in range(count)]
    for row in rows:
        row[-2] = _whole(row[-2], f"record length of {row[0]!r}", 1, path)
    return tuple(SignalHeader(*row) for row in rows)


def pack_fixed(header: Header, start: datetime) -> bytes:
    """Pack the first 256 bytes, which hold all that changes while a file is written."""
    fields = (
        "X X X X",
        header.recording,
        f"{start:%d.%m.%y}",
        f"{start:%H.%M.%S}",
        header.size,
        header.variant,
        header.records,
        f"{header.record_s:.6f}"[:NUMBER_WIDTH].rstrip("0").rstrip("."),
        len(header.signals),
    )
    magic = BDF_MAGIC if header.sample_bytes == 3 else EDF_MAGIC
    return magic + b"".join(map(_pad, fields, list(_FIXED_WIDTHS.values())[1:]))


def pack_signals(header: Header) -> bytes:
    columns = zip(*map(astuple, header.signals), strict=True)
    return b"".join(
        _pad(value, width)
        for column, width in zip(columns, _SIGNAL_WIDTHS, strict=True)
        for value in column
    )


def _pad(value: object, width: int) -> bytes:
    raw = str(value).encode("ascii")
    if len(raw) > width:
        raise InputError(f"{value} is too long for an EDF/BDF header. Record in shorter parts.")
    return raw.ljust(width)
