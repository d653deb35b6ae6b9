"""`BdfWriter` records to BDF+ as the samples arrive."""

import errno
import math
import os
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myomix._base.files import StrPath, replacing
from myomix.errors import InputError
from myomix.formats.edf import dialect
from myomix.formats.edf.annotations import Annotation, pack
from myomix.formats.edf.dialect import ESTIMATED, FULL_SCALE, GAP, JOIN, MISSING, PADDING
from myomix.formats.edf.header import Header, annotation_signal, pack_fixed, pack_signals
from myomix.formats.edf.timeline import MAX_GAP_S
from myomix.formats.limits import MAX_CHANNELS
from myomix.recording import Cue

__all__ = ["FULL_SCALE", "MISSING", "BdfWriter"]

MAX_ANNOTATION_BYTES = 512
_LONGEST_RECORD_S = 0.25
_MAX_VALUES_PER_RECORD = 1 << 18
_GAPS_PER_RECORD = 4
# Room for the time stamp, the gaps, the padding and the longest annotation.
_ANNOTATION_SIGNAL_BYTES = 780
_NO_ROOM = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "the disk is full up to your quota",
    errno.EFBIG: "the file has reached the largest size allowed",
}


class DiskError(InputError):
    """The system failed to write a file. The cause is its OSError."""


class RecordFile:
    """A file that grows by records, and opens at every moment.

    Any failure cuts it back to whole records, closes it and raises DiskError.
    """

    def __init__(self, path: StrPath, header: Header, start: datetime, *, overwrite: bool) -> None:
        self.name = os.fspath(path)
        self._header = header
        self._record_bytes = header.record_bytes
        self._start = start
        try:
            # The name appears only once the header is whole.
            with replacing(path, overwrite=overwrite) as temporary:
                temporary.write_bytes(pack_fixed(header, start) + pack_signals(header))
            # Unbuffered, so that what is written survives this process.
            self._file = Path(path).open("r+b", buffering=0)  # noqa: SIM115
        except OSError as error:
            raise self._failure(error, "Nothing was recorded") from error

    @property
    def is_closed(self) -> bool:
        return self._file.closed

    def put(self, index: int, record: bytes) -> None:
        """Write the last record and then count it, so that the header never claims too much."""
        try:
            self._write(self._header.size + index * self._record_bytes, record)
            self._update(replace(self._header, records=index + 1))
        except OSError as error:
            raise self._abandon(error) from error

    def close(self, recording_field: str) -> None:
        try:
            self._update(replace(self._header, recording=recording_field))
            os.fsync(self._file.fileno())
            self._file.close()
        except OSError as error:
            raise self._abandon(error) from error

    def _update(self, header: Header) -> None:
        self._write(0, pack_fixed(header, self._start))
        self._header = header

    def _write(self, position: int, raw: bytes) -> None:
        self._file.seek(position)
        rest = memoryview(raw)
        while rest:
            rest = rest[self._file.write(rest) :]

    def _abandon(self, error: OSError) -> DiskError:
        header = self._header
        with suppress(OSError, ValueError), self._file:
            self._file.truncate(header.size + header.records * self._record_bytes)
        return self._failure(error, f"It holds the first {header.records * header.record_s:g} s")

    def _failure(self, error: OSError, state: str) -> DiskError:
        cause = _NO_ROOM.get(error.errno or 0)
        remedy = "Free some space" if cause else "Check the drive"
        return DiskError(
            f"{self.name} cannot be written: {cause or error.strerror or error}. {state}. "
            f"{remedy}, or record to another disk."
        )


