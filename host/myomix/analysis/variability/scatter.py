"""How much a feature scatters, how much of that is chance, and what change can be trusted."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, special

from myomix._base.arrays import Array
from myomix.analysis.features.feature_set import FeatureSet
from myomix.dsp.spectra import Spectrum, mean_of_known, ratio

_VALUES_AT_ONCE = 1 << 18


class Scatter(NamedTuple):
    """An SD, its coefficient of variation and degrees of freedom; NaN for under two values."""

    sd: Array
    cov: Array
    freedom: Array

    @staticmethod
    def of(values: Array) -> "Scatter":
        """Measure the scatter along the last axis, leaving out NaN."""
        centre = mean_of_known(values)
        freedom = np.maximum(np.count_nonzero(~np.isnan(values), axis=-1) - 1.0, 0)
        sd = np.sqrt(ratio(np.nansum((values - centre[..., None]) ** 2, axis=-1), freedom))
        return Scatter(sd, ratio(sd, np.abs(centre)), freedom)

    @staticmethod
    def pooled(parts: Sequence["Scatter"]) -> "Scatter":
        """Pool the variances by their degrees of freedom, each about its own mean."""
        sds, covs, freedom = (np.array(each) for each in zip(*parts, strict=True))
        sd, cov = (np.sqrt(mean_of_known(each**2, 0, freedom)) for each in (sds, covs))
        return Scatter(sd, cov, freedom.sum(axis=0))

    def change_factor(self, false_alarms: float) -> Array:
        """Give how many SDs two readings lie apart by chance, in that share of comparisons.

        Student's t allows for an SD that was estimated from few values.
        """
        return np.asarray(np.sqrt(2) * special.stdtrit(self.freedom, 1 - false_alarms / 2))

    def p_value(self, floor: "Scatter") -> Array:
        """Give the chance of this much scatter if there were only the floor, by an F test."""
        apart = ratio(self.cov, floor.cov) ** 2
        return np.asarray(special.fdtrc(self.freedom, floor.freedom, apart))


def excess(cov: ArrayLike, floor: ArrayLike) -> Array:
    """Give the CoV that an independent cause must add to the floor."""
    return np.asarray(np.sqrt(np.maximum(np.square(cov) - np.square(floor), 0)))


def amplitude_floor(bandwidth_hz: ArrayLike, window_s: float) -> Array:
    """Predict the CoV of the RMS of Gaussian noise, which is very nearly that of its MAV."""
    return np.asarray(1 / np.sqrt(4 * np.asarray(bandwidth_hz) * window_s))


def noise_like(spectrum: Spectrum, samples: int, fs: float, random: np.random.Generator) -> Array:
    """Make steady Gaussian noise with one channel's spectrum."""
    density = np.interp(fft.rfftfreq(samples, 1 / fs), spectrum.hertz, spectrum.density)
    carried = np.flatnonzero(density > 1e-12 * density.max()).max(initial=0) + 1
    draws = random.standard_normal(2 * carried).view(np.complex128)
    return np.asarray(fft.irfft(draws * np.sqrt(density[:carried] * fs * samples / 4), samples))


def floor(
    chosen: FeatureSet, spectrum: Spectrum, length: int, windows: int, random: np.random.Generator
) -> Scatter:
    """Simulate each feature's scatter over `windows` of such noise, in which nothing changes."""
    at_once = max(2, _VALUES_AT_ONCE // length)
    found = []
    for first in range(0, windows, at_once):
        samples = max(2, min(at_once, windows - first)) * length
        noise = noise_like(spectrum, fft.next_fast_len(samples, real=True), chosen.fs, random)
        found.append(chosen.measure(noise[None, :samples], length, length)[:, 0])
    return Scatter.of(np.concatenate(found, axis=1))
