"""Pooling correlations over runs, through Fisher's z."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from myomix._base.arrays import Array

_HIGHEST_R = 0.9999  # so that one perfect run cannot make the pool perfect


class Pooled(NamedTuple):
    """A pooled correlation with its 95 % interval."""

    r: float
    low: float
    high: float


def pool(correlations: ArrayLike) -> float:
    return float(np.tanh(fisher_z(correlations).mean()))


def pool_over_runs(correlations: Sequence[float]) -> Pooled:
    """Pool r with the studies' interval, which depends only on the number of runs."""
    middle = fisher_z(correlations).mean()
    half = 1.96 / np.sqrt(len(correlations) - 3) if len(correlations) > 3 else np.inf
    return Pooled(*np.tanh([middle, middle - half, middle + half]).tolist())


def grade(r: float) -> str:
    """Grade a correlation in the finger study's words."""
    return "high" if r >= 0.8 else "moderate" if r >= 0.6 else "poor"


def fisher_z(correlations: ArrayLike) -> Array:
    return np.asarray(np.arctanh(np.clip(np.asarray(correlations, float), -_HIGHEST_R, _HIGHEST_R)))
