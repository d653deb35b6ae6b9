"""Pearson's r between a cue and an output, both through a 250 ms RMS, as in the source papers."""

import numpy as np

from myomix._base.arrays import Array

_WINDOW_S = 0.25


def smooth_rms(power: Array, row_s: float) -> Array:
    """Moving RMS over 250 ms of `power`, with shape (n_frames, n_signals), `row_s` s apart."""
    from scipy.ndimage import uniform_filter1d  # Playing imports this module, and needs no SciPy.

    mean = uniform_filter1d(power, round(_WINDOW_S / row_s) | 1, axis=0, mode="nearest")
    return np.asarray(np.sqrt(np.maximum(mean, 0)))


def correlations(first: Array, second: Array) -> Array:
    """Pearson's r of each column of `first` with each of `second`; 0 for a constant column."""
    return np.asarray(standardised(first).T @ standardised(second))


def standardised(columns: Array) -> Array:
    """Scale each column to a mean of 0 and a length of 1, or to all zeros if it is constant."""
    centred = columns - columns.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    varies = lengths > 1e-9 * np.sqrt(len(columns)) * np.abs(columns).max(axis=0)
    return np.asarray(centred / np.where(varies, lengths, np.inf))
