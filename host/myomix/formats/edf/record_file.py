"""A `RecordFile` is an EDF or BDF file that grows by records, and opens at every moment."""

import errno
import os
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from myomix._base.files import StrPath, replacing
from myomix.errors import InputError
from myomix.formats.edf.header import Header, pack_fixed, pack_signals

_NO_ROOM = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "the disk is full up to your quota",
    errno.EFBIG: "the file has reached the largest size allowed",
}


class DiskError(InputError):
    """The system failed to write a file. The cause is its OSError."""


class RecordFile:
    """A growing file. Any failure cuts it back to whole records, closes it and raises DiskError."""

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
