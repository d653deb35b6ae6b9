"""Choosing each channel's gain so that the wearer's greatest effort leaves headroom."""

from collections.abc import Callable

import numpy as np

from myomix._base.arrays import Array, Counts
from myomix._base.native import lib
from myomix.device import Device
from myomix.device.front_end import FrontEnd, wiper_gain
from myomix.errors import InputError, option, warn
from myomix.live.sensors.board import capture, front_end_of

_ATTEMPTS = 4
_LOWEST_STEP = 10  # Below it, the wiper's own uncertain resistance sets the gain.
_STEP_DOWN = 4  # for a channel that clipped, whose true peak is unknown
_MOST_ABOVE_MEDIAN = 8  # so that an idle electrode gets no gain that the next gesture overloads


def set_gains(
    device: Device, ask: Callable[[int], object], *, headroom: float = 2, duration: float = 5
) -> tuple[FrontEnd, Array]:
    """Set the gains from `duration` seconds of effort, and from more if a channel clipped.

    `ask` gets the attempt's index and returns when the wearer is ready. The result is the stored
    front end, and each channel's peak as a share of its new range, which is NaN if it is flat.
    """
    if not 1 <= headroom <= 100:
        raise InputError(f"{option('headroom')} is {headroom:g}. Give a factor from 1 to 100.")
    end = front_end_of(device)
    if not (end.digipot or end.chips):
        raise InputError("This front end has no gain to set. Turn the sensor's own control.")
    for attempt in range(_ATTEMPTS):
        ask(attempt)
        shares = _peak_shares(end, capture(device, duration).counts)
        before, end = end, _with_headroom(end, shares, headroom)
        device.configure(end)
        if end == before or not (shares >= 1).any():
            break
    peaks = shares * np.divide(end.total_gain, before.total_gain)
    for channels, trouble in (
        (np.isnan(shares), "are flat, and keep their gain. Check their electrodes"),
        ((shares >= 1) | (peaks > 1.001 / headroom), "lack the headroom. Check their offsets"),
    ):
        if channels.any():
            warn(f"Channels {', '.join(map(str, np.flatnonzero(channels)))} {trouble}.")
    return end, peaks


def _peak_shares(front_end: FrontEnd, counts: Counts) -> Array:
    """Give each channel's peak, offset included, as a share of its range; NaN if it is flat."""
    missing = counts == lib.MX_MISSING
    high = np.where(missing, -np.inf, counts).max(axis=0)
    low = np.where(missing, np.inf, counts).min(axis=0)
    peaks = np.maximum(high, -low) / lib.MX_FULL_SCALE
    gains = np.array(front_end.total_gain)
    # The board scales every channel to the one with least gain, except what clips.
    shares = np.where(peaks >= 1, 1, np.minimum(peaks * gains / gains.min(), 0.999))
    return np.asarray(np.where((high > low) | (peaks >= 1), shares, np.nan))


def _with_headroom(front_end: FrontEnd, shares: Array, headroom: float) -> FrontEnd:
    """Choose the most gain at which each peak is 1 / `headroom` of the range or less.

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
