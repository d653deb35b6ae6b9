"""This module reads a single NumPy array, whose rate comes from the user or a column of times."""

import math
import os
from typing import IO, Any

import numpy as np

from myomix._base.files import open_input
from myomix.errors import InputError
from myomix.formats import limits
from myomix.formats.arrays import truncation
from myomix.formats.arrays.variables import interpret_variables
from myomix.formats.libraries import parsing
from myomix.formats.signals import Request
from myomix.recording import Recording


def recognises(head: bytes) -> bool:
    return head.startswith(b"\x93NUMPY")


def header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """Read an array's shape, whether it is stored by column, and its type. Raise ValueError."""
    layout = np.lib.format
    is_first = layout.read_magic(file) == (1, 0)
    return (layout.read_array_header_1_0 if is_first else layout.read_array_header_2_0)(file)


def read(path: str, request: Request) -> Recording:
    with open_input(path) as file, parsing(path, "NumPy"):
        shape, by_column, dtype = header(file)
        if dtype.kind not in "iuf" or len(shape) not in (1, 2) or min(shape) < 1:
            raise InputError(
                f"{path} is an array of shape {shape} and type {dtype}. "
                "Save real numbers, as samples x channels."
            )
        size = math.prod(shape) * dtype.itemsize
        limits.check_channels(min(shape) if shape[1:] else 1, path)
        limits.check_loaded(size, path)
        raw = file.read(min(size, os.fstat(file.fileno()).st_size))
    if len(raw) == size:
        array = np.frombuffer(raw, dtype).reshape(shape, order="F" if by_column else "C")
        return interpret_variables({"emg": array}, request, path)
    with truncation.salvaging(path):
        array = truncation.padded(raw, shape, dtype, by_column=by_column, path=path)
        return interpret_variables({"emg": array}, request, path, is_cut=True)
