"""The rule by which a channel counts as clipped."""

import math

import numpy as np
from numpy.typing import NDArray

from myomix._base.arrays import Array
from myomix._base.native import lib

MOST_CLIPPED = 0.001  # A channel with a larger share of clipped samples counts as clipping.

_NEAR_RAIL = 0.001  # A coarser converter's highest code falls just short of full scale.
_PLATEAU_STEPS = 200  # A signal of fewer converter steps repeats its peak by chance.
_BELOW_PEAK = 0.02  # An unclipped signal fills this share of its range better than its very peak.


def clipped_share(samples: NDArray[np.number], rail: float = math.inf) -> Array:
    """Each channel's share of samples at full scale, or on the level peak of a saturated amplifier.

    `samples` has shape (n_samples, n_channels), with NaN or MX_MISSING for a lost one. `rail` is
    the converter's full scale in the same unit, where that is known.
    """
    values = np.array(samples.T, np.float64, order="C")
    values[values == lib.MX_MISSING] = np.nan
    steps = np.abs(np.diff(values))
    finest = np.where(steps > 0, steps, np.inf).min(axis=1, initial=np.inf)
    top, bottom = (each.reduce(values, axis=1, keepdims=True) for each in (np.fmax, np.fmin))
    span = top - bottom
    is_fine = span[:, 0] / finest > _PLATEAU_STEPS
    at_rail = np.abs(np.abs(values) / rail - 1) <= _NEAR_RAIL
    for extreme in (top, bottom):
        peak = values == extreme
        on_peak = peak.sum(axis=1)
        near_peak = (np.abs(values - extreme) <= _BELOW_PEAK * span).sum(axis=1) - on_peak
        is_held = (peak[:, 2:] & peak[:, 1:-1] & peak[:, :-2]).any(axis=1)
        is_level = is_fine & (is_held | ((on_peak >= 3) & (on_peak > near_peak)))
        at_rail |= peak & is_level[:, None]
    return np.asarray(at_rail.mean(axis=1))
