"""When a cued movement really began and ended: from force, from flex sensors, or from the EMG."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from myomix._base.arrays import Array, Mask, runs_of

Span = tuple[int, int]  # the first sample of a movement, and the first after it

_ON_MVC = 0.10
_OFF_MVC = 0.05
_FORCE_OVERRUN_S = 1.5
_BEFORE_CUE_S = 0.5
_AFTER_CUE_S = 2.5
_FLEX_MEAN_S = 0.05
_FLEX_SD_S = 0.075
_CLEAR_MOTION = 4  # times the moving SD of a hand that is still
_CLEAR_STEP_BITS = 1  # in the channels that change most; a hold wanders by half as much


def schmitt(values: Array, on: float, off: float) -> Mask:
    """Apply a Schmitt trigger: True from each value above `on` until the next below `off`."""
    decided = np.flatnonzero((values > on) | (values < off))
    latest = np.searchsorted(decided, np.arange(len(values)), side="right")
    return np.asarray(np.append(False, values[decided] > on)[latest])


def force_span(force: Array, fs: float, cue: Span) -> Span | None:
    """Find the longest push in `force`: zeroed, in shares of the MVC, and signed to rise."""
    start, stop = cue[0], cue[1] + round(_FORCE_OVERRUN_S * fs)
    pushes = runs_of(schmitt(force[start:stop], _ON_MVC, _OFF_MVC)).tolist()
    if not pushes:
        return None
    first, last = max(pushes, key=lambda push: push[1] - push[0])
    return start + first, start + last


def flex_span(sensors: Sequence[Array], fs: float, cue: Span) -> Span | None:
    """Find the earliest onset and the latest offset in sensors that are signed to rise.

    An instant is that of the fastest motion. The filters are centred, so they add no delay.
    """
    onsets, offsets = [], []
    for sensor in sensors:
        smooth = uniform_filter1d(sensor - sensor.mean(), _odd(_FLEX_MEAN_S * fs))
        width = _odd(_FLEX_SD_S * fs)
        variance = uniform_filter1d(smooth**2, width) - uniform_filter1d(smooth, width) ** 2
        motion = np.sqrt(np.maximum(variance, 0))
        least = max(_CLEAR_MOTION * np.median(motion), 1e-6 * np.ptp(smooth))
        rising = np.gradient(uniform_filter1d(smooth, width)) > 0
        onsets.append(_peak(motion * rising, _around(cue[0], fs), least))
        # The hand may go back to rest, or on to the next movement, so an end has no set sign.
        start, stop = _around(cue[1], fs)
        offsets.append(_peak(motion, (max(start, cue[1] - (cue[1] - cue[0]) // 4), stop), least))
    begun = [onset for onset in onsets if onset is not None]
    ended = [offset for offset in offsets if offset is not None]
    return (min(begun), max(ended)) if begun and ended and min(begun) < max(ended) else None


def emg_change(log_power: Array, fs: float, earlier: int, cue: int, later: int) -> int | None:
    """Find the least-squares change point of log2 power, with shape (n_rows, n_channels).

    `earlier` and `later` are the cues on either side of `cue`. A step in the pattern, unlike a
    threshold, also finds the change between two movements that have no rest between them.
    """
    start = max(cue - round(2 * _BEFORE_CUE_S * fs), (earlier + 3 * cue) // 4, 0)
    stop = min(cue + round(_AFTER_CUE_S * fs), later, len(log_power))
    count = stop - start
    if count < 4:
        return None
    part = log_power[start:stop]
    sums = np.cumsum(part - part.mean(axis=0), axis=0)[:-1]
    before = np.arange(1, count)
    weights = count / (before * (count - before))
    best = int(np.argmax(weights * (sums**2).sum(axis=1)))
    steps = np.abs(sums[best]) * weights[best]
    is_inside = count // 20 < best < count - count // 20
    is_clear = np.quantile(steps, 0.9) > _CLEAR_STEP_BITS
    return start + best + 1 if is_inside and is_clear else None


def _odd(samples: float) -> int:
    return max(round(samples) | 1, 3)


def _around(cue: int, fs: float) -> Span:
    return max(cue - round(_BEFORE_CUE_S * fs), 0), cue + round(_AFTER_CUE_S * fs)


def _peak(motion: Array, window: Span, least: float) -> int | None:
    part = motion[slice(*window)]
    return window[0] + int(part.argmax()) if len(part) and part.max() > least else None
