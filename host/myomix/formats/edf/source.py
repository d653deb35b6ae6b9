"""`EdfSource` decodes the samples of an EDF or BDF file on demand.

edfio loads a BDF file whole and maps an EDF file into memory, and pyEDFlib refuses files that
were cut short or have gaps, so neither can serve here.
"""

import os
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from io import BufferedReader
from itertools import groupby
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from myomix._base.arrays import Array
from myomix._base.files import open_input
from myomix.errors import InputError
from myomix.formats.edf.header import Header, Scaling
from myomix.formats.edf.timeline import Stretch

_BYTES_PER_READ = 1 << 20
# A 24-bit sample is read as the top of a 32-bit word, which begins one byte before it.
_LEAD = 1


class EdfSource:
    """A SampleSource that holds no samples and no open file between reads.

    It reads the signals whose indices `scalings` has. The (start, stop) ranges in `blanks` and
    the count `missing` read as NaN.
    """

    def __init__(
        self,
        path: str,
        header: Header,
        scalings: Mapping[int, Scaling],
        stretches: Sequence[Stretch],
        samples: int,
        blanks: Sequence[tuple[int, int]],
        missing: int | None = None,
    ) -> None:
        self._path = Path(path).absolute()
        self._status = self._path.stat()
        self._header_bytes = header.size
        self._record_bytes = header.record_bytes
        self._sample_bytes = header.sample_bytes
        chosen, offsets = list(scalings), header.offsets
        self._per_record = header.signals[chosen[0]].samples
        self._offsets = [offsets[index] for index in chosen]
        # Channels that are neighbours in the file are decoded in one step.
        runs = groupby(range(len(chosen)), key=lambda channel: chosen[channel] - channel)
        self._runs = [slice(run[0], run[-1] + 1) for run in (list(run) for _, run in runs)]
        self._gains = np.array([[scaling.gain] for scaling in scalings.values()])
        self._biases = np.array([[scaling.offset] for scaling in scalings.values()])
        self._stretches = stretches
        self.shape = samples, len(chosen)
        self._blanks = np.array(blanks, np.int64).reshape(-1, 2)
        self._missing = missing

    def read(self, start: int, stop: int) -> Array:
        start, stop, _ = slice(start, stop).indices(self.shape[0])
        values = np.empty((len(self._offsets), max(0, stop - start)))
        done = 0
        with open_input(self._path) as file:
            if not os.path.samestat(os.fstat(file.fileno()), self._status):
                raise self._changed()
            for position, record, skip, count in self._pieces(start, stop):
                values[:, done : position - start] = np.nan
                done = position - start + count
                self._decode(file, record, skip, values[:, position - start : done])
        values[:, done:] = np.nan
        if self._missing is not None and (is_missing := values == self._missing).any():
            values[is_missing] = np.nan
        values *= self._gains
        if self._biases.any():
            values += self._biases
        touched = (self._blanks[:, 0] < stop) & (self._blanks[:, 1] > start)
        for first, last in self._blanks[touched] - start:
            values[:, max(0, first) : last] = np.nan
        return values.T

    def _pieces(self, start: int, stop: int) -> Iterator[tuple[int, int, int, int]]:
        """Yield (position, record, samples to skip, count) for whole records, or part of one."""
        records_per_read = max(1, _BYTES_PER_READ // self._record_bytes)
        first = bisect_right(self._stretches, start, key=lambda stretch: stretch.stop)
        for index in range(first, len(self._stretches)):
            stretch = self._stretches[index]
            if stretch.start >= stop:
                return
            position, end = max(start, stretch.start), min(stop, stretch.stop)
            while position < end:
                record, skip = divmod(position - stretch.start, self._per_record)
                whole = 0 if skip else min((end - position) // self._per_record, records_per_read)
                count = whole * self._per_record or min(end - position, self._per_record - skip)
                yield position, stretch.first_record + record, skip, count
                position += count

    def _decode(self, file: BufferedReader, record: int, skip: int, out: Array) -> None:
        """Fill `out`, with shape (n_channels, n_samples), with the counts of one piece."""
        base = self._header_bytes + record * self._record_bytes
        skipped = skip * self._sample_bytes
        count = out.shape[1]
        if self._record_bytes > _BYTES_PER_READ:  # One record may be the whole recording.
            size = count * self._sample_bytes
            raw = self._fetch(file, [base + offset + skipped for offset in self._offsets], size)
            out[:] = self._counts(raw, 0, out.shape, (size,))
            return
        records = max(1, count // self._per_record)
        raw = self._fetch(file, [base], records * self._record_bytes)
        strides = self._per_record * self._sample_bytes, self._record_bytes
        for run in self._runs:
            target = out[run].reshape(-1, records, count // records)
            target[:] = self._counts(raw, self._offsets[run.start] + skipped, target.shape, strides)

    def _fetch(self, file: BufferedReader, positions: Sequence[int], size: int) -> memoryview:
        raw = memoryview(bytearray(_LEAD + len(positions) * size))
        for index, position in enumerate(positions):
            file.seek(position)
            if file.readinto(raw[_LEAD + index * size : _LEAD + (index + 1) * size]) != size:
                raise self._changed()
        return raw

    def _counts(
        self, raw: memoryview, offset: int, shape: tuple[int, ...], strides: tuple[int, ...]
    ) -> NDArray[np.signedinteger]:
        if self._sample_bytes == 2:
            return np.ndarray(shape, "<i2", raw, _LEAD + offset, (*strides, 2))
        words: NDArray[np.int32] = np.ndarray(shape, "<i4", raw, offset, (*strides, 3))
        return words >> 8

    def _changed(self) -> InputError:
        return InputError(f"{self._path} was changed while it was being read. Open it again.")
