"""The analogue channels and events of C3D motion-capture files, through the c3d package."""

from typing import Any

import numpy as np

from myomix.errors import InputError, warn
from myomix.formats import limits, markers
from myomix.formats.assembly import assemble
from myomix.formats.edf_header import decode
from myomix.formats.libraries import library, parsing
from myomix.formats.opening import open_input
from myomix.formats.signals import Clock, Kind, Request, Signal, kind_of
from myomix.recording import Recording


def recognises(head: bytes) -> bool:
    # The second byte is a P, and the first points at parameters that name one of three processors.
    processor = (head[0] - 1) * 512 + 3
    return head[1:2] == b"P" and b"\0" in head[:24] and head[processor:][:1] in (b"T", b"U", b"V")


def read(path: str, request: Request) -> Recording:
    c3d = library("c3d", path)
    with open_input(path) as file, parsing(path, "C3D"):
        limits.check_room(4 * file.seek(0, 2), path)
        file.seek(0)
        reader = c3d.Reader(file)
        count = int(reader.analog_used)
        if not count or not reader.analog_per_frame:
            raise InputError(f"{path} has no analogue channels. Export it again with the EMG.")
        limits.check_channels(count, path)
        frames = [analog for _, _, analog in reader.read_frames(copy=False)]
        if not frames:
            raise InputError(
                f"{path} is cut short before its first frame. Copy or export it again."
            )
        if len(frames) < reader.frame_count:
            warn(
                f"{path} is truncated: it holds {len(frames)} of {reader.frame_count} frames, and "
                "those were read. Copy it again to get the rest."
            )
        start_s = (int(reader.first_frame) - 1) / float(reader.point_rate)
        clock = Clock(float(f"{reader.analog_rate:.7g}"), start_s=start_s)
        names, units, notes = (
            (_texts(reader, f"ANALOG:{key}") + [""] * count)[:count]
            for key in ("LABELS", "UNITS", "DESCRIPTIONS")
        )
        plates = reader.get("FORCE_PLATFORM:CHANNEL")
        forces = set(np.ravel(plates.int16_array) - 1) if plates and plates.bytes else set()
        values = np.concatenate(frames, axis=1)
        signals = []
        for index, (name, unit, note) in enumerate(zip(names, units, notes, strict=True)):
            kind = Kind.OTHER if index in forces else kind_of(name, unit)
            if kind is Kind.UNKNOWN and kind_of(note, unit) is Kind.EMG:
                kind = Kind.EMG
            signals.append(Signal(name or f"ch{index}", unit, kind, clock, values[index]))
        end_s = start_s + len(frames) / float(reader.point_rate)
        cues = markers.from_instants(_events(reader), end_s)
    return assemble(signals, request, path, cues)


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
