"""BIDS-EMG keeps an EDF or BDF file's channel types and events in tables beside or above it."""

import csv
import re
from dataclasses import replace
from itertools import islice
from pathlib import Path

from myomix._base.text import from_cell, read_text
from myomix.errors import InputError, option, warn
from myomix.formats.cues.table import read_cues
from myomix.formats.signals import Kind, Signal
from myomix.recording import Cue

_NAME = re.compile(r"(sub-[^_]+(?:_[^_]+)*)_(?:emg|eeg)\.(?:[eb]df|json)")
_PLACES = ("", "emg/", "ses-*/emg/", "sub-*/emg/", "sub-*/ses-*/emg/")
_LEVELS = 4  # the data's folder, the session, the subject and the data set
_NEVER = ("TRIG", "SYSCLOCK", "LATENCY", "ACCEL", "ANGACCEL", "GYRO", "MAGN", "ORNT", "POS", "VEL")


def data_file(path: str) -> str:
    """Find the recording that a BIDS folder or .json means. Any other path is returned as it is."""
    given = Path(path)
    try:
        if path and given.is_dir():
            patterns = [f"{place}sub-*_emg.[eb]df" for place in _PLACES]
            found = sorted(each for pattern in patterns for each in islice(given.glob(pattern), 9))
        elif given.suffix == ".json" and _NAME.fullmatch(given.name):
            found = [each for end in (".bdf", ".edf") if (each := given.with_suffix(end)).exists()]
        else:
            return path
    except OSError:
        return path
    if len(found) > 1:
        raise InputError(
            f"{path} holds several recordings, such as {found[0]} and {found[1]}. Give one of them."
        )
    return str(found[0]) if found else path


def _table(path: str, suffix: str) -> Path | None:
    """Find the nearest table that a recording inherits by the rules of BIDS."""
    match = _NAME.fullmatch(Path(path).name)
    if match is None:
        return None
    entities = set(match[1].split("_"))
    folders = Path(path).absolute().parents[:_LEVELS]
    roots = [i for i, each in enumerate(folders) if (each / "dataset_description.json").is_file()]
    for folder in folders[: roots[0] + 1 if roots else 1]:
        for table in sorted(folder.glob(f"*{suffix}.tsv"), key=lambda each: -len(each.name)):
            *own, last = table.stem.split("_")
            if last == suffix and set(own) <= entities:
                return table
    return None


def sidecars(path: str) -> list[Path]:
    """List the tables that reading the recording opens."""
    return [table for suffix in ("channels", "events") if (table := _table(path, suffix))]


def described(signals: list[Signal], path: str) -> list[Signal]:
    """Give signals the types in channels.tsv, and its units where the file has none."""
    table = _table(path, "channels")
    if table is None:
        return signals
    lines = [line for line in read_text(table).split("\n") if line.strip()]
    try:
        header, *body = csv.reader(lines or [""], delimiter="\t")
    except csv.Error as error:
        raise InputError(f"{table} cannot be split into cells ({error}). Correct it.") from error
    keys = [cell.strip().casefold() for cell in header]
    rows = [dict(zip(keys, map(str.strip, row), strict=False)) for row in body]
    by_name = {row.get("name", ""): row for row in rows}
    if not all(signal.name in by_name for signal in signals if signal.kind is not Kind.USED):
        if len(rows) != len(signals):
            warn(f"{table} does not list the channels of {path}, so it was not used.")
            return signals
    else:  # Otherwise names were too long for the header, and the order tells.
        rows = [by_name.get(signal.name, {}) for signal in signals]
    if bad := [row.get("name", "") for row in rows if row.get("status", "").casefold() == "bad"]:
        warn(
            f"{table} marks {', '.join(bad[:12])} as bad. Leave them out with {option('channels')}."
        )
    return [_typed(signal, row) for signal, row in zip(signals, rows, strict=True)]


def _typed(signal: Signal, row: dict[str, str]) -> Signal:
    stated = row.get("type", "").upper()
    kind = Kind.EMG if stated == "EMG" else Kind.NEVER if stated in _NEVER else Kind.OTHER
    return replace(
        signal,
        name=row.get("name") or signal.name,
        unit=signal.unit or row.get("units", "").replace("n/a", ""),
        kind=signal.kind if stated in ("", "N/A") or signal.kind is Kind.USED else kind,
    )


def events(path: str) -> list[Cue] | None:
    table = _table(path, "events")
    if table is None:
        return None
    try:
        return [replace(cue, name=from_cell(cue.name)) for cue in read_cues(table, instants=True)]
    except InputError as error:
        warn(f"The recording's events were not read. {error}")
        return None
