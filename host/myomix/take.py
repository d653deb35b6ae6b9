"""What was played: notes and levels, in seconds from the first sample."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Note:
    """One contraction of one output.

    Attributes:
        onset_s: the detector's estimate of when the contraction began.
        decided_s: the time of the last sample seen when the note on was sent.
        offset_s: the same for the note off.
        velocity: 1 to 127.
    """

    output: str
    onset_s: float
    decided_s: float
    offset_s: float
    velocity: int


@dataclass(frozen=True, eq=False)
class Take:
    """`levels` has a row for each of `times_s`, and a column for each of `outputs`."""

    outputs: tuple[str, ...]
    times_s: NDArray[np.float64]
    levels: NDArray[np.float64]
    notes: tuple[Note, ...]
