"""Three views of a few seconds of one signal, with the fatigue study's settings."""

from dataclasses import dataclass

import numpy as np
import pywt
from scipy import signal

from myomix._base.arrays import Array
from myomix.dsp.spectra import power_spectrum

_STFT_S = 0.5
_CWT_HZ, _CWT_ROWS = (10, 500), 64
_DWT_LEVELS = 4
_FASTEST_HZ = 2500


@dataclass(frozen=True, eq=False)
class Map:
    """A time-frequency map: `power` is (n_frequencies, n_times), timed from the first sample."""

    time_s: Array
    hertz: Array
    power: Array


@dataclass(frozen=True, eq=False)
class Level:
    """The part of a signal that lies in one band. All levels add up to the signal."""

    name: str
    band_hz: tuple[float, float]
    values: Array


def slowed(values: Array, fs: float) -> tuple[Array, float]:
    """Decimate to 2.5 kHz or less. At 10 kHz, the last wavelet level would hold nearly all EMG."""
    step = int(np.ceil(fs / _FASTEST_HZ))
    return signal.resample_poly(values, 1, step), fs / step


def stft(values: Array, fs: float) -> Map:
    """Take the short-time power density in Hann windows of 0.5 s, which overlap by half."""
    length = min(round(_STFT_S * fs), len(values))
    step = max(1, length // 2)
    windows = np.lib.stride_tricks.sliding_window_view(values, length)[::step]
    spectrum = power_spectrum(windows, fs)
    time_s = (np.arange(len(windows)) * step + length / 2) / fs
    return Map(time_s, spectrum.hertz, spectrum.density.T)


def cwt(values: Array, fs: float) -> Map:
    """Take the Morlet scalogram from 10 to 500 Hz, where a scale is 0.8125 fs / f."""
    hertz = np.geomspace(_CWT_HZ[0], min(_CWT_HZ[1], 0.45 * fs), _CWT_ROWS)
    scales = pywt.frequency2scale("morl", hertz / fs)
    coefficients, _ = pywt.cwt(values, scales, "morl", method="fft")
    return Map(np.arange(len(values)) / fs, hertz, coefficients**2)


def dwt(values: Array, fs: float) -> list[Level]:
    """Split by the Daubechies 5 wavelet: the approximation, then details from slow to fast."""
    count = min(_DWT_LEVELS, pywt.dwt_max_level(len(values), "db5"))
    parts = pywt.mra(values, "db5", count, transform="dwt", mode="symmetric")
    edges = [0.0, *(fs / 2 ** (level + 1) for level in range(count, -1, -1))]
    names = [f"A{count}", *(f"D{level}" for level in range(count, 0, -1))]
    return [
        Level(name, (low, high), part)
        for name, low, high, part in zip(names, edges, edges[1:], parts, strict=False)
    ]
