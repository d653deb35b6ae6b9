"""The rule by which a channel counts as clipped."""

import math

import numpy as np
from numpy.typing import NDArray

from myomix._base.arrays import Array
from myomix._base.native import lib
from myomix.recording import Recording

MOST_CLIPPED = 0.001  # A channel with a larger share of clipped samples counts as clipping.

_NEAR_RAIL = 0.001  # A coarser converter's highest code falls just short of full scale.
_PLATEAU_STEPS = 200  # A signal of fewer converter steps repeats its peak by chance.
_BELOW_PEAK = 0.02  # An unclipped signal fills this share of its range better than its very peak.


def rail_of(recording: Recording) -> float:
    """Give the converter's full scale in the recording's unit, or infinity if that is unknown."""
    return recording.step * lib.MX_FULL_SCALE if recording.step else math.inf


def clipped_share(samples: NDArray[np.number], rail: float = math.inf) -> Array:
    """Find each channel's share of samples at full scale, or on a saturated amplifier's plateau.

    `samples` has shape (n_samples, n_channels), with NaN or MX_MISSING for a lost one. `rail` is
    the converter's full scale in the same unit, where that is known.
    """
    values, _, finest = rows_and_steps(samples)
    return clipped_share_of_rows(values, finest, rail)


def rows_and_steps(samples: NDArray[np.number]) -> tuple[Array, Array, Array]:
    """Give channels x samples with NaN for the lost, their absolute steps, and each row's least."""
    values = np.array(samples.T, np.float64, order="C")
    values[values == lib.MX_MISSING] = np.nan
    steps = np.abs(np.diff(values))
    return values, steps, np.where(steps > 0, steps, np.inf).min(axis=1, initial=np.inf)


def clipped_share_of_rows(values: Array, finest: Array, rail: float) -> Array:
    """Compute `clipped_share` for a caller that has already called `rows_and_steps`."""
    top, bottom = (each.reduce(values, axis=1, keepdims=True) for each in (np.fmax, np.fmin))
    span = top - bottom
    is_fine = span[:, 0] / finest > _PLATEAU_STEPS
    at_rail = np.abs(np.abs(values) / rail - 1) <= _NEAR_RAIL
    for extreme in (top, bottom):
        peak = values == extreme
        on_peak = peak.sum(axis=1)
        if on_peak.max(initial=0) < 3:  # A plateau needs three samples, and most signals have none.
            continue
        near_peak = (np.abs(values - extreme) <= _BELOW_PEAK * span).sum(axis=1) - on_peak
        is_held = (peak[:, 2:] & peak[:, 1:-1] & peak[:, :-2]).any(axis=1)
        is_level = is_fine & (is_held | ((on_peak >= 3) & (on_peak > near_peak)))
        at_rail |= peak & is_level[:, None]
    return np.asarray(at_rail.mean(axis=1))
