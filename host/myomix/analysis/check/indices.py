"""Five indices that tell, from one bipolar channel, how well it lies on its muscle.

Over an innervation zone the spectrum is higher, wider and flatter, and the spikes are narrower.
docs/check.md has the definitions, and says where they go beyond the placement study's.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np
from scipy import signal

from myomix._base.arrays import Array
from myomix.dsp.spectra import BandHz, burg, ratio, welch

Index = Literal["mf_hz", "nbw", "kur", "bpr", "aanap_ms"]


class IndexRule(NamedTuple):
    """An index's cut in the placement study, for its own amplifier on a biceps at full effort."""

    title: str
    cut: float
    is_lower_better: bool


RATE_HZ = 3000
RULES: Mapping[Index, IndexRule] = {
    "mf_hz": IndexRule("MF", 70, True),
    "nbw": IndexRule("NBW", 0.9, True),
    "kur": IndexRule("KUR", 2.4, False),
    "bpr": IndexRule("BPR", 0.15, True),
    "aanap_ms": IndexRule("AANAP", 16 * 1000 / RATE_HZ, False),
}
# The three best indices are nearly one measurement, so a vote among them would add nothing.
RANKED_BY: Index = "bpr"
BAND_HZ: BandHz = (10.0, 450.0)

_SEGMENT_S = 0.67
_SPLIT_HZ, _SWAY_HZ = 110, 20
LEAST_TOP_HZ = 220  # under which too little of the spectrum's upper half was recorded
_BURG_ORDER = 12
_BURG_FLOOR = 1e-3  # of the power
_SPIKE_REACH = 30  # samples either side of a peak, and between two peaks
_TALLEST = 3  # The third highest peak sets the scale, so that two artefacts cannot.
_FEWEST_SPIKES = 8


def indices(
    values: Array, fs: float, band: BandHz = BAND_HZ, lines_hz: Sequence[float] = ()
) -> dict[Index, Array]:
    """Compute each index for each row of `values`, with NaN where it cannot be had.

    `values` has shape (n_channels, n_samples), and is filtered to `band` and of the `lines_hz` hum.
    """
    found = {name: np.full(len(values), np.nan) for name in RULES}
    is_live = np.isfinite(values).all(axis=1) & (np.ptp(values, axis=1) > 0)
    if band[1] < LEAST_TOP_HZ or not is_live.any():
        return found
    values = values[is_live] / values[is_live].std(axis=1, keepdims=True)
    spectrum = welch(values, fs, _SEGMENT_S, taper="hamming").bridged(lines_hz).within(band)
    hertz, density, mean_hz = spectrum.hertz, spectrum.density, spectrum.mean_hz()
    is_high = hertz > _SPLIT_HZ
    shape = density * (hertz <= 2 * mean_hz[:, None])
    shape /= shape.sum(axis=1, keepdims=True)
    squares = (hertz - mean_hz[:, None]) ** 2
    step = Fraction(RATE_HZ / fs).limit_denominator(200)
    resampled = signal.resample_poly(values, step.numerator, step.denominator, axis=1)
    found["mf_hz"][is_live] = mean_hz
    found["nbw"][is_live] = [_relative_bandwidth(row) for row in resampled]
    found["kur"][is_live] = ratio(np.vecdot(squares**2, shape), np.vecdot(squares, shape) ** 2)
    found["bpr"][is_live] = ratio(density[:, is_high].sum(1), density[:, ~is_high].sum(1))
    found["aanap_ms"][is_live] = [_spike_area_ms(row) for row in resampled]
    return found


def sway(values: Array, fs: float) -> Array:
    """Find the share of each row's power that lies under 20 Hz, where a muscle has little."""
    spectrum = welch(values, fs, _SEGMENT_S)
    return ratio(spectrum.density[:, spectrum.hertz < _SWAY_HZ].sum(1), spectrum.density.sum(1))


def ranks(values: Array) -> Array:
    """Rank one wearer's channels from 1, lowest value first. NaN stays NaN."""
    order = np.argsort(values, kind="stable")
    return np.where(np.isnan(values), np.nan, np.argsort(order) + 1.0)


def _relative_bandwidth(values: Array) -> float:
    """Compute NBW: the 3 dB width of the Burg spectrum's peak, over the peak's frequency."""
    # With no floor the model spends its poles on the empty band above the low-pass filter.
    floor = np.random.default_rng(0).normal(0, np.sqrt(_BURG_FLOOR), len(values))
    points = 4 * RATE_HZ
    power = np.abs(np.fft.rfft(burg(values[None] + floor, _BURG_ORDER)[:, 0], points)) ** -2.0
    peak = int(power.argmax())
    outside = np.flatnonzero(power < power[peak] / 2)
    below, above = outside[outside < peak], outside[outside > peak]
    return float((above[0] - below[-1] - 1) / peak) if len(below) and len(above) else np.nan


def _spike_area_ms(values: Array) -> float:
    """Compute AANAP: the area of the mean of the tallest spikes, over their height, in ms."""
    peaks, _ = signal.find_peaks(np.abs(values), distance=_SPIKE_REACH)
    peaks = peaks[(peaks >= _SPIKE_REACH) & (peaks < len(values) - _SPIKE_REACH)]
    if len(peaks) < _FEWEST_SPIKES:
        return np.nan
    heights = np.abs(values[peaks])
    scale = np.sort(heights)[-_TALLEST]
    peaks = peaks[(heights > scale / 2) & (heights < 2 * scale)]
    if len(peaks) < _FEWEST_SPIKES:
        return np.nan
    cuts = values[peaks[:, None] + np.arange(-_SPIKE_REACH, _SPIKE_REACH + 1)]
    mean = np.sign(values[peaks]) @ cuts / len(peaks)
    return float(np.abs(mean).sum() / scale * 1000 / RATE_HZ)
