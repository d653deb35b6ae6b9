"""This module writes a recording as a NumPy archive, a block at a time."""

import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from myomix._base.arrays import AnyArray
from myomix.formats.cues.labels import CueLabels
from myomix.formats.survey import ValueRanges
from myomix.recording import Recording

_ROWS = 1 << 18


def write_npz(path: Path, recording: Recording, aux: Sequence[Recording]) -> list[str]:
    survey = ValueRanges(recording)
    bits = survey.bits(16, 32)
    samples, cues = recording.samples, recording.cues
    small: dict[str, Any] = {
        "fs": recording.fs,
        "scale": survey.step if bits else 1.0,
        "unit": recording.unit,
        "channels": recording.channels,
    }
    if cues:
        labels = CueLabels(recording)
        small |= {
            "label_names": labels.names,
            "cue_times_s": [(float(cue.onset_s), float(cue.duration_s)) for cue in cues],
            "cue_names": [cue.name for cue in cues],
        }
    for each in aux:
        small |= {"aux_unit": each.unit, "aux_channels": each.channels}
    with path.open("wb") as file, zipfile.ZipFile(file, "w") as archive:
        for name, value in small.items():  # First, so that a copy that is cut short has them.
            with archive.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array(member, np.asarray(value), allow_pickle=False)
        blocks = (np.rint(b / survey.step) if bits else b for b in recording.blocks())
        _stream(archive, "emg", recording.source.shape, f"<i{bits // 8}" if bits else "<f8", blocks)
        if cues:
            _stream(archive, "label", (samples,), "<i4", (labels.read(*s) for s in _spans(samples)))
        if recording.joins:
            joins = np.sort(recording.joins)
            pieces = (joins.searchsorted(np.arange(*span), "right") for span in _spans(samples))
            _stream(archive, "segment", (samples,), "<i4", pieces)
        for each in aux:
            _stream(archive, "aux", each.source.shape, "<f8", each.blocks())
    return []


def _spans(samples: int) -> Iterator[tuple[int, int]]:
    return ((start, min(start + _ROWS, samples)) for start in range(0, samples, _ROWS))


def _stream(
    archive: zipfile.ZipFile,
    name: str,
    shape: tuple[int, ...],
    dtype: str,
    blocks: Iterable[AnyArray],
) -> None:
    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
        header = {"descr": dtype, "fortran_order": False, "shape": tuple(map(int, shape))}
        np.lib.format.write_array_header_1_0(member, header)
        for block in blocks:
            member.write(block.astype(dtype).tobytes())
