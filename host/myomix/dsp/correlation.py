"""The studies' measure: Pearson's r between a cue and an output, both through a 250 ms RMS."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from myomix._base.arrays import Array

_WINDOW_S = 0.25


def smooth_rms(power: Array, row_s: float) -> Array:
    """Down the rows."""
    mean = uniform_filter1d(power, round(_WINDOW_S / row_s) | 1, axis=0, mode="nearest")
    return np.asarray(np.sqrt(np.maximum(mean, 0)))


def correlations(first: Array, second: Array) -> Array:
    """Of each column of `first` with each of `second`. A constant column scores 0."""
    return np.asarray(standardised(first).T @ standardised(second))


def standardised(columns: Array) -> Array:
    """With a mean of 0 and a length of 1, or all 0 where constant."""
    centred = columns - columns.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    varies = lengths > 1e-9 * np.sqrt(len(columns)) * np.abs(columns).max(axis=0)
    return np.asarray(centred / np.where(varies, lengths, np.inf))
