"""This module reads WAV and other lossless sound through libsndfile. The samples stay on disk."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from myomix._base.arrays import Array
from myomix._base.files import open_input
from myomix._base.text import read_text
from myomix.errors import InputError, warn
from myomix.formats import limits
from myomix.formats.cues import markers
from myomix.formats.libraries import library, parsing
from myomix.formats.selection import select
from myomix.formats.signals import Request
from myomix.recording import ArraySource, Cue, Recording

_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_SHORTFALL = re.compile(r"(?m)^\s*(?:data|SSND) : ([0-9]+) \(should be ([0-9]+)\)")
_SPIKE_RECORDER_EVENT = re.compile(r"(?m)^([^#,\n][^,\n]*),\s*([0-9]+\.?[0-9]*)\s*$")


def recognises(head: bytes) -> bool:
    is_wave = head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:12] == b"WAVE"
    return is_wave or (head[:4] == b"FORM" and head[8:11] == b"AIF")


class _SoundSource:
    def __init__(self, path: str, shape: tuple[int, int], scale: float) -> None:
        self._path, self.shape, self._scale = str(Path(path).absolute()), shape, scale

    def read(self, start: int, stop: int) -> Array:
        start, stop, _ = slice(start, max(start, stop)).indices(self.shape[0])
        with open_input(self._path) as file, parsing(self._path, "sound"), _opened(file) as sound:
            sound.seek(start)
            values: Array = sound.read(stop - start, always_2d=True)
        if values.shape != (stop - start, self.shape[1]):
            raise InputError(f"{self._path} was changed while it was being read. Open it again.")
        values[np.isinf(values)] = np.nan
        values *= self._scale
        return values


def _opened(file: Any) -> Any:
    # By name, as libsndfile's seeks in a damaged file would raise inside a callback.
    return library("soundfile", file.name).SoundFile(file.name)


def read(path: str, request: Request) -> Recording:
    from myomix.formats.wav import metadata  # which loads pydantic

    with open_input(path) as file, parsing(path, "sound"), _opened(file) as sound:
        shape, fs, subtype = (sound.frames, sound.channels), sound.samplerate, sound.subtype
        shortfall = _SHORTFALL.search(sound.extra_info)
    if subtype not in (*_BITS, "FLOAT", "DOUBLE"):
        raise InputError(
            f"{path} is compressed as {subtype}, which distorts EMG. Save it as PCM or float WAV."
        )
    bits = _BITS.get(subtype)
    scale = 2.0 ** (bits - 1) if bits else 1.0
    is_cut = not shape[0] or (shortfall and int(shortfall[1]) > int(shortfall[2]))
    source = _SoundSource(path, shape, scale) if shape[0] else ArraySource(_unclosed(path), scale)
    shape = source.shape
    if is_cut:
        warn(
            f"{path} is truncated or was never closed: the {shape[0] / fs:g} s that it holds "
            "were read. Copy it again to get the rest."
        )
    cues = _events(Path(path), shape[0] / fs)
    plain = Recording(source, fs, cues=cues, step=bits and 1.0, name=path)
    return select(metadata.applied(plain, is_cut=bool(is_cut)), request)


def _unclosed(path: str) -> Array:
    """Read to its end a file whose recorder was killed, and so left a length of 0."""
    with open_input(path) as file, parsing(path, "sound"):
        limits.check_loaded(8 * file.seek(0, 2), path)
        file.seek(0)
        before, tag, samples = file.read().partition(b"data" + bytes(4))
        if not samples:
            raise InputError(f"{path} holds no samples. Copy or export it again.")
        with tempfile.TemporaryFile(buffering=0) as mended:
            mended.write(before + tag[:4] + b"\xff" * 4 + samples)
            mended.seek(0)
            sound = library("soundfile", path).read(mended.fileno(), always_2d=True, closefd=False)
    values: Array = sound[0]
    return values


def _events(path: Path, end_s: float) -> list[Cue]:
    """Read the markers that Backyard Brains' Spike Recorder lists in a file beside the sound."""
    beside = path.with_name(f"{path.stem[:200]}-events.txt")
    if not beside.is_file() or not beside.stat().st_size:
        return []
    found = _SPIKE_RECORDER_EVENT.findall(read_text(beside))
    return markers.from_instants(((float(time_s), name) for name, time_s in found), end_s)
