"""Sample by sample: is an envelope active when its muscle is expected to be?"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from myomix._base.arrays import Array, Mask

# (full, partial) of the thumb study's cases ThC1 to ThC30.
CASES = tuple(product((1.0, 0.9, 0.8, 0.7, 0.6, 0.5), (0.5, 0.4, 0.3, 0.2, 0.1)))
SHARES = ("accuracy", "sensitivity", "specificity", "balanced_accuracy")  # of an Agreement

_SIGMAS = 3
_FULL_FROM = 0.6  # midway between the tables' partial and full


class Agreement(NamedTuple):
    """The confusion matrix, in samples. A share of no samples is None."""

    true_on: int
    false_off: int
    true_off: int
    false_on: int

    @classmethod
    def of(cls, expected: Mask, active: Mask) -> "Agreement":
        cells = expected & active, expected & ~active, ~expected & ~active, ~expected & active
        return cls(*(int(cell.sum()) for cell in cells))

    @classmethod
    def total(cls, parts: Sequence["Agreement | None"]) -> "Agreement":
        """Add up the counts, leaving out each None, which is an excluded case."""
        return cls(*np.sum([part or (0, 0, 0, 0) for part in parts], axis=0).tolist())

    @property
    def accuracy(self) -> float | None:
        return _share(self.true_on + self.true_off, self.false_on + self.false_off)

    @property
    def sensitivity(self) -> float | None:
        return _share(self.true_on, self.false_off)

    @property
    def specificity(self) -> float | None:
        return _share(self.true_off, self.false_on)

    @property
    def balanced_accuracy(self) -> float | None:
        """The mean of sensitivity and specificity, which is 0.5 for a constant envelope."""
        if self.sensitivity is None or self.specificity is None:
            return None
        return (self.sensitivity + self.specificity) / 2


def _share(right: int, wrong: int) -> float | None:
    return right / (right + wrong) if right + wrong else None


def normalised(envelope: Array) -> Array:
    """Scale an envelope to run from 0 to 1."""
    return np.asarray((envelope - envelope.min()) / (np.ptp(envelope) or 1))


def activity_threshold(resting: Array) -> float:
    return float(resting.mean() + _SIGMAS * resting.std())


def sweep(envelope: Array, levels: Array, threshold: float) -> list[Agreement | None]:
    """Count each of CASES, with None where the threshold is above a level that the case uses.

    `envelope` is normalised, and `levels` has the muscle table's level at each sample. Where the
    muscle is expected, the envelope must reach the case's full or partial level; elsewhere it must
    stay under the lower of those that the muscle has. So each sample counts once.
    """
    expected = levels > 0
    results: list[Agreement | None] = []
    for full, partial in CASES:
        needed = np.where(levels >= _FULL_FROM, full, partial)
        lowest = needed[expected].min(initial=full)
        active = envelope >= np.where(expected, needed, lowest)
        results.append(Agreement.of(expected, active) if threshold <= lowest else None)
    return results
