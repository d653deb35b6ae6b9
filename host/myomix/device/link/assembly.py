"""Turning a stream's packets into chunks: exact gaps, and a note off for every note on."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from myomix._base.arrays import Counts
from myomix._base.native import ffi, lib
from myomix.core.report import EVENT, ROW, Report
from myomix.device.link.wire import Packet, unpack
from myomix.device.status import Status, describe

_RAW_HEAD_BYTES: int = ffi.sizeof("mx_raw")
_TAGS = 1 << 32


@dataclass(frozen=True, eq=False, repr=False)
class Chunk:
    """The part of a stream that arrived at once. Samples are numbered from its first.

    Attributes:
        report: events and rows of levels, in the pipeline's order.
        raw: counts, as samples x channels. `lib.MX_MISSING` marks a missing one.
        aux: the auxiliary inputs of the same samples.
        first_sample: the number of `raw[0]`.
        gap: how many raw samples were lost just before that one.
        lost_packets: of any kind, since the chunk before.
        profile_changed: another profile plays from this chunk on. All notes have been released.
        status: as last reported. Its `scale` is that of `raw`.
        is_gap_estimated: no count of samples measured the gap, so a clock did.
    """

    report: Report
    raw: Counts
    aux: Counts
    first_sample: int
    gap: int
    lost_packets: int
    profile_changed: bool
    status: Status
    is_gap_estimated: bool = False

    def __repr__(self) -> str:
        return (
            f"<Chunk: raw {self.raw.shape} from sample {self.first_sample}, gap {self.gap}, "
            f"{len(self.report.events)} events, {len(self.report.rows)} rows>"
        )


class Assembler:
    """Builds the chunks of one stream, which began with the mx_status `start`."""

    def __init__(self, start: Any, *, levels: bool) -> None:
        self.status = describe(start)
        self.has_ended = False
        self._has_raw = bool(start.streams & lib.MX_STREAM_RAW)
        self._keeps_rows = levels
        self._width = self.status.channels + self.status.aux
        self._origin: int = start.next_sample
        self._activations: int = start.activations
        self._next_tag = 0
        self._next_raw = 0
        self._latest = 0  # the last sample of which anything has been heard
        self._held = 0
        self._begin_chunk()

    def add(self, packets: Iterable[Packet]) -> Iterator[Chunk]:
        """Turn packets into chunks. One ends at a gap, at a new profile and at the last packet."""
        for kind, tag, payload in packets:
            if self.has_ended:
                break
            if kind == lib.MX_STATUS:
                yield from self._add_status(unpack("mx_status", payload))
                continue
            if self._is_past(tag):  # Repeated bytes can hold whole packets.
                continue
            self._count_lost(tag)
            self._next_tag += 1
            if kind == lib.MX_RAW:
                yield from self._add_raw(payload)
            elif kind == lib.MX_EVENT:
                yield from self._add_event(unpack("mx_event", payload))
            elif kind == lib.MX_ROW:
                self._add_row(unpack("mx_row", payload))
        yield from self._end_chunk()

    def end(self) -> Iterator[Chunk]:
        """Release the notes that are still held."""
        self.has_ended = True
        yield from self._release_all()

    def _release_all(self) -> Iterator[Chunk]:
        yield from self._end_chunk()
        self._release(self._held, self._latest)
        yield from self._end_chunk()

    def _begin_chunk(self) -> None:
        self._events = bytearray()
        self._rows = bytearray()
        self._counts = bytearray(1)  # A spare byte, so that each count can be read as a word.
        self._first_sample = self._next_raw
        self._gap = self._lost_packets = 0
        self._profile_changed = False

    def _end_chunk(self) -> Iterator[Chunk]:
        frames = self._next_raw - self._first_sample
        has_news = self._gap or self._lost_packets or self._profile_changed
        if not (frames or self._events or self._rows or has_news):
            return
        strides = self._width * lib.MX_COUNT_BYTES, lib.MX_COUNT_BYTES
        counts = np.ndarray((frames, self._width), "<i4", self._counts, 0, strides) >> 8
        chunk = Chunk(
            Report(np.frombuffer(self._events, EVENT), np.frombuffer(self._rows, ROW)),
            counts[:, : self.status.channels],
            counts[:, self.status.channels :],
            self._first_sample,
            self._gap,
            self._lost_packets,
            self._profile_changed,
            self.status,
        )
        self._begin_chunk()
        yield chunk

    def _is_past(self, tag: int) -> bool:
        return (tag - self._next_tag) % _TAGS > _TAGS // 2

    def _count_lost(self, tag: int) -> None:
        self._lost_packets += (tag - self._next_tag) % _TAGS
        self._next_tag = tag

    def _skip_to(self, sample: int) -> Iterator[Chunk]:
        if sample > self._next_raw:
            if self._next_raw > self._first_sample:
                yield from self._end_chunk()
            self._gap += sample - self._next_raw
            self._first_sample = self._next_raw = sample

    def _add_raw(self, payload: bytes) -> Iterator[Chunk]:
        yield from self._skip_to(unpack("mx_raw", payload).first_sample - self._origin)
        self._counts += payload[_RAW_HEAD_BYTES:]
        self._next_raw += (len(payload) - _RAW_HEAD_BYTES) // (self._width * lib.MX_COUNT_BYTES)

    def _add_event(self, event: Any) -> Iterator[Chunk]:
        bit = 1 << event.output
        if not (event.velocity or self._held & bit):
            return  # Its note on was lost, or came before the stream.
        event.sample -= self._origin
        if self._rows and event.sample == self._latest:
            # A release follows the row of its sample, and within a report it would precede it.
            yield from self._end_chunk()
        self._latest = event.sample
        if event.velocity:
            self._release(self._held & bit, self._latest)
        self._held ^= bit
        self._events += ffi.buffer(event)

    def _add_row(self, row: Any) -> None:
        row.sample = self._latest = row.sample - self._origin
        self._release(self._held & ~row.held, self._latest)
        if self._keeps_rows:
            self._rows += ffi.buffer(row)

    def _release(self, outputs: int, sample: int) -> None:
        """Stand in for note offs that were lost."""
        self._held &= ~outputs
        for output in range(outputs.bit_length()):
            if outputs >> output & 1:
                off = ffi.new("mx_event *", {"sample": sample, "output": output})
                self._events += ffi.buffer(off)

    def _add_status(self, message: Any) -> Iterator[Chunk]:
        samples = message.next_sample - self._origin
        went_back = self._is_past(message.next_tag)
        if went_back or samples < max(self._latest, self._next_raw):  # The device has restarted.
            yield from self.end()
            return
        self._latest = max(self._latest, samples - 1)
        self._count_lost(message.next_tag)
        if self._has_raw:
            yield from self._skip_to(samples)
        if message.activations != self._activations:
            self._activations = message.activations
            yield from self._release_all()
            self._profile_changed = True
        self.status = describe(message)
        if not message.streams:
            yield from self.end()
