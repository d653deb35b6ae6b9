"""This module writes a recording into a BIDS-EMG data set, new or existing."""

import json
import re
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from myomix import __version__
from myomix._base.files import replacing
from myomix.errors import InputError, option
from myomix.formats.assembly import distinct_names
from myomix.formats.edf.export import write_bdf
from myomix.formats.tables.export import cell, row
from myomix.recording import Recording

BIDS_VERSION = "1.11.0"
_DESCRIPTION = "dataset_description.json"
_UNKNOWN = "n/a"


@dataclass(frozen=True, kw_only=True)
class Bids:
    """Where a recording goes in a BIDS data set, and what BIDS asks that a recording cannot tell.

    Attributes:
        reference: the reference electrode's name, `Bipolar` or `ChannelSpecific`.
        placement: how the electrodes' places were chosen, in words.
    """

    subject: str = "01"
    task: str = "recording"
    session: str | None = None
    run: int | None = None
    mains_hz: float | None = None
    reference: str | None = None
    placement: str | None = None

    def stem(self) -> Path:
        """Give the files' stem within the data set. Raise InputError for a label BIDS forbids."""
        subject = _entity("sub", self.subject, "subject")
        session = [] if self.session is None else [_entity("ses", self.session, "session")]
        run = [] if self.run is None else [_entity("run", str(self.run), "run")]
        name = "_".join([subject, *session, _entity("task", self.task, "task"), *run])
        return Path(subject, *session, "emg", name)


def _entity(key: str, label: str, keyword: str) -> str:
    if not re.fullmatch(rf"(?:{key}-)?[0-9A-Za-z]{{1,50}}", label):
        raise InputError(
            f"{option(keyword)} is {label[:60]!r}, and a BIDS label has only letters from A to Z "
            "and digits, up to 50. Leave out the other characters."
        )
    return f"{key}-{label.removeprefix(f'{key}-')}"


def data_path(root: Path, bids: Bids, *, overwrite: bool) -> Path:
    """Give the file for the samples. Raise InputError if it must not be written."""
    data = root / f"{bids.stem()}_emg.bdf"
    if root.exists() and not root.is_dir():
        raise InputError(f"{root} is a file, and a BIDS data set is a folder. Choose another name.")
    if not root.parent.is_dir():
        raise InputError(f"The folder {root.parent} does not exist. Create it first.")
    if not (root / _DESCRIPTION).exists() and any(root.glob("[!.]*")):
        raise InputError(
            f"{root} holds files but no {_DESCRIPTION}, so it is no BIDS data set. Give a new "
            "folder for BIDS, or the name of a file, such as one that ends in .bdf."
        )
    if data.with_suffix(".edf").exists():
        raise InputError(
            f"{data.with_suffix('.edf')} already exists. Give another {option('run')}."
        )
    for end in ("emg.bdf", "emg.json", "channels.tsv", "events.tsv"):
        if (taken := root / f"{bids.stem()}_{end}").exists() and not overwrite:
            raise InputError(
                f"{taken} already exists. Give another {option('subject')}, {option('task')} or "
                f"{option('run')}, or add {option('overwrite', True, flag='force')}."
            )
    return data


def write_bids(
    root: Path, recording: Recording, aux: Sequence[Recording], bids: Bids, *, overwrite: bool
) -> list[str]:
    data = data_path(root, bids, overwrite=overwrite)
    stem = bids.stem()
    events = root / f"{stem}_events.tsv"
    texts = {
        data.with_suffix(".json"): _json(_sidecar(recording, bids)),
        root / f"{stem}_channels.tsv": _channels(recording, aux),
    }
    if recording.cues:
        texts[events] = _events(recording)
    if not (root / _DESCRIPTION).exists():
        texts[root / _DESCRIPTION] = _json(_description(root))
    with ExitStack() as stack:
        for folder in reversed([each for each in data.parents if not each.exists()]):
            folder.mkdir()
            stack.callback(_remove_if_empty, folder)
        for path, text in texts.items():
            stack.enter_context(replacing(path, overwrite=overwrite)).write_bytes(text.encode())
        losses = write_bdf(
            stack.enter_context(replacing(data, overwrite=overwrite)), recording, aux
        )
    if not recording.cues:  # Those of the recording that was replaced would pass for this one's.
        events.unlink(missing_ok=True)
    return losses + _left_to_do(root, stem.parts[0], bids, recording)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _json(content: dict[str, Any]) -> str:
    return json.dumps(content, indent=2) + "\n"


def _description(root: Path) -> dict[str, Any]:
    return {
        "Name": root.resolve().name,
        "BIDSVersion": BIDS_VERSION,
        "DatasetType": "raw",
        "GeneratedBy": [{"Name": "myomix", "Version": __version__}],
    }


def _placement(recording: Recording, bids: Bids) -> str | None:
    return bids.placement or (recording.montage.description if recording.montage else None)


def _sidecar(recording: Recording, bids: Bids) -> dict[str, Any]:
    return {
        "TaskName": bids.task.removeprefix("task-"),
        "SamplingFrequency": recording.fs,
        "PowerLineFrequency": bids.mains_hz or _UNKNOWN,
        "SoftwareFilters": _UNKNOWN,
        "RecordingType": "discontinuous" if recording.joins else "continuous",
        "RecordingDuration": recording.duration_s,
        "EMGChannelCount": len(recording.channels),
        "EMGReference": bids.reference or _UNKNOWN,
        "EMGPlacementScheme": "Other",
        "EMGPlacementSchemeDescription": _placement(recording, bids) or _UNKNOWN,
    }


def _name(name: str) -> str:
    return cell(name).strip() or _UNKNOWN


def _channels(recording: Recording, aux: Sequence[Recording]) -> str:
    owned = [(_name(name), part) for part in (recording, *aux) for name in part.channels]
    rows = [["name", "type", "units"]]
    for name, (_, part) in zip(distinct_names([name for name, _ in owned]), owned, strict=True):
        rows.append([name, "EMG" if part is recording else "MISC", _name(part.unit)])
    return "".join(row(cells, "\t") for cells in rows)


def _events(recording: Recording) -> str:
    rows = [["onset", "duration", "trial_type"]]
    for cue in recording.cues:
        times = (
            np.format_float_positional(float(t), trim="-") for t in (cue.onset_s, cue.duration_s)
        )
        rows.append([*times, _name(cue.name)])
    return "".join(row(cells, "\t") for cells in rows)


def _left_to_do(root: Path, subject: str, bids: Bids, recording: Recording) -> list[str]:
    remarks = []
    asked = {
        option("mains_hz", flag="mains"): bids.mains_hz,
        option("reference"): bids.reference,
        option("placement"): _placement(recording, bids),
    }
    if unknown := [name for name, value in asked.items() if not value]:
        remarks.append(f"BIDS asks for {', '.join(unknown)}. Each was written as {_UNKNOWN}.")
    table = root / "participants.tsv"
    if table.is_file() and subject.encode() not in table.read_bytes().split():
        remarks.append(f"{table} does not list {subject}. Add a row, or the validator will object.")
    return remarks
