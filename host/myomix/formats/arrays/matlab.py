"""This module reads MATLAB files up to version 7. Version 7.3 is HDF5."""

import itertools
import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from io import BufferedReader, BytesIO
from typing import NamedTuple

import numpy as np

from myomix._base.arrays import AnyArray
from myomix._base.files import open_input
from myomix.formats import limits
from myomix.formats.arrays import truncation, variables
from myomix.formats.libraries import parsing
from myomix.formats.signals import Request
from myomix.recording import Recording

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_PLAIN_TYPES = {*_NUMBERS, 13, 16, 17, 18}
_COMPLEX = 0x800
_CELL, _STRUCT, _LAST_NUMERIC = 1, 2, 15
_OBJECT, _SPARSE = 3, 5
_DEEPEST = 20

_Found = Iterator[tuple[str, AnyArray]]


class _Element(NamedTuple):
    start: int
    stop: int
    size: int  # once unpacked
    is_compressed: bool


class _SubElement(NamedTuple):
    kind: int
    content: memoryview
    size: int  # as stated
    stop: int


def recognises(head: bytes) -> bool:
    return head[124:128] in (b"\x00\x01IM", b"\x01\x00MI")


def read(path: str, request: Request) -> Recording:
    found: dict[str, AnyArray] = {}
    with open_input(path) as file, parsing(path, "MATLAB"), ExitStack() as stack:
        header = file.read(_HEADER_BYTES)
        order = "<" if header.endswith(b"IM") else ">"
        elements = list(_elements(file, order, path))
        limits.check_room(sum(element.size for element in elements), path)
        is_cut = not elements or elements[-1].stop != file.seek(0, 2)
        if is_cut:
            stack.enter_context(truncation.salvaging(path))
        for element in elements:
            body = _body(file, element)
            found.update(_variables(body, element.size, None, header, path))
            limits.check_parts(len(found), path)
        return variables.interpret_variables(found, request, path, is_cut=is_cut)


def _elements(file: BufferedReader, order: str, path: str) -> Iterator[_Element]:
    """Find where each variable lies. All sizes are checked before the first is unpacked."""
    start, total, end = _HEADER_BYTES, 0, file.seek(0, 2)
    for count in itertools.count(1):
        if start + 8 > end:
            return
        file.seek(start)
        kind, size = struct.unpack(f"{order}II", file.read(8))
        stop = start + 8 + size
        if kind == _COMPRESSED:
            tag = zlib.decompressobj().decompress(file.read(min(size, 4096)), 8)
            if len(tag) < 8 and stop > end:
                return
            size = struct.unpack(f"{order}II", tag)[1]
        limits.check_parts(count, path)
        limits.check_loaded(total := total + size, path)
        yield _Element(start + 8, stop, size, kind == _COMPRESSED)
        start = stop


def _body(file: BufferedReader, element: _Element) -> memoryview:
    """Unpack a variable after its tag. It falls short of its size if the file is cut."""
    end = min(element.stop, file.seek(0, 2))
    stored = file.read(end - file.seek(element.start))
    if not element.is_compressed:
        return memoryview(stored)
    stream = zlib.decompressobj()
    unpacked = stream.decompress(stored, 8 + element.size + 1)
    if end == element.stop and not (stream.eof and len(unpacked) == 8 + element.size):
        raise ValueError("a variable claims more or less than it holds")
    return memoryview(unpacked)[8:]


def _variables(body: memoryview, size: int, name: str | None, header: bytes, path: str) -> _Found:
    """Yield the arrays in a variable, or with a `name`, in a field of a truncated struct."""
    from scipy.io import loadmat

    order = "<" if header.endswith(b"IM") else ">"
    parts = list(_parts(body, order, is_cut=len(body) < size))
    if len(parts) < 3:
        return
    name = name or bytes(parts[2].content).decode(errors="replace")
    if len(body) < size:
        yield from _salvaged(parts, name, header, path)
    # SciPy trusts the sizes and types that it is given, and loads no variable without a name.
    elif name and _is_plain(body, order, 0):
        ahead, after = body[: parts[1].stop], body[parts[2].stop :]
        tag = struct.pack(f"{order}II", _MATRIX, len(ahead) + 16 + len(after))
        named = struct.pack(f"{order}II8s", 1, 1, b"x")
        value = loadmat(BytesIO(b"".join([header, tag, ahead, named, after])))["x"]
        yield from _flattened(name, value)


