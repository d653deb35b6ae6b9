"""The samples of one stream, epoch by epoch."""

import threading
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Self

import numpy as np

from myomix._base.native import lib
from myomix.core.pipeline import Counts
from myomix.device import Device
from myomix.device.auxiliary.scale import AuxScale
from myomix.device.recorder import Recorder
from myomix.device.stream import Chunk
from myomix.errors import DeviceError
from myomix.protocol import Protocol
from myomix.protocol.movement import Movement
from myomix.recording import REST

USUAL_EFFORT = 0.2  # what a simulated wearer gives where the protocol sets no target

_POLL_S = 0.05


def asked_effort(protocol: Protocol, movement: Movement) -> tuple[float, dict[str, float]]:
    """For a simulated wearer: the share of its maximum, and each muscle's share in that."""
    target = protocol.target(movement)
    effort = sum(target) / 2 if target else USUAL_EFFORT
    if not (table := protocol.muscles):
        return effort, {}
    shares = table.levels([movement.name])[:, 0] / (table.full or 1)
    return effort, {name: share for name, share in zip(table.names, shares, strict=True) if share}


class EpochFeed:
    """A thread of its own reads the link, so that slow drawing loses no sample."""

    def __init__(self, device: Device, aux: AuxScale, recorder: Recorder | None = None) -> None:
        self._device, self._aux, self._recorder = device, aux, recorder
        device.cue(REST)  # A device that is faster than real time must not run ahead.
        self._stream = device.stream(raw=True, levels=False, events=False)
        self._stream.cued_until = 0
        status = self._stream.status
        self.fs, self._width = status.fs, status.channels + status.aux
        self._arrivals: SimpleQueue[Chunk | Exception] = SimpleQueue()
        self._kept: deque[tuple[int, Counts]] = deque()  # first sample, and frames
        self.samples = 0
        self._reader = threading.Thread(target=self._read, name="myomix-calibrate", daemon=True)
        self._reader.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stream.stop()
        self._reader.join()
        self._stream.finish()

    def cue(
        self, name: str, effort: float, samples: int, muscles: Mapping[str, float] | None = None
    ) -> int:
        """Tell the device what has just been shown, and get the sample that it was then at."""
        shown = self._device.cue(name, effort, samples, muscles) - self._stream.origin
        if shown < self.samples:  # Its count has begun anew, and would stamp cues on the past.
            raise DeviceError(f"The device on {self._device.port} restarted. Check its power.")
        self._stream.cued_until = shown + samples
        return shown

    def until(self, sample: int) -> Iterator[None]:
        """Take in what arrives. Yields often, also while nothing does."""
        while self.samples < sample:
            with suppress(Empty):
                self._take(self._arrivals.get(timeout=_POLL_S))
            yield

    def frames(self, start: int, stop: int) -> Counts:
        """Channels and then auxiliary inputs, with lost samples as missing."""
        frames = np.full((stop - start, self._width), lib.MX_MISSING, np.int32)
        for first, kept in reversed(self._kept):
            if first + len(kept) <= start:
                break
            if first < stop:
                part = kept[max(start - first, 0) : stop - first]
                frames[max(first - start, 0) :][: len(part)] = part
        return frames

    def forget(self, before: int) -> None:
        while self._kept and self._kept[0][0] + len(self._kept[0][1]) <= before:
            self._kept.popleft()

    def _take(self, arrival: Chunk | Exception) -> None:
        if isinstance(arrival, Exception):
            raise arrival
        if self._recorder:
            self._recorder.write(arrival)
        self.samples += arrival.gap
        if len(arrival.raw):
            frames = np.hstack([arrival.raw, self._aux.counts(arrival.aux)])
            self._kept.append((self.samples, frames))
            self.samples += len(arrival.raw)

    def _read(self) -> None:
        try:
            for chunk in self._stream:
                self._arrivals.put(chunk)
            raise DeviceError(
                f"The replay on {self._device.port} ended. A replay cannot follow cues: use "
                "`myomix fit` on its file, or `myomix virtual` without --replay."
            )
        except Exception as error:  # It is raised again in the session's thread.
            self._arrivals.put(error)
