"""Power spectra of windows, and what is read from them. docs/features.md has the definitions.

Time runs along the last axis, and all other axes are kept. A window that holds NaN, or no power,
gives NaN.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from myomix._base.arrays import Array, runs_of
from myomix.errors import InputError

BandHz = tuple[float, float]
Taper = Literal["hann", "hamming", "none"]

EMG_BAND_HZ: BandHz = (20.0, 450.0)
_RAISED: dict[Taper, float] = {"hann": 0.5, "hamming": 0.54, "none": 1.0}
_LOBE_BINS = 2  # either side of a line, under a Hann or Hamming taper
_MAINS_DRIFT = 0.002
_BESIDE_BINS = 3
_COARSEST_BRIDGED_HZ = 2.5  # A bridge over wider bins would cut the peak off the EMG's spectrum.


@dataclass(frozen=True, eq=False)
class Spectrum:
    """One-sided power density, in the signal's unit squared per hertz.

    Attributes:
        hertz: the centre of each bin.
        density: with shape (..., n_bins).
        averages: how many independent periodograms each spectrum is worth.
    """

    hertz: Array = field(repr=False)
    density: Array = field(repr=False)
    bin_hz: float
    averages: float = 1.0

    def within(self, band: BandHz) -> "Spectrum":
        """Keep the bins whose centres lie in `band`, its edges included."""
        slack = 1e-9 * self.bin_hz
        first, last = np.searchsorted(self.hertz, [band[0] - slack, band[1] + slack])
        if first >= last:
            raise InputError(
                f"No bin of the spectrum lies between {band[0]:g} and {band[1]:g} Hz, as bins are "
                f"{self.bin_hz:.3g} Hz apart. Use a longer window or a wider band."
            )
        return replace(self, hertz=self.hertz[first:last], density=self.density[..., first:last])

    def bridged(self, lines_hz: Sequence[float]) -> "Spectrum":
        """Interpolate the density across each of `lines_hz`, from the levels on either side.

        This takes out hum, and fills the slot that taking it out of the signal leaves. The
        spectrum of a window under 0.4 s is left as it is.
        """
        if not len(lines_hz) or self.bin_hz > _COARSEST_BRIDGED_HZ:
            return self
        covered = np.zeros(len(self.hertz), bool)
        for line in lines_hz:
            covered |= np.abs(self.hertz - line) <= _LOBE_BINS * self.bin_hz + _MAINS_DRIFT * line
        density, clear = self.density.copy(), np.flatnonzero(~covered)
        for first, last in runs_of(covered):
            sides = [clear[clear < first][-_BESIDE_BINS:], clear[clear >= last][:_BESIDE_BINS]]
            below, above = (sides[0], sides[1]) if all(map(len, sides)) else [np.r_[*sides]] * 2
            if len(below):
                share = np.interp(np.arange(first, last), [below.mean(), above.mean()], [0, 1])
                low, high = (density[..., side].mean(-1, keepdims=True) for side in (below, above))
                density[..., first:last] = low + share * (high - low)
        return replace(self, density=density)

    def averaged(self, axis: int = -2) -> "Spectrum":
        """Average over independent windows, which lie along `axis`."""
        averages = self.averages * self.density.shape[axis]
        return replace(self, density=self.density.mean(axis=axis), averages=averages)

    def power(self) -> Array:
        return self.moment(0)

    def moment(self, order: float) -> Array:
        """Integrate f^order P(f). A negative order leaves out the bin at 0 Hz."""
        counted = (self.hertz > 0) | (order >= 0)
        weights = np.power(self.hertz, order, where=counted, out=np.zeros(len(self.hertz)))
        return np.asarray(np.vecdot(self.density, weights * self.bin_hz))

    def mean_hz(self) -> Array:
        return ratio(self.moment(1), self.moment(0))

    def median_hz(self) -> Array:
        """Find the median frequency, with each bin's power spread evenly over its width."""
        below = np.cumsum(self.density, axis=-1)
        half = below[..., -1:] / 2
        index = np.argmax(below >= half, axis=-1, keepdims=True)
        beyond = np.take_along_axis(below, index, -1) - half
        share = ratio(beyond, np.take_along_axis(self.density, index, -1))
        return np.asarray((self.hertz[index] + (0.5 - share) * self.bin_hz)[..., 0])

    def moment_ratio(self, order: float = 5) -> Array:
        """Divide moment -1 by moment `order`. This ratio rises as a muscle tires."""
        return ratio(self.moment(-1), self.moment(order))

    def bandwidth_hz(self) -> Array:
        """Give the statistical bandwidth: that of a flat spectrum whose power scatters as much."""
        # A periodogram's own scatter doubles its mean square, and so would halve the bandwidth.
        squares = np.vecdot(self.density, self.density) * self.bin_hz / (1 + 1 / self.averages)
        return ratio(self.power() ** 2, squares)


