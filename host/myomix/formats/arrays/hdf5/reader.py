"""This module reads HDF5 files: OpenSignals, MATLAB 7.3, or any with an array of samples."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from myomix._base.arrays import AnyArray
from myomix.formats import limits
from myomix.formats.arrays import variables
from myomix.formats.arrays.hdf5 import file as hdf5_file
from myomix.formats.arrays.truncation import CutShortError
from myomix.formats.libraries import parsing
from myomix.formats.recorders import opensignals
from myomix.formats.signals import Request
from myomix.recording import Recording

_MAGIC = b"\x89HDF\r\n\x1a\n"


def recognises(head: bytes) -> bool:
    return any(head.startswith(_MAGIC, offset) for offset in (0, 512, 1024, 2048))


def read(path: str, request: Request) -> Recording:
    with parsing(path, "HDF5"), hdf5_file.opened(path) as file:
        if devices := opensignals.devices_in(file, path):
            return opensignals.from_hdf5(devices, request, path)
        nodes = {}
        parts = size = 0
        for name, node in _walk(file, "", path):
            nodes[name] = node
            limits.check_parts(parts := parts + 1 + len(node.attrs), path)
            limits.check_loaded(size := size + hdf5_file.stated_bytes(node), path)
        limits.check_room(size, path)
        hdf5_file.check_heaps(file, path)
        found = dict(pair for name, node in nodes.items() for pair in _values(node, name, path))
        return variables.interpret_variables(found, request, path, is_cut=hdf5_file.is_cut(file))


def _walk(node: Any, name: str, path: str) -> Iterator[tuple[str, Any]]:
    yield name, node
    if name.count(".") < variables.DEEPEST:
        for key, member in hdf5_file.members(node, path).items():
            if not key.startswith("#"):  # MATLAB's own
                yield from _walk(member, f"{name}.{key}".lstrip("."), path)


def _values(node: Any, name: str, path: str) -> Iterator[tuple[str, AnyArray]]:
    for key in node.attrs:
        if not key.startswith(("MATLAB_", "Python.", "H5PATH")):
            with suppress(CutShortError):
                for value in hdf5_file.attributes(node, key).values():
                    yield f"{name}.{key}".lstrip("."), _decoded(np.asarray(value))
    if hasattr(node, "shape"):
        with suppress(CutShortError):
            yield name, _value(node, path)


def _decoded(array: AnyArray) -> AnyArray:
    if array.dtype.kind in "SO" and all(isinstance(each, bytes | str) for each in array.flat):
        return np.array([hdf5_file.text(each) for each in array.flat], str)
    return array


def _value(dataset: Any, path: str, *, in_cell: bool = False) -> AnyArray:
    stated = hdf5_file.attributes(dataset, "MATLAB_empty", "MATLAB_class")
    if not hasattr(dataset, "dtype") or stated.get("MATLAB_empty"):
        return np.empty(0)
    array = hdf5_file.load(dataset, path)
    kind = hdf5_file.text(stated.get("MATLAB_class", ""))
    if kind == "char":
        rows = np.atleast_2d(array.T).astype("<u2")
        return np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows], str)
    if kind == "cell" and not in_cell:
        limits.check_channels(array.size, path)
        return variables.from_cells(
            [_value(dataset.file[link], path, in_cell=True) for link in array.flat]
        )
    if "MATLAB_object_decode" in dataset.attrs:
        return np.empty(0)
    return array.T if kind else _decoded(array)
