"""This module writes recordings. Each format is one function, and one row of `_FORMATS`.

A writer fills the path that it is given, and returns a sentence for each thing that it lost.
"""

import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from myomix._base.files import StrPath, check_target, replacing
from myomix.errors import InputError, option, warn
from myomix.formats import limits
from myomix.formats.arguments import RecordingLike, as_recording
from myomix.formats.arrays.npz.export import write_npz
from myomix.formats.auxiliary import aux_to_write
from myomix.formats.bdf_writer import DiskError, check_cue
from myomix.formats.bids.export import Bids, data_path, write_bids
from myomix.formats.edf.export import write_bdf, write_edf
from myomix.formats.tables.export import write_table
from myomix.formats.wav.export import write_wav
from myomix.recording import Recording

_FORMATS: dict[str, Callable[[Path, Recording, Sequence[Recording]], list[str]]] = {
    ".bdf": write_bdf,
    ".edf": write_edf,
    ".csv": partial(write_table, separator=","),
    ".tsv": partial(write_table, separator="\t"),
    ".wav": write_wav,
    ".npz": write_npz,
}


def write(
    path: StrPath,
    recording: RecordingLike,
    *,
    aux: RecordingLike | None = None,
    bids: Bids | None = None,
    overwrite: bool = False,
) -> Path:
    """Save a recording, whole or not at all. docs/convert.md says what each format keeps.

    Args:
        path: ends in .bdf, .edf, .csv, .tsv, .wav or .npz, or is a folder for BIDS-EMG.
        recording: a `Recording`, an MNE Raw or a file's path.
        aux: force and like signals, sample for sample beside the EMG; `auto` for its file's own.
        bids: labels and facts for BIDS-EMG. With it, `path` is a folder whatever its name.

    Returns the file that holds the samples. Warns of all that the format could not keep.
    Raises InputError.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError("Give the path and then a Recording: write(path, Recording(array, fs)).")
    target = destination(path, bids, overwrite=overwrite)
    recording = as_recording(recording)
    if aux is not None:
        is_auto = isinstance(aux, str) and aux == "auto"
        aux = aux_to_write(recording) if is_auto else as_recording(aux)
    _check(recording, aux)
    beside = [] if aux is None else [aux]
    try:
        if bids or _is_folder(path):
            losses = write_bids(Path(path), recording, beside, bids or Bids(), overwrite=overwrite)
        else:
            with replacing(target, overwrite=overwrite) as temporary:
                losses = _FORMATS[target.suffix.casefold()](temporary, recording, beside)
    except (OSError, DiskError) as error:  # Both name the temporary file.
        cause = error.__cause__ if isinstance(error, DiskError) else error
        raise InputError(
            f"{target} cannot be written: {getattr(cause, 'strerror', None) or cause}. "
            "Nothing was changed. Check the drive and its free space, or write to another."
        ) from error
    if recording.joins and target.suffix.casefold() not in (".bdf", ".edf", ".npz"):
        losses.append(
            f"The {len(recording.joins)} joins between separately recorded pieces are not marked. "
            "Write .bdf or .npz to keep them."
        )
    is_loaded = target.suffix.casefold() in (".csv", ".tsv", ".npz")
    if is_loaded and target.stat().st_size > limits.MAX_LOADED_BYTES:
        losses.append("It is too large for myomix to load again. Keep the original, or write .bdf.")
    if recording.montage:
        losses.append(
            f"The electrodes' layout is not stored. Give {option('montage')} when you read it."
        )
    for loss in losses:
        warn(f"{target}: {loss}")
    return target


def destination(path: StrPath, bids: Bids | None, *, overwrite: bool) -> Path:
    """Give the file that would hold the samples. Raise InputError if it cannot be written."""
    if not os.fspath(path) or "\0" in os.fspath(path):
        raise InputError(f"{os.fspath(path)!r} is not a file name. Give the path to write.")
    if bids or _is_folder(path):
        return data_path(Path(path), bids or Bids(), overwrite=overwrite)
    if Path(path).suffix.casefold() not in _FORMATS:
        raise InputError(
            f"{os.fspath(path)} has no ending that myomix writes. End it in "
            f"{', '.join(_FORMATS)}, or add {option('bids')} for a BIDS-EMG folder."
        )
    return check_target(path, overwrite=overwrite)


def names_a_format(path: StrPath) -> bool:
    return Path(path).suffix.casefold() in _FORMATS and not os.fspath(path).endswith(("/", os.sep))


def _is_folder(path: StrPath) -> bool:
    is_folder = Path(path).is_dir() or os.fspath(path).endswith(("/", os.sep))
    return is_folder and not names_a_format(path)


def _check(recording: Recording, aux: Recording | None) -> None:
    name = recording.name
    if not all(recording.source.shape):
        raise InputError(f"{name} holds no samples, so there is nothing to write.")
    limits.check_channels(len(recording.channels), name)
    limits.check_rate(recording.fs, recording.samples, name)
    if aux and (aux.samples, aux.fs) != (recording.samples, recording.fs):
        raise InputError(
            f"{name} has {recording.samples} samples at {recording.fs:g} Hz, and its auxiliary "
            f"signals {aux.samples} at {aux.fs:g} Hz. Give them sample for sample."
        )
    for cue in recording.cues:
        check_cue(cue)
