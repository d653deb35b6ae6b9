"""Choosing each channel's gain so that the wearer's greatest effort leaves headroom."""

import numpy as np
from numpy.typing import NDArray

from myomix._base.native import lib
from myomix.device.front_end import FrontEnd, wiper_gain
from myomix.errors import InputError

_LOWEST_STEP = 10  # Below it, the wiper's own uncertain resistance sets the gain.
_STEP_DOWN = 4  # for a channel that clipped, whose true peak is unknown
_MOST_ABOVE_MEDIAN = 8  # so that an idle electrode gets no gain that the next gesture overloads


def peak_shares(front_end: FrontEnd, counts: NDArray[np.int32]) -> NDArray[np.float64]:
    """Each channel's peak, offset included, as a share of its own range; NaN if it is dead."""
    missing = counts == lib.MX_MISSING
    high = np.where(missing, -np.inf, counts).max(axis=0)
    low = np.where(missing, np.inf, counts).min(axis=0)
    peaks = np.maximum(high, -low) / lib.MX_FULL_SCALE
    gains = np.array(front_end.total_gain)
    # The board scales every channel to the one with least gain, except what clips.
    shares = np.where(peaks >= 1, 1, np.minimum(peaks * gains / gains.min(), 0.999))
    return np.asarray(np.where((high > low) | (peaks >= 1), shares, np.nan))


def with_headroom(front_end: FrontEnd, shares: NDArray[np.float64], headroom: float) -> FrontEnd:
    """The most gain at which each peak is 1 / `headroom` of the range or less.

    It sets the AD5235s if there are any, and else the ADS131M08's own gain.
    """
    if front_end.digipot:
        name, present = "digipot", front_end.digipot
        settings = np.arange(_LOWEST_STEP, lib.MX_DIGIPOT_STEPS)
        gains, now = (
            np.array([wiper_gain(step, front_end.digipot_circuit) for step in steps])
            for steps in (settings, present)
        )
    else:
        name, present = "gain", front_end.gain
        gains = settings = 2 ** np.arange(int(lib.MX_ADS_MAX_GAIN).bit_length())
        now = np.array(present)
    live = np.flatnonzero(~np.isnan(shares))
    if len(live) == 0:
        raise InputError("Every channel is flat or missing. Check the electrodes and the wiring.")
    wanted = now / np.where(shares >= 1, _STEP_DOWN, shares) / headroom
    wanted = np.minimum(wanted, _MOST_ABOVE_MEDIAN * np.median(wanted[live]))
    chosen = {}
    for channel in live.tolist():
        allowed = gains <= max(wanted[channel], gains.min())
        chosen[channel] = int(settings[np.where(allowed, gains, 0).argmax()])
    return front_end.changed(**{name: chosen})
