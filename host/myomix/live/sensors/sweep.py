"""Each amplifier's gain and transfer function, from a swept sine that is recorded beside it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from myomix._base import units
from myomix._base.arrays import Array
from myomix.errors import InputError, warn
from myomix.recording import Recording

LOWEST_HZ, HIGHEST_HZ = 1.0, 2000.0
_SHORTEST_S = 8
_SEGMENT_S = 2
_PASSBAND_HZ = (70, 200)
_COHERENCE = 0.95
_DRIVEN = 1e-4  # of the reference's power in the passband, below which the sweep was not there
_MOST_CLIPPED = 0.01


@dataclass(frozen=True, eq=False)
class Response:
    """One channel's values over the true voltage at its input.

    Attributes:
        ratio: complex, at each of `hertz`; NaN where it could not be measured.
        gain: its size in the passband. At 1, the channel's scale is true.
        low_hz, high_hz: where it has fallen by 3 dB, if the sweep reached that.
        fault: why there is no gain.
    """

    channel: str
    hertz: Array
    ratio: NDArray[np.complex128]
    gain: float | None = None
    low_hz: float | None = None
    high_hz: float | None = None
    fault: str | None = None


def sweep_tone(seconds: float, fs: int) -> Array:
    """Even in time on a logarithmic scale, of amplitude 1."""
    times = np.arange(round(seconds * fs)) / fs
    return np.asarray(signal.chirp(times, LOWEST_HZ, seconds, HIGHEST_HZ, "log", phi=-90))


def measure_responses(recording: Recording, reference_v: Array) -> list[Response]:
    """`reference_v` is the voltage at the amplifiers' inputs, sample for sample."""
    volts, fs = units.volts(recording.unit), recording.fs
    if volts is None:
        raise InputError(f"{recording.name} is in {recording.unit}. Say its unit with --unit.")
    if recording.duration_s < _SHORTEST_S:
        raise InputError(f"{recording.name} is too short. Record {_SHORTEST_S} s of sweep or more.")
    if not np.nanmax(reference_v, initial=-np.inf) > np.nanmin(reference_v, initial=np.inf):
        raise InputError("The reference does not vary. Check --reference and its wiring.")
    emg = recording.emg * volts
    responses = [
        _response(name, reference_v, channel, fs)
        for name, channel in zip(recording.channels, emg.T, strict=True)
    ]
    for response in responses:
        if response.fault:
            warn(f"{response.channel} has no gain measured: {response.fault}.")
    return responses


def _response(name: str, reference: Array, channel: Array, fs: float) -> Response:
    known = ~np.isnan(reference + channel)
    length = round(_SEGMENT_S * fs)
    hertz = np.asarray(np.fft.rfftfreq(length, 1 / fs), float)
    nothing = np.full(len(hertz), np.nan, complex)
    if known.sum() < length or np.ptp(channel[known]) == 0:
        return Response(name, hertz, nothing, fault="it is flat or missing")
    x, y = (np.where(known, each - each[known].mean(), 0) for each in (reference, channel))
    if np.mean((y == y.max()) | (y == y.min())) > _MOST_CLIPPED:
        return Response(name, hertz, nothing, fault="it clips, so turn the sweep down")
    xx, yy, xy = (
        signal.csd(a, b, fs, nperseg=length, noverlap=3 * length // 4)[1]
        for a, b in ((x, x), (y, y), (x, y))
    )
    passband = (hertz >= min(_PASSBAND_HZ[0], fs / 8)) & (hertz <= min(_PASSBAND_HZ[1], fs / 4))
    sure = np.abs(xy) ** 2 > _COHERENCE * xx.real * yy.real
    sure &= (xx.real > _DRIVEN * np.median(xx.real[passband])) & (hertz >= LOWEST_HZ)
    ratio = np.divide(xy, xx.real, out=nothing, where=sure)
    if sure[passband].mean() < 0.5:
        return Response(name, hertz, ratio, fault="it does not follow the reference")
    gain = float(np.nanmedian(np.abs(ratio[passband])))
    middle = np.median(hertz[passband])
    below, above = (
        np.flatnonzero(sure & (hertz <= middle)),
        np.flatnonzero(sure & (hertz >= middle)),
    )
    low, high = (_corner(hertz[side], np.abs(ratio[side]) / gain) for side in (below[::-1], above))
    return Response(name, hertz, ratio, gain, low, high)


def _corner(hertz: Array, sizes: Array) -> float | None:
    """Going outwards from the passband, the last crossing of half power."""
    inside = np.flatnonzero(sizes >= 2**-0.5)
    if len(inside) == 0 or inside[-1] == len(sizes) - 1:
        return None
    pair = [inside[-1] + 1, inside[-1]]
    return float(np.interp(2**-0.5, sizes[pair], hertz[pair]))
