"""This module reads the analogue channels and events of C3D files, through the c3d package."""

import math
from typing import Any, BinaryIO

import numpy as np

from myomix._base.files import open_input
from myomix.errors import InputError, warn
from myomix.formats import limits
from myomix.formats.assembly import assemble
from myomix.formats.cues import markers
from myomix.formats.edf.header import decode
from myomix.formats.libraries import library, parsing
from myomix.formats.signals import Kind, Request, Sampling, Signal, kind_of
from myomix.recording import Recording

_MOST_CHANNELS = 255  # More are described in further parameters, which the package does not read.
_LAST_COUNTED = 0xFFFF
_BLOCK_BYTES = 512


def recognises(head: bytes) -> bool:
    # The second byte is a P, and the first points at parameters that name one of three processors.
    processor = (head[0] - 1) * 512 + 3
    return head[1:2] == b"P" and b"\0" in head[:24] and head[processor:][:1] in (b"T", b"U", b"V")


def read(path: str, request: Request) -> Recording:
    c3d = library("c3d", path)
    with open_input(path) as file, parsing(path, "C3D"):
        limits.check_room(4 * file.seek(0, 2), path)
        file.seek(0)
        reader = _reader(c3d, file)
        count = int(reader.analog_used)
        if not count or not reader.analog_per_frame:
            raise InputError(f"{path} has no analogue channels. Export it again with the EMG.")
        if count > _MOST_CHANNELS:
            raise InputError(
                f"{path} has {count} analogue channels, and myomix reads up to {_MOST_CHANNELS} "
                "from C3D. Export it again with only the EMG."
            )
        spare = _spare_frames(reader, file)
        reader.more_frames = spare if reader.last_frame == _LAST_COUNTED else 0
        frames = [analog for _, _, analog in reader.read_frames(copy=False)]
        if not frames:
            raise InputError(
                f"{path} is cut short before its first frame. Copy or export it again."
            )
        if reader.more_frames:
            while frames[1:] and not frames[-1].any():  # The last block is filled with zeros.
                frames.pop()
            warn(f"{path} holds more frames than its header can count. All were read.")
        elif spare > reader.frame_count // 100:
            warn(
                f"{path} has room for {spare} frames after the {len(frames)} that its header "
                "states, and they were not read. If the recording was longer, export it again."
            )
        elif len(frames) < reader.frame_count:
            warn(
                f"{path} is truncated: it holds {len(frames)} of {reader.frame_count} frames, and "
                "those were read. Copy it again to get the rest."
            )
        start_s = (reader.first_frame - 1) / float(reader.point_rate)
        clock = Sampling(float(f"{reader.analog_rate:.7g}"), start_s=start_s)
        names, units, details = (
            (_texts(reader, f"ANALOG:{key}") + [""] * count)[:count]
            for key in ("LABELS", "UNITS", "DESCRIPTIONS")
        )
        plates = reader.get("FORCE_PLATFORM:CHANNEL")
        forces = set(np.ravel(plates.int16_array) - 1) if plates and plates.bytes else set()
        values = np.concatenate(frames, axis=1)
        signals = []
        for index, (name, unit, detail) in enumerate(zip(names, units, details, strict=True)):
            kind = Kind.OTHER if index in forces else kind_of(name, unit)
            if kind is Kind.UNKNOWN and kind_of(detail, unit) is Kind.EMG:
                kind = Kind.EMG
            signals.append(Signal(name or f"ch{index}", unit, kind, clock, values[index]))
        end_s = start_s + len(frames) / float(reader.point_rate)
        cues = markers.from_instants(_events(reader), end_s)
    return assemble(signals, request, path, cues)


def _reader(c3d: Any, file: BinaryIO) -> Any:
    class LenientReader(c3d.Reader):  # type: ignore[misc]
        more_frames = 0

        @property
        def analog_rate(self) -> Any:
            # The package wants an exact multiple, which 59.94 Hz in 32 bits does not give.
            multiple = np.float64(self.point_rate) * int(self.header.analog_per_frame)
            stated = super().analog_rate
            return multiple if math.isclose(multiple, stated, rel_tol=1e-5) else stated

        @property
        def first_frame(self) -> int:
            return int(super().first_frame)  # In 16 bits, sums with it overflow.

        @property
        def last_frame(self) -> int:
            return int(super().last_frame) + self.more_frames

    return LenientReader(file)


def _spare_frames(reader: Any, file: BinaryIO) -> int:
    """Count the frames after the stated ones, if they are more than the rest of a block."""
    words = 4 * int(reader.point_used) + int(reader.analog_used) * reader.analog_per_frame
    frame_bytes = words * (4 if reader.point_scale < 0 else 2)
    start = (int(reader.header.data_block) - 1) * _BLOCK_BYTES
    spare = file.seek(0, 2) - start - frame_bytes * reader.frame_count
    return int(spare // frame_bytes) if spare > _BLOCK_BYTES else 0


def _texts(reader: Any, key: str) -> list[str]:
    parameter = reader.get(key)
    if parameter is None or not parameter.bytes or not parameter.dimensions:
        return []
    raw, width = parameter.bytes, parameter.dimensions[0]
    return [decode(raw[at : at + width]).strip(" \0") for at in range(0, len(raw), width)]


def _events(reader: Any) -> list[tuple[float, str]]:
    times = reader.get("EVENT:TIMES")
    if times is None or not times.bytes:
        return [(float(f"{time_s:.7g}"), str(name)) for time_s, name in reader.header.events]
    labels = _texts(reader, "EVENT:LABELS")
    sides = _texts(reader, "EVENT:CONTEXTS") + [""] * len(labels)
    return [
        (60 * float(minutes) + float(f"{seconds:.7g}"), f"{side} {label}".removeprefix("General "))
        for (minutes, seconds), label, side in zip(
            np.reshape(times.float_array, (-1, 2)), labels, sides, strict=False
        )
    ]
