"""Noise and hum on each channel of a resting wearer."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myomix._base.native import lib
from myomix.core.pipeline import Counts

WINDOW_S = 0.5

_BAND_HZ = (20, 450)
_HARMONICS = 5
_LINE_HZ = 4  # either side: the main lobe of a Hann window
_MOST_CLIPPED = 0.001  # of the samples
_MOST_NOISE = 0.02  # of full scale
_MOST_HUM = 0.1
_MOST_NOISE_UV = 30  # at the electrodes
_ABOVE_OTHERS = 8

REMEDIES = {
    "missing": "its chip gives no whole frames; see the converter's check",
    "flat": "check the sensor's power and its wire",
    "clipped": "press its electrodes and the reference back on, or lower the gain",
    "noisy": "relax, renew its electrodes, and check that its input is connected",
    "hum": "check the reference electrode, shorten the leads, and move away from mains cables",
}


@dataclass(frozen=True)
class ChannelCheck:
    """RMS in the device's unit, in the channel's quietest half second. `problem` keys REMEDIES."""

    noise: float
    hum: float
    problem: str | None


def check_channels(
    counts: Counts, fs: float, scale: float, *, has_envelopes: bool, has_known_gain: bool
) -> list[ChannelCheck]:
    """`counts` is samples x channels, at least WINDOW_S long."""
    present = counts != lib.MX_MISSING
    clipped = (present & (np.abs(counts) >= lib.MX_FULL_SCALE)).mean(axis=0) > _MOST_CLIPPED
    noise, hum = _noise_and_hum(np.where(present, counts, np.nan), fs)
    live = noise[noise > 0]
    limit = _MOST_NOISE * lib.MX_FULL_SCALE
    if has_known_gain and not has_envelopes:
        limit = min(limit, _MOST_NOISE_UV / scale)
    if len(live) > 2 and not has_envelopes:
        limit = min(limit, _ABOVE_OTHERS * np.median(live))
    problems = {
        "missing": np.isnan(noise),
        "clipped": clipped,
        "flat": (noise == 0) & (not has_envelopes),  # An envelope may rest at 0 V.
        "hum": hum > _MOST_HUM * lib.MX_FULL_SCALE,
        "noisy": noise > limit,
    }
    sizes = np.nan_to_num([noise, hum]).T * scale
    return [
        ChannelCheck(noise, hum, next((name for name, on in problems.items() if on[index]), None))
        for index, (noise, hum) in enumerate(sizes.tolist())
    ]


def _noise_and_hum(values: NDArray[np.float64], fs: float) -> NDArray[np.float64]:
    """NaN for a channel that has no window without a missing sample."""
    length = round(WINDOW_S * fs)
    windows = values[: len(values) // length * length].reshape(-1, length, values.shape[1])
    taper = np.hanning(length + 1)[:-1, None]
    spectra = np.fft.rfft((windows - windows.mean(axis=1, keepdims=True)) * taper, axis=1)
    power = 2 * np.abs(spectra) ** 2 / (length * np.sum(taper**2))
    hertz = np.fft.rfftfreq(length, 1 / fs)
    band = (hertz >= _BAND_HZ[0]) & (hertz <= _BAND_HZ[1])
    power, hertz = power[:, band], hertz[band]
    quietest = np.nan_to_num(power.sum(axis=1), nan=np.inf).argmin(axis=0)
    power = power[quietest, :, np.arange(values.shape[1])]
    results = []
    for mains in (50, 60):
        lines = mains * np.arange(1, _HARMONICS + 1)
        is_line = (np.abs(hertz[:, None] - lines) <= _LINE_HZ).any(axis=1)
        floor = power[:, ~is_line].mean(axis=1)
        expected = floor * is_line.sum()
        excess = power[:, is_line].sum(axis=1) - expected
        hum = np.where(excess > expected, excess, 0)  # Less than that is chance.
        results.append(np.sqrt([floor * len(hertz), hum]))
    return np.asarray(max(results, key=lambda result: np.nansum(result[1] ** 2)))
