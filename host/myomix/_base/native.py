"""The compiled core, and its structs as NumPy types, so that no layout is declared twice."""

from functools import cache
from typing import Any

import numpy as np

from myomix._base._native import ffi, lib
from myomix._base.arrays import AnyArray

__all__ = ["dtype_of", "ffi", "lib", "pointer"]


@cache
def dtype_of(name: str) -> np.dtype[Any]:
    """Make the NumPy type with the layout of a C integer, array or struct."""
    ctype = ffi.typeof(name)
    if ctype.kind == "array":
        return np.dtype((dtype_of(ctype.item.cname), (ctype.length,)))
    if ctype.kind == "struct":
        return np.dtype(
            {
                "names": [member for member, _ in ctype.fields],
                "formats": [dtype_of(field.type.cname) for _, field in ctype.fields],
                "offsets": [field.offset for _, field in ctype.fields],
                "itemsize": ffi.sizeof(ctype),
            }
        )
    integer: str = ctype.cname
    return np.dtype(integer.removesuffix("_t"))


def pointer(ctype: str, array: AnyArray) -> Any:
    """Make a C pointer into a contiguous array, which keeps the array alive."""
    return ffi.from_buffer(f"{ctype}[]", array)
