"""Walking an HDF5 file without leaving it: no links out, no outside storage, no plug-ins."""

import io
import math
import struct
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myomix.errors import InputError
from myomix.formats import limits, truncation
from myomix.formats.libraries import library
from myomix.formats.truncation import CutShortError

# Deflate, shuffle, Fletcher, SZIP, n-bit, scale-offset and LZF. Any other would load a plug-in.
_BUILT_IN_FILTERS = {1, 2, 3, 4, 5, 6, 32000}
_BEST_COMPRESSION = 1100  # deflate's limit is 1032
_LOST_CHUNKS = 1000  # in a row, after which no more are looked for
_ENDLESS = 1 << 60
_SUPERBLOCK = struct.Struct("<8xB4x2s49xQI4x16s")
# Version 1, with one link and one message: a symbol table, whose two addresses follow.
_ROOT_HEADER = struct.pack("<BxHII4xHH4x", 1, 1, 1, 24, 0x11, 16)


class _CutFile(io.FileIO):
    """Passes for long enough, as HDF5 opens no other file, and fails each read past its end."""

    def __init__(self, path: str) -> None:
        super().__init__(path)
        self._position = 0
        self._stand_ins: dict[int, bytes] = {}

    def mend_root(self) -> None:
        """OpenSignals adds a checksum last, which moves the root's header to the file's end.

        A superblock of version 0 has a copy of the two addresses that lead to the root's members.
        """
        block = bytearray(_SUPERBLOCK.size)
        self.seek(0)
        self.readinto(block)
        version, widths, header, cached, addresses = _SUPERBLOCK.unpack(block)
        if (bytes(block[:4]), version, widths, cached) != (b"\x89HDF", 0, b"\x08\x08", 1):
            raise CutShortError
        self._stand_ins[header] = _ROOT_HEADER + addresses

    def seek(self, offset: int, whence: int = 0, /) -> int:
        self._position = offset + (0, self._position, _ENDLESS)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any, /) -> int:
        view = memoryview(buffer).cast("B")
        super().seek(min(self._position, super().seek(0, 2)))
        if super().readinto(view) != len(view):
            raise CutShortError
        stand_in = self._stand_ins.get(self._position, b"")[: len(view)]
        view[: len(stand_in)] = stand_in
        self._position += len(view)
        return len(view)


@contextmanager
def opened(path: str) -> Iterator[Any]:
    """Of a file that is cut short, members that are lost are left out, and samples are NaN."""
    h5py = library("h5py", path)
    with ExitStack() as stack:
        try:
            file = h5py.File(path, "r", locking=False)
        except OSError as error:
            if "truncated file" not in str(error):
                raise
            stack.enter_context(truncation.salvaging(path))
            cut = stack.enter_context(_CutFile(path))
            try:
                file = h5py.File(cut, "r")
            except CutShortError:
                cut.mend_root()
                file = h5py.File(cut, "r")
        yield stack.enter_context(file)


def is_cut(node: Any) -> bool:
    return bool(node.file.driver == "fileobj")


def members(node: Any, path: str) -> dict[str, Any]:
    import h5py

    if not isinstance(node, h5py.Group):
        return {}
    names: list[bytes] = []
    with suppress(CutShortError):
        limits.check_parts(len(node), path)
    with suppress(CutShortError):
        node.id.links.iterate(names.append)
    found = {}
    for name in names:
        with suppress(CutShortError):
            if node.id.links.get_info(name).type == h5py.h5l.TYPE_HARD:
                found[text(name)] = node[name]
    return found


def stated_bytes(node: Any) -> int:
    return math.prod(node.shape or ()) * node.dtype.itemsize if hasattr(node, "shape") else 0


def load(dataset: Any, path: str) -> NDArray[Any]:
    settings = dataset.id.get_create_plist()
    filters = {settings.get_filter(index)[0] for index in range(settings.get_nfilters())}
    if dataset.is_virtual or dataset.external or filters - _BUILT_IN_FILTERS:
        raise InputError(
            f"{path} keeps {dataset.name} in another file or behind a plug-in, and myomix "
            "follows neither. Save it again with plain or gzip storage."
        )
    size = stated_bytes(dataset)
    limits.check_loaded(size, path)
    stored = Path(path).stat().st_size if is_cut(dataset) else dataset.id.get_storage_size()
    if size > max(limits.MAX_HEADER_BYTES, _BEST_COMPRESSION * stored):
        raise InputError(
            f"{path} claims more samples in {dataset.name} than it holds. Copy or save it again."
        )
    try:
        return np.asarray(dataset[()])
    except CutShortError:
        if dataset.size < 2:
            raise
        return _what_is_left(
            dataset, truncation.missing(dataset.shape, dataset.dtype, stored, path)
        )


def _what_is_left(dataset: Any, array: NDArray[Any]) -> NDArray[Any]:
    def fetched(place: Any) -> bool:
        with suppress(CutShortError):
            array[place] = dataset[place]
            return True
        return False

    if dataset.chunks:
        lost = 0
        for chunk in dataset.iter_chunks():
            if (lost := 0 if fetched(chunk) else lost + 1) > _LOST_CHUNKS:
                break
        return array
    held = bisect_left(
        range(array.size), True, key=lambda at: not fetched(np.unravel_index(at, array.shape))
    )
    last = np.unravel_index(held, array.shape)
    for axis, end in enumerate(last):  # the whole rows, and then the part of a row
        fetched((*last[:axis], slice(end)))
    return array


def text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