def _salvaged(parts: list[_SubElement], name: str, header: bytes, path: str) -> _Found:
    order = "<" if header.endswith(b"IM") else ">"
    flags, sizes, _, *content = parts
    if not content or name.count(".") > variables.DEEPEST:
        return
    word = struct.unpack(f"{order}II", flags.content)[0]
    kind, shape = word & 0xFF, tuple(np.frombuffer(sizes.content, f"{order}i4").tolist())
    last = content[-1]
    if kind == _STRUCT and shape == (1, 1) and content[2:]:
        width, names = struct.unpack(f"{order}i", content[0].content)[0], bytes(content[1].content)
        for index, field in enumerate(content[2:]):
            key = names[index * width :][:width].partition(b"\0")[0].decode(errors="replace")
            yield from _variables(field.content, field.size, f"{name}.{key}", header, path)
    elif kind == _CELL and shape == (1, 1) and not name.endswith("."):
        inner = _variables(last.content, last.size, f"{name}.", header, path)
        yield from ((key.rstrip("."), value) for key, value in inner)
    elif _SPARSE < kind <= _LAST_NUMERIC and not word & _COMPLEX and last.kind in _NUMBERS:
        dtype = np.dtype(order + _NUMBERS[last.kind])
        count = math.prod(shape)
        if min(shape) > 0 and count > 1 and count * dtype.itemsize == last.size:
            with suppress(truncation.CutShortError):
                yield name, truncation.padded(last.content, shape, dtype, by_column=True, path=path)


def _parts(body: memoryview, order: str, *, is_cut: bool = False) -> Iterator[_SubElement]:
    at = 0
    while at < len(body) - (7 if is_cut else 0):
        kind, size = struct.unpack_from(f"{order}II", body, at)
        start = at + 8
        if kind >> 16:  # A small part shares its tag's eight bytes.
            kind, size, start = kind & 0xFFFF, kind >> 16, at + 4
        if (start + size > len(body) and not is_cut) or (start % 8 and size > 4):
            raise ValueError("a variable claims more than it holds")
        at = (start + size + 7) // 8 * 8
        yield _SubElement(kind, body[start : start + size], size, at)


def _is_plain(body: memoryview, order: str, depth: int) -> bool:
    """Tell whether a variable holds only numbers, text, cells and structs. Raise if damaged."""
    if not body:
        return depth > 0
    (_, flags), (_, shape), _, *content = (part[:2] for part in _parts(body, order))
    word = struct.unpack(f"{order}II", flags)[0]
    kind, is_complex = word & 0xFF, word & _COMPLEX
    if is_complex or depth > _DEEPEST or kind in (0, _OBJECT, _SPARSE) or kind > _LAST_NUMERIC:
        return False
    sizes = np.frombuffer(shape, f"{order}i4")
    count = np.prod(sizes, dtype=np.float64)
    if len(sizes) < 2 or sizes.min() < 0 or count > len(body):
        raise ValueError("a variable claims more than it holds")
    if kind not in (_CELL, _STRUCT):
        if len(content) != 1 or content[0][0] not in _PLAIN_TYPES:
            raise ValueError("a variable has no known type")
        return True
    if kind == _STRUCT:
        (_, length), (_, names), *content = content
        count *= len(names) // struct.unpack(f"{order}i", length)[0]
    if len(content) != count or any(part != _MATRIX for part, _ in content):
        raise ValueError("a variable claims more than it holds")
    return all(_is_plain(inner, order, depth + 1) for _, inner in content)


def _flattened(name: str, value: AnyArray) -> _Found:
    if value.dtype.names:
        if value.size == 1 and name.count(".") < variables.DEEPEST:
            for field in value.dtype.names:
                yield from _flattened(f"{name}.{field}", np.asarray(value[field].item()))
        else:
            yield name, np.empty(0)
    elif value.dtype.kind == "O":
        yield name, variables.from_cells([np.asarray(cell) for cell in value.flat])
    else:
        yield name, value
