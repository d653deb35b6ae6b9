"""The measures of fatigue in windows, for a file and for a live stream alike."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myomix._base.arrays import Array, Indices
from myomix.dsp.spectra import BandHz, mean_of_known, power_spectrum, ratio

PER_CHANNEL = ("mnf_hz", "mdf_hz", "rms", "arv")

_MOST_MISSING = 0.05
_NOISE_LIKE = 0.45  # how far up the band a median frequency lies. White noise has 0.5.
_HIGHEST_MEDIAN_HZ = 200  # of any usual EMG


def patched(windows: Array) -> Array:
    """Fill a few lost samples of filtered windows with 0, keeping their power. More stay NaN."""
    missing = np.isnan(windows).mean(axis=-1, keepdims=True)
    if not missing.any():
        return windows
    kept = np.where(missing <= _MOST_MISSING, 1 - missing, np.nan)
    return np.asarray(np.nan_to_num(windows) / np.sqrt(kept))


def measure(windows: Array, fs: float, band: BandHz, hum_hz: Sequence[float]) -> dict[str, Array]:
    """Measure each of PER_CHANNEL in filtered windows, whose samples run along the last axis."""
    spectrum = power_spectrum(windows, fs).bridged(hum_hz).within(band)
    return {
        "mnf_hz": spectrum.mean_hz(),
        "mdf_hz": spectrum.median_hz(),
        "rms": np.sqrt(np.square(windows).mean(axis=-1)),
        "arv": np.abs(windows).mean(axis=-1),
    }


def is_noise_like(median_hz: float, band: BandHz) -> bool:
    return median_hz > max(band[0] + _NOISE_LIKE * (band[1] - band[0]), _HIGHEST_MEDIAN_HZ)


@dataclass(frozen=True, eq=False, repr=False)
class TimeCourse:
    """The measures of every window, in order of time.

    Attributes:
        time_s: each window's middle.
        contraction: the one that each lies in, from 0.
        channels: each of PER_CHANNEL, with shape (n_windows, n_channels).
        means: those over the active channels; and `cv_m_s`, `cv_correlation` and `force`.
    """

    time_s: Array
    contraction: Indices
    channels: dict[str, Array]
    means: dict[str, Array]


def over_channels(values: Array) -> Array:
    """Average (n_windows, n_channels) over channels, so that one that drops out makes no step."""
    usual = mean_of_known(values, axis=0)
    return np.asarray(
        mean_of_known(ratio(values, usual), axis=1, weights=usual) * mean_of_known(usual, 0)
    )
