"""The readers of arrays share these ways of salvaging a file that is cut short."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from myomix._base.arrays import AnyArray
from myomix.errors import InputError, warn
from myomix.formats import limits

_LEAST_SHARE = 0.001  # of an array; with less, its header is more likely wrong than the file cut


class CutShortError(Exception):
    """Something that is needed lies beyond the end of the file."""


@contextmanager
def salvaging(path: str) -> Iterator[None]:
    """Read a file that is cut short: it ends in a warning, or in a refusal that says so."""
    try:
        yield
    except InputError as error:
        reason = str(error).replace(path, "what is left of it", 1)
        raise type(error)(f"{path} is cut short, and {reason}") from error
    except CutShortError as error:
        raise InputError(
            f"{path} is cut short: its header claims more than it holds, and too little is left "
            "to read. Copy or export it again."
        ) from error
    warn(
        f"{path} is truncated, and what it holds was read. Samples, channels, cues, names or a "
        "scale that were stored later are missing. Copy it again to get the rest."
    )


def missing(shape: tuple[int, ...], dtype: np.dtype[Any], held: int, path: str) -> AnyArray:
    """Make an array of NaN to stand for one of which at most `held` bytes are left."""
    count, wide = math.prod(shape), np.result_type(dtype, np.float32)
    if dtype.kind not in "iuf" or held < _LEAST_SHARE * count * dtype.itemsize:
        raise CutShortError
    limits.check_room(count * wide.itemsize, path)
    return np.full(shape, np.nan, wide)


def padded(
    raw: bytes | memoryview,
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    *,
    by_column: bool,
    path: str,
) -> AnyArray:
    """Make the array that `raw` begins, with NaN for the rest."""
    array = missing(shape[::-1] if by_column else shape, dtype, len(raw), path)
    count = min(array.size, len(raw) // dtype.itemsize)
    array.reshape(-1)[:count] = np.frombuffer(raw, dtype, count)
    return array.T if by_column else array


def held_samples(channels: AnyArray) -> int:
    """Count the samples of (n_channels, n_samples) before its missing end or a cut last sample."""
    present = np.count_nonzero(~np.isnan(np.atleast_2d(channels)), axis=0)
    end = int(np.flatnonzero(present).max(initial=-1)) + 1
    end -= end > 1 and present[end - 1] < present[end - 2]
    if end < 2:
        raise CutShortError
    return end
