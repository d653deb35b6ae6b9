"""These functions walk an HDF5 file, and follow no links out, outside storage or plug-ins."""

import io
import math
import re
import struct
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from myomix._base.arrays import AnyArray
from myomix._base.files import open_input
from myomix.errors import InputError
from myomix.formats import limits
from myomix.formats.arrays import truncation
from myomix.formats.arrays.truncation import CutShortError
from myomix.formats.libraries import library

# Deflate, shuffle, Fletcher, SZIP, n-bit, scale-offset and LZF. Any other would load a plug-in.
_BUILT_IN_FILTERS = {1, 2, 3, 4, 5, 6, 32000}
_BEST_COMPRESSION = 1100  # deflate's limit is 1032
_LOST_CHUNKS = 1000  # in a row, after which no more are looked for
_ENDLESS = 1 << 60
_HEAP, _HEAP_HEADER_BYTES = b"GCOL\x01", 16  # An entry's header is as long.
_SCAN_BYTES = 1 << 22
_SUPERBLOCK = struct.Struct("<8xB4x2s49xQI4x16s")
# Version 1, with one link and one message: a symbol table, whose two addresses follow.
_ROOT_HEADER = struct.pack("<BxHII4xHH4x", 1, 1, 1, 24, 0x11, 16)


class _CutFile(io.FileIO):
    """A truncated file that claims to be long, so that HDF5 opens it. Reads past its end fail."""

    def __init__(self, path: str) -> None:
        super().__init__(path)
        self._position = 0
        self._stand_ins: dict[int, bytes] = {}

    def mend_root(self) -> None:
        """Rebuild the root's header, which OpenSignals' last checksum moves to the file's end.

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
    """Open an HDF5 file. If it is cut short, lost members are left out and lost samples are NaN."""
    h5py = library("h5py", path)
    with ExitStack() as stack:
        try:
            file = h5py.File(path, "r", locking=False)
        except OSError as error:
            if "truncated file" not in str(error):  # h5py has no type or errno for this.
                raise
            stack.enter_context(truncation.salvaging(path))
            cut = stack.enter_context(_CutFile(path))
            try:
                file = h5py.File(cut, "r")
            except CutShortError:
                cut.mend_root()
                file = h5py.File(cut, "r")
        yield stack.enter_context(file)


def check_heaps(node: Any, path: str) -> None:
    """Refuse, before any text is read, a heap with an empty entry, on which HDF5 would hang."""
    width = node.file.id.get_create_plist().get_sizes()[1]
    with open_input(path) as file:
        end, walked = file.seek(0, 2), 0
        for start in range(0, end, _SCAN_BYTES):
            file.seek(start)
            for match in re.finditer(_HEAP, file.read(_SCAN_BYTES + len(_HEAP) - 1)):
                file.seek(start + match.start() + 8)
                size = int.from_bytes(file.read(width), "little")
                if size > end:  # These are samples, or HDF5 refuses the heap itself.
                    continue
                if (walked := walked + size) > 2 * end:
                    raise ValueError("its heaps of text overlap")
                file.seek(start + match.start())
                _check_heap(file.read(size), width)


def _check_heap(heap: bytes, width: int) -> None:
    at = _HEAP_HEADER_BYTES
    while at + _HEAP_HEADER_BYTES <= len(heap):
        size = int.from_bytes(heap[at + 8 : at + 8 + width], "little")
        is_free = heap[at : at + 2] == bytes(2)
        if (is_free and not size) or size >= 1 << 62:  # The latter wraps round to no room.
            raise ValueError("a heap of text is broken")
        at += size if is_free else _HEAP_HEADER_BYTES + (size + 7) // 8 * 8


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


def _is_plain(dtype: np.dtype[Any]) -> bool:
    """Tell numbers, text and references from other types, on which h5py crashes if damaged."""
    import h5py

    is_text = h5py.check_string_dtype(dtype) is not None
    return dtype.kind in "biuf" or is_text or h5py.check_ref_dtype(dtype) is h5py.Reference


def attributes(node: Any, *keys: str) -> dict[str, Any]:
    """Read those of the attributes `keys` that the node has."""
    held = node.attrs
    return {key: held[key] for key in keys if key in held and _is_plain(held.get_id(key).dtype)}


def stated_bytes(node: Any) -> int:
    return math.prod(node.shape or ()) * node.dtype.itemsize if hasattr(node, "shape") else 0


def load(dataset: Any, path: str) -> AnyArray:
    settings = dataset.id.get_create_plist()
    filters = {settings.get_filter(index)[0] for index in range(settings.get_nfilters())}
    if dataset.is_virtual or dataset.external or filters - _BUILT_IN_FILTERS:
        raise InputError(
            f"{path} keeps {dataset.name} in another file or behind a plug-in, and myomix "
            "follows neither. Save it again with plain or gzip storage."
        )
    if not _is_plain(dataset.dtype):
        return np.empty(0)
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


def _what_is_left(dataset: Any, array: AnyArray) -> AnyArray:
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
