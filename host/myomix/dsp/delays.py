"""The delay between signals along a line, to a fraction of a sample, from their spectra.

Spectra have shape (n_segments, n_signals, n_bins). With a positive delay, later signals come later.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from myomix._base.arrays import Array
from myomix.dsp.spectra import EMG_BAND_HZ, ratio, taper_weights

Complex = NDArray[np.complex128]

VELOCITIES_M_S = (1.5, 10.0)

_MAINS_HZ = (50, 60)
_HUM_BINS = 2.5
_COARSEST_MASKED_HZ = 2.5  # Wider bins would leave too little between the lines.
_STEPS_PER_CYCLE = 12  # of the band's top, in a search for the best delay
_MOST_APART = 7  # Further apart than this, potentials have changed shape.
_NOISE_BANDS = 4
_WEIGHT_BANDS = 12
_CLEANEST = 1e-3  # of the strongest band, so that a nearly empty one is given no great weight


@dataclass(frozen=True, eq=False)
class Spectra:
    """Tapered transforms within the EMG band. Bins that may hold hum are left out."""

    hertz: Array
    values: Complex

    @classmethod
    def of(cls, segments: Array, fs: float, hum_hz: Sequence[float] | None) -> Self:
        """Transform (n_segments, n_channels, n_samples). A segment with NaN counts as silent."""
        length = segments.shape[-1]
        hertz: Array = np.arange(length // 2 + 1) * (fs / length)
        low, high = EMG_BAND_HZ
        kept = (hertz >= low) & (hertz <= min(high, 0.45 * fs))
        if hum_hz is None:
            hum_hz = [line for mains in _MAINS_HZ for line in range(mains, int(high) + 1, mains)]
        for line in hum_hz if fs / length <= _COARSEST_MASKED_HZ else ():
            kept &= np.abs(hertz - line) > _HUM_BINS * fs / length
        centred = segments - segments[..., :1]
        centred = np.nan_to_num(centred - centred.mean(axis=-1, keepdims=True))
        return cls(hertz[kept], np.fft.rfft(centred * taper_weights("hann", length))[..., kept])

    def differences(self, channels: Sequence[int], order: int) -> Complex:
        """Take single (1) or double (2) differentials of neighbours, or the channels (0)."""
        return np.diff(self.values[:, list(channels)], order, axis=1)


def correlations(first: Complex, second: Complex, hertz: Array, delays_s: Array) -> Array:
    """Cross-correlate two signals, normalised, as (n_segments, n_delays). Silence gives 0."""
    cross = (first.conj() * second) @ np.exp(2j * np.pi * np.outer(hertz, delays_s))
    scale = np.linalg.norm(first, axis=-1) * np.linalg.norm(second, axis=-1)
    return np.nan_to_num(ratio(cross.real, scale[:, None]))


def search_delays(longest_s: float, hertz: Array) -> Array:
    """List delays in s, symmetric about 0 and fine enough for a parabola to find a peak."""
    steps = max(8, int(np.ceil(longest_s * hertz[-1] * _STEPS_PER_CYCLE)))
    return np.linspace(-longest_s, longest_s, 2 * steps + 1)


def peaks(curves: Array, delays_s: Array) -> tuple[Array, Array]:
    """Interpolate each row's peak height and delay. The delay is NaN at an end of the search."""
    rows, best = np.arange(len(curves)), curves.argmax(axis=-1)
    inner = np.clip(best, 1, len(delays_s) - 2)
    before, top, after = (curves[rows, inner + step] for step in (-1, 0, 1))
    shift = np.where(best == inner, ratio(after - before, 2 * (2 * top - before - after)), np.nan)
    heights = curves[rows, best] + np.nan_to_num(shift * (after - before) / 4)
    return np.minimum(heights, 1), delays_s[inner] + shift * (delays_s[1] - delays_s[0])


def velocity(runs: Sequence[Complex], hertz: Array, order: int, spacing_mm: float) -> float:
    """Find the velocity in m/s at which all runs' signals best add up; NaN if none is plausible.

    This is the maximum-likelihood delay between copies of one unknown waveform in noise. Each run
    is of differentials of that order, listed the way the potentials travel, with 0 for one that is
    missing. Neighbouring differentials share electrodes, and so noise, which would bias the delay:
    that part of their cross-spectra is taken off.
    """
    lags = np.arange(min(_MOST_APART, max(run.shape[1] for run in runs) - 1) + 1)
    cross, counts = np.zeros((len(lags), len(hertz)), complex), np.zeros(len(lags))
    for run in runs:
        present = np.asarray(run.any(axis=-1))
        for lag in lags[: run.shape[1]]:
            near = slice(run.shape[1] - lag)
            cross[lag] += (run[:, near].conj() * run[:, lag:]).sum(axis=(0, 1))
            counts[lag] += np.count_nonzero(present[:, near] & present[:, lag:])
    if not counts[1:].any():
        return np.nan
    turns = np.asarray(2j * np.pi * np.outer(lags[1:], hertz) * spacing_mm / 1000, complex)
    first = _best_velocity(cross[1:], turns)
    if np.isnan(first):
        return first
    # The covariance of differentials, for noise of unit power on each electrode.
    shared = (-1.0) ** lags * special.comb(2 * order, order + lags)
    lag = int(np.flatnonzero(counts[1:])[0]) + 1
    power, turn = cross[0].real / counts[0], np.exp(turns[lag - 1] / first)
    unlike = power - (cross[lag] * turn).real / counts[lag]
    noise = _band_means(unlike, _NOISE_BANDS) / _band_means(
        shared[0] - shared[lag] * turn.real, _NOISE_BANDS
    )
    floor = max(0.0, float(noise.min()))  # Whatever else differs between signals only adds to it.
    # A band counts by how far its potentials stand above all that differs between the signals.
    level = _band_means(power)
    differing = np.maximum(_band_means(unlike), _CLEANEST * level.max())
    common = np.maximum(level - differing, 0)
    weights = ratio(common, differing * (differing + len(lags) * common))
    weights *= np.clip(1 - ratio(np.array(shared[0] * floor), level), 0, 1)
    cross -= (floor * shared * counts)[:, None]
    return _best_velocity(cross[1:] * np.nan_to_num(weights), turns)


def _band_means(values: Array, bands: int = _WEIGHT_BANDS) -> Array:
    parts = np.array_split(values, min(bands, len(values)))
    return np.concatenate([np.full(len(part), part.mean()) for part in parts])


def _best_velocity(cross: Complex, turns: Complex) -> float:
    def misfit(slowness: float) -> float:
        return -float((cross * np.exp(turns * slowness)).real.sum())

    slowest, fastest = VELOCITIES_M_S
    cycles = turns[-1, -1].imag / (2 * np.pi) * (1 / slowest - 1 / fastest)
    # The widest lag sets the peak's width, but little of its power lies at the band's top.
    tries = np.linspace(1 / fastest, 1 / slowest, max(16, int(3 * cycles)))
    phases = np.empty((len(tries), cross.size), complex)
    phases[0], phases[1:] = np.exp(turns * tries[0]).flat, np.exp(turns * np.diff(tries)[0]).flat
    best = int((phases.cumprod(axis=0) @ cross.ravel()).real.argmax())
    bounds = tries[max(best - 1, 0)], tries[min(best + 1, len(tries) - 1)]
    found = 1 / optimize.minimize_scalar(misfit, bounds=bounds, method="bounded").x
    return float(found) if 1.01 * slowest < found < 0.99 * fastest else np.nan
