"""Single and double threshold detectors, for every threshold in one pass.

Whenever a threshold's detector is on, so is that of each lower one. One number a sample, how many
are on, therefore holds the state of them all: detector k is on where that *depth* exceeds k.
"""

import numpy as np
from numpy.typing import NDArray

from myomix._base.arrays import Array, Indices

Depths = NDArray[np.int16]
Tally = Indices

FRACTIONS = np.arange(1, 501) / 500  # of the maximum contraction


def sweep(envelope: Array, thresholds: Array, ratio: float) -> Depths:
    """Count, at each sample of `envelope`, how many of the rising `thresholds` are on.

    A detector turns on at its threshold, and off below `ratio` times it. 1 is the single threshold.
    """
    least = np.searchsorted(thresholds, envelope, "right").astype(np.int16)
    if ratio == 1:
        return least
    most = np.searchsorted(ratio * thresholds, envelope, "right").astype(np.int16)
    # Each sample clamps the depth before it between `least` and `most`. Two clamps in a row are one
    # clamp, so each round doubles how far back the bounds reach.
    reach = 1
    while reach < len(envelope):
        low, high = least[reach:], most[reach:]
        least[reach:], most[reach:] = (
            np.minimum(np.maximum(least[:-reach], low), high),
            np.minimum(np.maximum(most[:-reach], low), high),
        )
        reach *= 2
    return least


def count_on(depths: Depths, thresholds: int) -> Tally:
    """Count, for each threshold, the samples at which it is on."""
    return len(depths) - np.cumsum(np.bincount(depths, minlength=thresholds + 1))[:-1]


def count_starts(before: Depths, depths: Depths, thresholds: int) -> Tally:
    """Count, for each threshold, the samples at which it is on and was not `before`."""
    rising = depths > before
    return count_on(depths[rising], thresholds) - count_on(before[rising], thresholds)
