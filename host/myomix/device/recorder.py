"""Saving a stream's raw samples as they arrive."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack
from functools import partial

import numpy as np

from myomix._base.files import StrPath
from myomix.core.counts import to_counts
from myomix.device.auxiliary.scale import AuxScale
from myomix.device.client import Device
from myomix.device.stream import Chunk
from myomix.errors import InputError
from myomix.formats.bdf_writer import MISSING, BdfWriter
from myomix.recording import Cue

_BATCH_S = 0.1
_MOST_WAITING = 300  # batches, before the stream is made to wait for the disk


class Recorder(AbstractContextManager["Recorder"]):
    """Writes the chunks of `device.stream(raw=True)` to BDF+, with every gap in its place.

    A thread of its own does the writing, so that a slow disk holds up no note. Its InputError is
    raised by a later call. A cue is stored once it has begun. Auxiliary inputs are in the units
    that `myomix sensors` stored on the board, and else in volts.

    Attributes:
        samples: taken so far, the lost ones included.
        lost: samples that are gaps.
    """

    def __init__(
        self,
        path: StrPath,
        device: Device,
        *,
        cues: Sequence[Cue] = (),
        duration_s: float | None = None,
        overwrite: bool = False,
    ) -> None:
        status = device.status()
        try:
            profile = device.pull()
        except InputError:  # Only the channels' names are at stake.
            profile = None
        self._aux = AuxScale.of(device)
        self.fs, self._step = status.fs, status.scale
        self.samples = self.lost = 0
        self._limit = None if duration_s is None else max(1, round(duration_s * self.fs))
        self._cues = deque(sorted(cues))
        self._batch: list[Callable[[], None]] = []  # calls of the writer
        self._batch_start = 0
        self._waiting: deque[Future[None]] = deque()
        self._writer = BdfWriter(
            path,
            fs=self.fs,
            channels=profile.channels if profile else status.channel_names,
            unit=status.unit,
            step=self._step,
            aux_volts=[self._aux.step] * status.aux,
            aux_units=self._aux.units,
            overwrite=overwrite,
        )
        self._worker = ThreadPoolExecutor(1, "myomix-recorder")

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def is_full(self) -> bool:
        """True once `duration_s` has been reached. Later samples are left out."""
        return self.samples == self._limit

    def write(self, chunk: Chunk) -> None:
        self.skip(chunk.gap, is_estimated=chunk.is_gap_estimated)
        counts = chunk.raw[: self._fitting(len(chunk.raw))]
        if chunk.status.scale != self._step:
            values = np.where(counts == MISSING, np.nan, counts * chunk.status.scale)
            counts = to_counts(values, self._step)
        if len(counts):
            aux = self._aux.counts(chunk.aux[: len(counts)])
            frames = np.hstack([counts, aux]) if aux.size else counts
            self._batch.append(partial(self._writer.write, frames))
            self.samples += len(counts)
        if self.samples - self._batch_start >= _BATCH_S * self.fs:
            self._submit()
            self._collect(_MOST_WAITING)

    def skip(self, samples: int, *, is_estimated: bool = False) -> None:
        """Leave a gap, such as the time between two streams."""
        if samples := self._fitting(samples):
            self._batch.append(partial(self._writer.skip, samples, is_estimated=is_estimated))
            self.samples += samples
            self.lost += samples

    def annotate(self, cue: Cue) -> None:
        """Add a cue that has just begun."""
        self._waiting.append(self._worker.submit(self._writer.annotate, cue))

    def close(self) -> None:
        with ExitStack() as stack:
            stack.callback(self._writer.close)
            stack.callback(self._worker.shutdown)
            if self._batch:
                self._submit()
            self._collect(0)

    def _fitting(self, samples: int) -> int:
        return samples if self._limit is None else min(samples, self._limit - self.samples)

    def _submit(self) -> None:
        cues = []
        while self._cues and self._cues[0].onset_s * self.fs < self.samples:
            cues.append(self._cues.popleft())
        batch, self._batch, self._batch_start = self._batch, [], self.samples
        self._waiting.append(self._worker.submit(self._store, batch, cues))

    def _collect(self, most_left: int) -> None:
        while self._waiting and (self._waiting[0].done() or len(self._waiting) > most_left):
            if error := self._waiting[0].exception():
                # The writes after it fail too, and must not hide the cause.
                self._waiting.clear()
                self._batch.clear()
                raise error
            self._waiting.popleft()

    def _store(self, batch: list[Callable[[], None]], cues: list[Cue]) -> None:
        for cue in cues:
            self._writer.annotate(cue)
        for write in batch:
            write()
