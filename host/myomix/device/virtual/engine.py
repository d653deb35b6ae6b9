"""The C core's mx_device, for a shell written in Python. mx_device.h says what each call does."""

from typing import Any

import numpy as np

from myomix._base.arrays import Counts
from myomix._base.native import ffi, lib, pointer
from myomix.device.link.wire import double_bits

SETTINGS_BYTES = 1 << 18
_PIPELINE_BYTES = 1 << 20
_QUEUE_BYTES = 1 << 21


class Engine:
    def __init__(
        self,
        *,
        fs: float,
        channels: int,
        aux: int = 0,
        unit: str = "count",
        name: str = "virtual",
        traits: int = 0,
        queue_bytes: int = _QUEUE_BYTES,
    ) -> None:
        board = {
            "rate_millihertz": round(1000 * fs),
            "channels": channels,
            "aux": aux,
            "traits": traits,
            "unit": unit.encode(errors="replace")[: lib.MX_TEXT_BYTES],
            "name": name.encode(),
        }
        setup = ffi.new("mx_setup *", [board, SETTINGS_BYTES, _PIPELINE_BYTES, queue_bytes])
        size = lib.mx_device_bytes(setup)
        if not size:
            raise ValueError(f"no device has {channels} channels and {aux} inputs at {fs:g} Hz")
        self._memory = ffi.new("uint64_t[]", size // 8)
        self._device = lib.mx_device_start(self._memory, setup)
        self._count = ffi.new("uint32_t *")
        self._width = channels + aux
        self.status: Any = lib.mx_device_status(self._device)
        self.set_scale(1.0)

    def load(self, settings: bytes, *, is_fallback: bool = False) -> int:
        return int(lib.mx_device_load(self._device, settings, len(settings), is_fallback))

    def set_scale(self, scale: float) -> None:
        lib.mx_device_set_scale(self._device, double_bits(scale))

    def feed(self, counts: Counts) -> None:
        if counts.shape[1:] != (self._width,):
            raise ValueError(f"counts of shape {counts.shape} for frames of {self._width}")
        frames = pointer("int32_t", np.ascontiguousarray(counts, np.int32))
        lib.mx_device_feed(self._device, frames, len(counts))

    def skip(self, frames: int) -> None:
        lib.mx_device_skip(self._device, frames)

    def finish(self) -> None:
        lib.mx_device_finish(self._device)

    def receive(self, data: bytes) -> None:
        lib.mx_device_receive(self._device, data, len(data))

    def to_send(self) -> memoryview:
        """Give the bytes that wait for the host. The view is valid until the next call."""
        start = lib.mx_device_to_send(self._device, self._count)
        return memoryview(ffi.buffer(start, self._count[0]))

    def sent(self, count: int) -> None:
        lib.mx_device_sent(self._device, count)

    def take_cue(self) -> Any:
        """Take the host's latest mx_cue, or None. It is valid until `receive` is called."""
        return lib.mx_device_take_cue(self._device) or None

    def flush(self) -> None:
        lib.mx_device_flush(self._device)

    def to_store(self) -> bytes | None:
        start = lib.mx_device_to_store(self._device, self._count)
        return bytes(ffi.buffer(start, self._count[0])) if start else None

    def stored(self, is_stored: bool) -> None:
        lib.mx_device_stored(self._device, is_stored)