class BdfWriter(AbstractContextManager["BdfWriter"]):
    """Write 24-bit counts to a file that stays readable if the process dies.

    A value is `count * step` in `unit`. Counts lie within +/-FULL_SCALE, or are MISSING.
    `aux_volts` has the step of each auxiliary input, whose counts follow those of the channels.
    `aux_units` gives those steps other units than volts.
    Methods raise InputError for what cannot be stored. Once the disk has failed, the writer is
    closed, and the file keeps the records written before.
    """

    def __init__(
        self,
        path: StrPath,
        *,
        fs: float,
        channels: Sequence[str],
        unit: str,
        step: float,
        aux_volts: Sequence[float] = (),
        aux_units: Sequence[str] = (),
        overwrite: bool = False,
    ) -> None:
        self._fs, step = float(fs), float(step)
        _check_settings(self._fs, len(channels), step)
        self._per_record, self._record_us = record_shape(self._fs, len(channels))
        signals = [
            dialect.emg_signal(index, name, unit, step, self._per_record)
            for index, name in enumerate(channels)
        ]
        self._queue = list(map(_packed, dialect.name_annotations(signals, channels, unit)))
        signals += [
            dialect.aux_signal(i, volts, self._per_record, aux_units[i] if aux_units else "V")
            for i, volts in enumerate(map(float, aux_volts))
        ]
        self._buffer = np.zeros((len(signals), self._per_record), "<i4")
        self._samples = 0
        self._records = 0
        self._stored = 0  # annotations of the queue
        self._gap_start: int | None = None
        self._start = datetime.now()
        header = Header(
            sample_bytes=3,
            recording=dialect.recording_field(self._start, self._fs, is_closed=False),
            variant="BDF+C",
            records=-1,
            record_s=self._record_us / 1e6,
            signals=(*signals, annotation_signal(3, _ANNOTATION_SIGNAL_BYTES // 3)),
        )
        self._file = RecordFile(path, header, self._start, overwrite=overwrite)

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def samples(self) -> int:
        """The number of samples that have been written or skipped."""
        return self._samples

    def write(self, counts: ArrayLike) -> None:
        """Append integer counts with shape (n_samples, n_channels + n_aux)."""
        self._check_open()
        block = np.asarray(counts)
        if block.dtype.kind not in "iu" or block.shape[1:] != (len(self._buffer),):
            raise InputError(
                f"{self._file.name} takes integer counts, as samples x {len(self._buffer)} "
                f"channels, but was given {block.dtype} of shape {block.shape}."
            )
        if block.size and not MISSING <= int(block.min()) <= int(block.max()) <= FULL_SCALE:
            raise InputError(
                f"Counts from {block.min()} to {block.max()} do not fit the 24 bits of "
                f"{self._file.name}. Use a larger step."
            )
        self._append(block)

    def skip(self, samples: int, *, is_estimated: bool = False) -> None:
        """Leave a gap in all channels, so that later samples keep their place in time.

        With `is_estimated`, the file says that its length is not exact.
        """
        self._check_open()
        if not 0 <= samples <= MAX_GAP_S * self._fs:
            raise InputError(
                f"A gap of {samples} samples cannot be stored in {self._file.name}: gaps last "
                f"from 0 to {MAX_GAP_S} s. Start a new recording."
            )
        if is_estimated:  # Ahead of waiting cues, so that no later sample is stored without it.
            mark = self._mark(self._samples, self._samples + samples, ESTIMATED)
            self._queue.insert(self._stored, mark)
        self._append(np.broadcast_to(np.int32(MISSING), (samples, len(self._buffer))))

    def mark_join(self, sample: int, *, gap: int = 0) -> None:
        """Say that a new piece begins at `sample`, after a `gap` whose length is an estimate."""
        self._check_open()
        mark = self._annotation(sample - gap, sample, ESTIMATED)
        self._queue.append(pack(mark if gap else Annotation(mark.onset_s, None, JOIN)))

    def annotate(self, cue: Cue) -> None:
        """Add a cue, at any time and in any order. It is stored with the next record."""
        self._check_open()
        check_cue(cue)
        text = dialect.escape(cue.name)
        self._queue.append(_packed(Annotation(float(cue.onset_s), float(cue.duration_s), text)))

    def close(self) -> None:
        """Write what is pending and mark the file as complete. Closing again does nothing."""
        if self._file.is_closed:
            return
        if self._filled == self._per_record:  # Ctrl-C came while this record was being written.
            self._write_full_record()
        is_pending = self._gap_start is not None or self._stored < len(self._queue)
        if self._filled or is_pending or not self._records:
            self._write_padded_records()
        self._file.close(dialect.recording_field(self._start, self._fs, is_closed=True))

    @property
    def _filled(self) -> int:
        return self._samples - self._records * self._per_record

    def _check_open(self) -> None:
        if self._file.is_closed:
            raise InputError(f"{self._file.name} is closed. Start a new recording.")

    def _append(self, block: NDArray[np.integer]) -> None:
        while len(block):
            filled = self._filled
            count = min(len(block), self._per_record - filled)
            self._buffer[:, filled : filled + count] = block[:count].T
            self._samples += count
            block = block[count:]
            if self._filled == self._per_record:
                self._write_full_record()

    def _write_full_record(self) -> None:
        marks, gap_start = self._gap_marks(is_last=False)
        self._write_record(marks, self._end_of_batch(self._stored), gap_start)

    def _write_padded_records(self) -> None:
        """Finish the last record, and add as many more as the waiting annotations need."""
        pages = [self._end_of_batch(self._stored)]
        while pages[-1] < len(self._queue):
            pages.append(self._end_of_batch(pages[-1]))
        marks, _ = self._gap_marks(is_last=True)
        marks += self._mark(self._samples, (self._records + len(pages)) * self._per_record, PADDING)
        # Holding the last value spares other programs' filters a jump.
        filled = self._filled
        last = self._buffer[:, [filled - 1]]
        for end in pages:
            self._buffer[:, filled:] = last
            self._write_record(marks, end, None)
            marks, filled = b"", 0

    def _write_record(self, marks: bytes, end: int, gap_start: int | None) -> None:
        stamp = pack(Annotation(self._records * self._record_us / 1e6, None, ""))
        text = stamp + marks + b"".join(self._queue[self._stored : end])
        samples = np.ndarray(self._buffer.size, "V3", self._buffer, strides=(4,)).tobytes()
        self._file.put(self._records, samples + text.ljust(_ANNOTATION_SIGNAL_BYTES, b"\0"))
        # In one statement, so that after Ctrl-C the record is either done or written again.
        self._records, self._stored, self._gap_start = self._records + 1, end, gap_start

    def _end_of_batch(self, first: int) -> int:
        """Give the index after the last annotation that shares a record with the `first`."""
        end, room = first, MAX_ANNOTATION_BYTES
        while end < len(self._queue) and len(self._queue[end]) <= room:
            room -= len(self._queue[end])
            end += 1
        return end

    def _gap_marks(self, *, is_last: bool) -> tuple[bytes, int | None]:
        """Annotate the gaps that end in this record, and give the start of one that goes on."""
        first = self._records * self._per_record
        is_gap = self._buffer[:, : self._filled].max(axis=0) == MISSING
        edges = [] if self._gap_start is None else [self._gap_start]
        edges += (first + np.flatnonzero(np.diff(is_gap, prepend=bool(edges)))).tolist()
        if is_last and len(edges) % 2:
            edges.append(self._samples)
        gap_start = edges.pop() if len(edges) % 2 else None
        if len(edges) > 2 * _GAPS_PER_RECORD:
            edges = [edges[0], edges[-1]]
        gaps = zip(edges[::2], edges[1::2], strict=True)
        return b"".join(self._mark(start, stop, GAP) for start, stop in gaps), gap_start

    def _mark(self, start: int, stop: int, text: str) -> bytes:
        return pack(self._annotation(start, stop, text))

    def _annotation(self, start: int, stop: int, text: str) -> Annotation:
        # In the header's time base, so that every reader arrives at the same samples.
        start_ticks, stop_ticks = (
            10 * sample * self._record_us // self._per_record for sample in (start, stop)
        )
        return Annotation(start_ticks / 1e7, (stop_ticks - start_ticks) / 1e7, text)


def _check_settings(fs: float, channels: int, step: float) -> None:
    for name, value, least, most in (
        ("sampling rate", fs, 1, 1e6),
        ("channel count", channels, 1, MAX_CHANNELS),
        ("step", step, 1e-30, 1e30),
    ):
        if not least <= value <= most:
            raise InputError(
                f"A BDF file cannot have a {name} of {value}. Give one from {least:g} to {most:g}."
            )


def record_shape(fs: float, channels: int) -> tuple[int, int]:
    """Choose a record's samples and microseconds: the longest pair whose ratio is nearest `fs`."""
    most = max(1, min(math.floor(fs * _LONGEST_RECORD_S), _MAX_VALUES_PER_RECORD // channels))
    samples = np.arange(most, most // 2, -1)
    microseconds = np.rint(samples * 1e6 / fs)
    errors = np.abs(samples * 1e6 / microseconds / fs - 1).round(13)
    best = errors.argmin()
    return int(samples[best]), int(microseconds[best])


def check_cue(cue: Cue) -> None:
    if not (abs(cue.onset_s) < 1e9 and 0 <= cue.duration_s < 1e9):
        raise InputError(
            f"The cue {cue.name!r} begins at {cue.onset_s} s and lasts {cue.duration_s} s. "
            "Give finite times in seconds, and a duration of 0 or more."
        )


def _packed(annotation: Annotation) -> bytes:
    raw = pack(annotation)
    if len(raw) > MAX_ANNOTATION_BYTES:
        raise InputError(
            f"{annotation.text[:40]!r}... takes {len(raw)} bytes with its times, and a BDF "
            f"annotation holds {MAX_ANNOTATION_BYTES}. Use a shorter name."
        )
    return raw
