"""A chunk of our own holds what WAV has no field for: the exact rate, scale, names and cues."""

import os
import struct
from dataclasses import replace
from typing import BinaryIO

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from myomix._base.files import open_input
from myomix.errors import warn
from myomix.formats import limits
from myomix.formats.derivation import scaled
from myomix.recording import Cue, Recording

FORMAT_VERSION = 1
_KIND = b"myomjson"  # the list's type, and its one chunk's
_MOST_CHUNKS = 64


class _Versioned(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)
    version: int = FORMAT_VERSION


class WavMetadata(_Versioned):
    """The chunk's content. A value in `unit` is `scale` times the stored integer or float."""

    samples: int
    fs: float = Field(gt=0)
    unit: str
    scale: float = Field(gt=0)
    channels: list[str]
    cues: list[tuple[float, float, str]]


def chunk(stated: WavMetadata) -> bytes:
    """Pack the metadata as a LIST chunk, which sound programs skip without complaint."""
    text = stated.model_dump_json().encode()
    text += b" " * (len(text) % 2)
    return struct.pack("<4sI8sI", b"LIST", 12 + len(text), _KIND, len(text)) + text


def applied(sound: Recording, *, is_cut: bool) -> Recording:
    """Give a sound the rate, scale, names and cues of its file's metadata, if it has any."""
    path = sound.name
    with open_input(path) as file:
        text = _find(file)
    if text is None:
        return sound
    stated = _parsed(text, path)
    if (
        stated is None
        or len(stated.channels) != len(sound.channels)
        or not (sound.samples == stated.samples or (is_cut and sound.samples < stated.samples))
        or abs(stated.fs - sound.fs) >= 1
    ):
        warn(f"{path} was changed since myomix wrote it, so its unit, names and cues are not used.")
        return sound
    return replace(
        scaled(sound, stated.scale),
        channels=tuple(stated.channels),
        fs=stated.fs,
        unit=stated.unit,
        step=sound.step and stated.scale,
        cues=tuple(Cue(*cue) for cue in stated.cues),
    )


def _parsed(text: bytes, path: str) -> WavMetadata | None:
    try:
        version = _Versioned.model_validate_json(text).version
        limits.check_version("WAV", version, FORMAT_VERSION, path)
        return WavMetadata.model_validate_json(text)
    except ValidationError:
        return None


def _find(file: BinaryIO) -> bytes | None:
    position, end = 12, os.fstat(file.fileno()).st_size
    for _ in range(_MOST_CHUNKS):
        if position + 20 > end:
            break
        file.seek(position)
        name, size, kind, length = struct.unpack("<4sI8sI", file.read(20))
        if (name, kind) == (b"LIST", _KIND):
            return file.read(min(length, end, 16 * limits.MAX_HEADER_BYTES))
        position += 8 + size + size % 2
    return None
