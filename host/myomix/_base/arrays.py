"""The array types that annotations share, and the runs of a mask."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.int64]
Counts = NDArray[np.int32]  # as the converter and the core have them
Signals = NDArray[np.float32]
AnyArray = NDArray[Any]


def runs_of(mask: Mask) -> Indices:
    """Find each unbroken run of True, as rows of (start, stop) with shape (n_runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
