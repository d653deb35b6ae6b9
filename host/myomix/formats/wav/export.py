"""This module writes WAV, with whole counts as PCM and anything else as floats within +/-1.

The header is written here because every size is known beforehand, so the file can be a pipe, and
because libsndfile cannot add the metadata, nor say why a write failed.
"""

import math
import struct
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from myomix.errors import InputError, option
from myomix.formats import quantising
from myomix.formats.survey import ValueRanges
from myomix.formats.wav import metadata
from myomix.recording import Recording

_MOST_CHANNELS = 1024  # that libsndfile reads
_MOST_BYTES = (1 << 32) - 1
_PCM, _FLOAT = 1, 3


def write_wav(path: Path, recording: Recording, aux: Sequence[Recording]) -> list[str]:
    survey = ValueRanges(recording)
    if bits := survey.bits(16, 24, 32):
        scale, width = survey.step, bits // 8
    else:
        scale = 2.0 ** min(math.frexp(survey.peak)[1], 1023)  # A power of two rounds nothing.
        width = 4 if quantising.is_ample(survey, scale * 2.0**-24) else 8
    stated = metadata.WavMetadata(
        samples=recording.samples,
        fs=recording.fs,
        unit=_encodable(recording.unit),
        scale=scale,
        channels=[_encodable(name) for name in recording.channels],
        cues=[(cue.onset_s, cue.duration_s, _encodable(cue.name)) for cue in recording.cues],
    )
    rate = max(1, round(recording.fs))
    size = recording.samples * len(recording.channels) * width
    header = _header(recording, _PCM if bits else _FLOAT, rate, width, metadata.chunk(stated))
    with path.open("wb") as file:
        file.write(header)
        for block in recording.blocks():
            if bits:
                counts = np.ascontiguousarray(np.rint(block / scale), "<i4")
                file.write(np.ndarray(counts.size, f"V{width}", counts, strides=(4,)).tobytes())
            else:
                file.write((block / scale).astype(f"<f{width}").tobytes())
        file.write(b"\0" * (size % 2))
    losses = []
    if rate != recording.fs:
        losses.append(
            f"WAV rates are whole numbers: other programs will see {rate} Hz, and only myomix "
            f"{recording.fs:.10g} Hz. Nothing was resampled."
        )
    if survey.has_gaps:
        losses.append("WAV has no mark for gaps. They are NaN, which sound programs may not play.")
    if aux:
        losses.append(
            f"WAV cannot set auxiliary signals apart, so {', '.join(aux[0].channels)} were left "
            "out. Write .bdf or .npz to keep them."
        )
    return losses


def _encodable(name: str) -> str:
    return name.encode(errors="backslashreplace").decode()


def _header(recording: Recording, coding: int, rate: int, width: int, chunk: bytes) -> bytes:
    """Pack the header with the metadata `chunk` in it, so that a cut copy keeps its scale."""
    channels = len(recording.channels)
    frame = channels * width
    size = recording.samples * frame
    if channels > _MOST_CHANNELS or max(size + len(chunk) + 64, rate * frame) > _MOST_BYTES:
        raise InputError(
            f"{recording.name} would take {channels} channels and {size / 2**30:.2f} GiB, and WAV "
            f"holds {_MOST_CHANNELS} and 4 GiB. Write .bdf, or choose fewer with "
            f"{option('channels')}."
        )
    form = struct.pack("<HHIIHH", coding, channels, rate, rate * frame, frame, 8 * width)
    fact = b""
    if coding == _FLOAT:
        form, fact = form + b"\0\0", struct.pack("<4sII", b"fact", 4, recording.samples)
    body = b"WAVEfmt " + struct.pack("<I", len(form)) + form + fact + chunk
    body += struct.pack("<4sI", b"data", size)
    return struct.pack("<4sI", b"RIFF", len(body) + size + size % 2) + body
