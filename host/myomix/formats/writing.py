"""Writing recordings. Each format is one function, and one row of `_FORMATS`.

A writer fills the path that it is given, and returns a sentence for each thing that it lost.
"""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from myomix._base.files import StrPath, check_target, replacing
from myomix.errors import InputError, warn
from myomix.formats import limits
from myomix.formats.arrays.npz.export import write_npz
from myomix.formats.bids.export import Bids, data_path, write_bids
from myomix.formats.edf.export import write_bdf, write_edf
from myomix.formats.tables.export import write_csv, write_tsv
from myomix.formats.wav.export import write_wav
from myomix.recording import Recording

_FORMATS: dict[str, Callable[[Path, Recording, Sequence[Recording]], list[str]]] = {
    ".bdf": write_bdf,
    ".edf": write_edf,
    ".csv": write_csv,
    ".tsv": write_tsv,
    ".wav": write_wav,
    ".npz": write_npz,
}


def write(
    path: StrPath,
    recording: Recording,
    *,
    aux: Recording | None = None,
    bids: Bids | None = None,
    overwrite: bool = False,
) -> Path:
    """Save a recording, whole or not at all. docs/convert.md says what each format keeps.

    Args:
        path: ends in .bdf, .edf, .csv, .tsv, .wav or .npz, or is a folder for BIDS-EMG.
        aux: force and like signals, sample for sample beside the EMG.
        bids: labels and facts for BIDS-EMG. With it, `path` is a folder whatever its name.

    Returns the file that holds the samples. Warns of all that the format could not keep.
    Raises InputError.
    """
    if not isinstance(recording, Recording):
        raise InputError("Give the path and then a Recording: write(path, Recording(array, fs)).")
    target = destination(path, bids, overwrite=overwrite)
    _check(recording, aux)
    beside = [] if aux is None else [aux]
    try:
        if bids or _is_folder(path):
            losses = write_bids(Path(path), recording, beside, bids or Bids(), overwrite=overwrite)
        else:
            with replacing(target, overwrite=overwrite) as temporary:
                losses = _FORMATS[target.suffix.casefold()](temporary, recording, beside)
    except OSError as error:
        raise _failure(target, error) from error
    except InputError as error:
        if str(error).startswith(str(target.resolve().with_name(f".{target.name[:100]}"))):
            raise _failure(target, error.__cause__) from error  # It names the temporary file.
        raise
    if recording.joins and target.suffix.casefold() not in (".bdf", ".edf", ".npz"):
        losses.append(
            f"The {len(recording.joins)} joins between separately recorded pieces are not marked. "
            "Write .bdf or .npz to keep them."
        )
    is_loaded = target.suffix.casefold() in (".csv", ".tsv", ".npz")
    if is_loaded and target.stat().st_size > limits.MAX_LOADED_BYTES:
        losses.append("It is too large for myomix to load again. Keep the original, or write .bdf.")
    if recording.montage:
        losses.append("The electrodes' layout is not stored. Give --montage when you read it.")
    for loss in losses:
        warn(f"{target}: {loss}")
    return target


def destination(path: StrPath, bids: Bids | None, *, overwrite: bool) -> Path:
    """The file that would hold the samples. Raises InputError if it could not be written."""
    if not os.fspath(path) or "\0" in os.fspath(path):
        raise InputError(f"{os.fspath(path)!r} is not a file name. Give the path to write.")
    if bids or _is_folder(path):
        return data_path(Path(path), bids or Bids(), overwrite=overwrite)
    if Path(path).suffix.casefold() not in _FORMATS:
        raise InputError(
            f"{os.fspath(path)} has no ending that myomix writes. End it in "
            f"{', '.join(_FORMATS)}, or add --bids for a BIDS-EMG folder."
        )
    return check_target(path, overwrite=overwrite)


def names_a_format(path: StrPath) -> bool:
    return Path(path).suffix.casefold() in _FORMATS and not os.fspath(path).endswith(("/", os.sep))


def _is_folder(path: StrPath) -> bool:
    is_folder = Path(path).is_dir() or os.fspath(path).endswith(("/", os.sep))
    return is_folder and not names_a_format(path)


def _failure(target: Path, cause: BaseException | None) -> InputError:
    reason = cause.strerror if isinstance(cause, OSError) else None
    return InputError(
        f"{target} cannot be written: {reason or cause or 'the recording is too long'}. "
        "Nothing was changed. Check the drive and its free space, or write to another."
    )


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
        if not (abs(cue.onset_s) < 1e9 and 0 <= cue.duration_s < 1e9):
            raise InputError(
                f"The cue {cue.name!r} begins at {cue.onset_s} s and lasts {cue.duration_s} s. "
                "Give finite times in seconds, and a duration of 0 or more."
            )
