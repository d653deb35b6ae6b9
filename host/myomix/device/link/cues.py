"""Cues on the link. A board only says when each came; the virtual device's wearer follows them."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Protocol

from myomix._base.arrays import Array
from myomix._base.native import ffi, lib
from myomix.device.link.wire import pack


class CueFollower(Protocol):
    """A simulated wearer of a virtual device."""

    def cue(self, name: str, effort: float, muscles: Mapping[str, float]) -> None:
        """Take up a movement, or rest, at a share of the maximum."""

    def read(self, samples: int) -> tuple[Array, Array]:
        """Give the next EMG, (samples, n_channels), and auxiliary volts, (samples, n_inputs)."""


def pack_cue(name: str, effort: float, frames: int, muscles: Mapping[str, float]) -> bytes:
    """Build an mx_cue. Muscles for which it has no room are left out."""
    text = name.encode()[: lib.MX_CUE_BYTES]
    for muscle, share in muscles.items():
        line = f"\n{muscle}:{round(100 * share)}".encode()
        if len(text + line) <= lib.MX_CUE_BYTES:
            text += line
    return pack("mx_cue", frames=frames, effort_percent=round(100 * effort), text=text)


def unpack_cue(cue: Any) -> tuple[str, float, dict[str, float]]:
    """Read an mx_cue's name, its effort and each muscle's share, both from 0 to 1."""
    text = bytes(ffi.buffer(cue.text)).partition(b"\0")[0]
    name, *lines = text.decode(errors="ignore").split("\n")
    muscles = {}
    for muscle, _, percent in (line.rpartition(":") for line in lines):
        with suppress(ValueError):
            muscles[muscle] = min(max(int(percent), 0), 100) / 100
    return name, min(cue.effort_percent, 100) / 100, muscles