def power_spectrum(windows: Array, fs: float, *, taper: Taper = "hann") -> Spectrum:
    """Take the periodogram of each of (..., n_samples) windows less its mean, with no padding."""
    from scipy.fft import rfft  # twice as fast as NumPy's on many rows, and slow to import

    length = windows.shape[-1]
    weights = taper_weights(taper, length)
    centred = windows - windows[..., :1]  # so that a flat window is exactly zero
    if taper != "none":
        centred -= centred.mean(axis=-1, keepdims=True)
        centred *= weights
    parts = np.ascontiguousarray(rfft(centred), np.complex128).view(np.float64)
    np.square(parts, out=parts)
    density = parts[..., 0::2] + parts[..., 1::2]
    density *= 2 / (fs * (weights @ weights))
    density[..., 0] *= 0 if taper == "none" else 0.5  # With no taper, this bin is the mean.
    if length % 2 == 0:
        density[..., -1] /= 2
    return Spectrum(np.arange(density.shape[-1]) * (fs / length), density, fs / length)


def welch(values: Array, fs: float, segment_s: float, *, taper: Taper = "hann") -> Spectrum:
    """Apply Welch's method, with segments that overlap by half. A shorter signal is one segment."""
    length = max(2, min(round(segment_s * fs), values.shape[-1]))
    step = length - length // 2
    segments = sliding_window_view(values, length, axis=-1)[..., ::step, :]
    count, weights = segments.shape[-2], taper_weights(taper, length)
    shared = (weights[step:] @ weights[:-step] / (weights @ weights)) ** 2
    mean = power_spectrum(segments, fs, taper=taper).averaged()
    return replace(mean, averages=count / (1 + 2 * shared * (1 - 1 / count)))


@lru_cache(maxsize=8)
def taper_weights(taper: Taper, length: int) -> Array:
    """Make a taper in its periodic form, whose transform is zero beyond the neighbouring bins."""
    if taper not in _RAISED:
        raise InputError(f"There is no taper named {taper}. Choose from: {', '.join(_RAISED)}.")
    raised = _RAISED[taper]
    weights = raised - (1 - raised) * np.cos(2 * np.pi * np.arange(length) / length)
    weights.flags.writeable = False
    return weights


def burg(windows: Array, order: int) -> Array:
    """Fit each row's autoregressive model by Burg's method, as (order + 1, n_rows) from a0 = 1.

    The lattice runs over every sample, which is slow and loses no digits.
    """
    model = np.zeros((order + 1, len(windows)))
    model[0] = 1
    forward = backward = windows
    for stage in range(1, order + 1):
        forward, backward = forward[:, 1:], backward[:, :-1]
        power = np.vecdot(forward, forward) + np.vecdot(backward, backward)
        reflection = -2 * ratio(np.vecdot(forward, backward), power)
        model[: stage + 1] += reflection * model[stage::-1]
        gain = reflection[:, None]
        forward, backward = forward + gain * backward, backward + gain * forward
    return model


def ratio(above: Array, below: Array) -> Array:
    """Divide, giving NaN and no warning where `below` is not positive."""
    return np.asarray(above / np.where(below > 0, below, np.nan))


def mean_of_known(values: Array, axis: int = -1, weights: Array | float = 1.0) -> Array:
    """Average the finite values along `axis`, giving NaN and no warning where there are none."""
    counted = np.where(np.isfinite(values), np.nan_to_num(weights), 0)
    return ratio((np.nan_to_num(values) * counted).sum(axis=axis), counted.sum(axis=axis))
