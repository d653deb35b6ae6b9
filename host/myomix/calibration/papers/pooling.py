"""Pooling correlations over runs and people, through Fisher's z."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from myomix._base.arrays import Array

_RESAMPLES = 4000
_HIGHEST_R = 0.9999  # so that one perfect run cannot make the pool perfect


class Pooled(NamedTuple):
    """With its 95 % interval."""

    r: float
    low: float
    high: float


def pool(correlations: ArrayLike) -> float:
    return float(np.tanh(fisher_z(correlations).mean()))


def pool_over_runs(correlations: Sequence[float]) -> Pooled:
    """The studies' interval. It depends on the number of runs alone, and not on their spread."""
    middle = fisher_z(correlations).mean()
    half = 1.96 / np.sqrt(len(correlations) - 3) if len(correlations) > 3 else np.inf
    return Pooled(*np.tanh([middle, middle - half, middle + half]).tolist())


def pool_over_people(people: Sequence[Sequence[float]]) -> Pooled:
    """Each person counts once, however many runs they have. The interval is a bootstrap."""
    means = np.array([fisher_z(person).mean() for person in people])
    if len(means) < 2:
        return Pooled(float(np.tanh(means[0])), -1, 1)
    drawn = np.random.default_rng(0).choice(means, (_RESAMPLES, len(means))).mean(axis=1)
    return Pooled(*np.tanh([means.mean(), *np.quantile(drawn, [0.025, 0.975])]).tolist())


def grade(r: float) -> str:
    """The finger study's words."""
    return "high" if r >= 0.8 else "moderate" if r >= 0.6 else "poor"


def fisher_z(correlations: ArrayLike) -> Array:
    return np.asarray(np.arctanh(np.clip(np.asarray(correlations, float), -_HIGHEST_R, _HIGHEST_R)))
