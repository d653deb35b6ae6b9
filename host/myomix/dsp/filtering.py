"""The band-pass and hum removal of offline analysis, which shift nothing in time.

Each unbroken run of a channel is filtered by itself, so nothing spreads across a gap or a join.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from myomix._base.arrays import Array, runs_of
from myomix.core.filters import HIGHEST, butterworth
from myomix.core.resampling import SLOWEST_HZ
from myomix.dsp.spectra import EMG_BAND_HZ, BandHz, ratio, taper_weights
from myomix.errors import InputError, option
from myomix.recording import Recording

_ORDER = 4
_SETTLING_CYCLES = 10  # of the lower corner, after which a transient is under 1e-10 of its start
_PADDING_CYCLES = 3
# Long frames take little of the EMG, which is strong at the low lines. Short ones follow the
# mains' drift, which grows with the harmonic.
_HUM_FRAME_S, _HIGH_HUM_FRAME_S, _HIGH_HUM_HZ = 2.0, 1.0, 100
_SHORTEST_HUM_S = 0.1  # In less, a fit would take much of the EMG too.
_MOST_DRIFT, _DRIFT_STEP = 0.005, 1e-4  # of the mains' frequency
_CHANCE_SHARE = 0.02  # of a frame's power, which a muscle alone puts into the lines
_ROUNDING = 1e-12


def usable_band(band: BandHz, fs: float) -> BandHz:
    """Check `band`, in Hz, and keep its top below half the sampling rate."""
    low, high = float(band[0]), min(float(band[1]), HIGHEST * fs)
    if fs < SLOWEST_HZ and not 1 <= low < high:
        raise InputError(
            f"A sampling rate of {fs:g} Hz holds no raw EMG. Check the rate, or give the true one "
            f"with {option('fs')}."
        )
    if not 1 <= low < high:
        raise InputError(
            f"The band from {band[0]:g} to {band[1]:g} Hz cannot be used at a rate of {fs:g} Hz. "
            f"Give the lower edge first, from 1 Hz to below {HIGHEST * fs:g} Hz."
        )
    return low, high


def filtered(
    recording: Recording, band: BandHz = EMG_BAND_HZ, lines_hz: Sequence[float] = ()
) -> Recording:
    """Band-pass a recording and remove `lines_hz` as it is read, best in seconds at a time."""
    source = _Filtered(recording, usable_band(band, recording.fs), tuple(lines_hz))
    return replace(recording, source=source, step=None)


class _Filtered:
    def __init__(self, recording: Recording, band: BandHz, lines_hz: tuple[float, ...]) -> None:
        self._recording, self.shape, fs = recording, recording.source.shape, recording.fs
        sections = butterworth(_ORDER, band[0], fs, highpass=True)
        sections += butterworth(_ORDER, band[1], fs, highpass=False)
        self._sections = np.insert(np.array(sections), 3, 1, axis=1)
        self._padding = math.ceil(_PADDING_CYCLES * fs / band[0])
        groups = {
            round(_HUM_FRAME_S * fs): tuple(hz for hz in lines_hz if hz <= _HIGH_HUM_HZ),
            round(_HIGH_HUM_FRAME_S * fs): tuple(hz for hz in lines_hz if hz > _HIGH_HUM_HZ),
        }
        self._lines_by_frame = {frame: lines for frame, lines in groups.items() if lines}
        self._margin = math.ceil(_SETTLING_CYCLES * fs / band[0]) + sum(self._lines_by_frame)

    def read(self, start: int, stop: int) -> Array:
        first, last = max(0, start - self._margin), min(self.shape[0], stop + self._margin)
        values = np.ascontiguousarray(self._recording.source.read(first, last).T)
        joins = {join - first for join in self._recording.joins if first < join < last}
        for begin, end in pairwise([0, *sorted(joins), last - first]):
            piece = values[:, begin:end]
            for rows, run in _unbroken(piece):
                piece[rows, run] = self._filter(piece[rows, run], first + begin + run.start)
        return values[:, start - first : stop - first].T

    def _filter(self, run: Array, position: int) -> Array:
        from scipy.signal import sosfiltfilt

        run = run - run[:, :1]
        rounding = _ROUNDING * np.maximum(run.max(axis=1), -run.min(axis=1))
        if run.shape[1] >= _SHORTEST_HUM_S * self._recording.fs:
            for frame in self._lines_by_frame:
                run -= self._hum(run, position, frame)
        padding = min(self._padding, run.shape[1] - 1)
        passed: Array = sosfiltfilt(self._sections, run, padtype="even", padlen=padding)
        # What is left of a lead that is off would have a spectrum.
        passed[np.abs(passed) < rounding[:, None]] = 0
        return passed

    def _hum(self, run: Array, position: int, frame: int) -> Array:
        """Fit sines to overlapping frames. Unlike a notch, this needs no time to settle."""
        samples = run.shape[1]
        length, step = min(frame, samples), frame // 2
        lines_hz, fs = self._lines_by_frame[frame], self._recording.fs
        hum, weight = np.zeros_like(run), np.zeros(samples)
        # Frames count from the recording's start, so it does not matter where a read begins.
        starts = np.arange(-(position % step) - step, samples, step)
        for start in np.unique(np.clip(starts, 0, samples - length)):
            part = slice(start, start + length)
            speed = 1 + _drift(run[:, part], lines_hz, fs)
            fit, sines, fade = _sine_fit(tuple(speed * hz for hz in lines_hz), length, fs)
            hum[:, part] += run[:, part] @ fit @ sines
            weight[part] += fade
        return hum / weight


def _drift(frame: Array, lines_hz: tuple[float, ...], fs: float) -> float:
    """Estimate by what share the mains runs fast, from how the phases turn during the frame.

    It is one figure for all channels, which keeps the delays between them.
    """
    fit, _, fade = _sine_fit(lines_hz, frame.shape[1], fs)
    time_s = (np.arange(len(fade)) - (len(fade) - 1) / 2) / fs
    lever = time_s / np.average(time_s**2, weights=fade)
    scale = np.nan_to_num(ratio(np.ones(len(frame)), frame.std(axis=1)))[:, None]
    cosines, sines = np.hsplit(frame @ fit * scale, 2)
    cosine_slopes, sine_slopes = np.hsplit(frame @ (fit * lever[:, None]) * scale, 2)
    orders = np.array(lines_hz) / min(lines_hz)
    turning = (sines * cosine_slopes - cosines * sine_slopes).sum(axis=0) @ orders
    evidence = (cosines**2 + sines**2).sum(axis=0) @ orders**2 + 2 * _CHANCE_SHARE
    drift = float(turning / evidence / (2 * np.pi * min(lines_hz)))
    return _DRIFT_STEP * round(max(-_MOST_DRIFT, min(drift, _MOST_DRIFT)) / _DRIFT_STEP)


@lru_cache(maxsize=8)
def _sine_fit(lines_hz: tuple[float, ...], length: int, fs: float) -> tuple[Array, Array, Array]:
    """Give the least-squares projection onto sines, the tapered sines, and their Hann taper."""
    fade = taper_weights("hann", length + 1)[1:]
    phases = 2 * np.pi * np.outer(lines_hz, np.arange(length) / fs)
    sines = np.vstack([np.cos(phases), np.sin(phases)])
    basis = np.vstack([sines, np.ones(length), np.linspace(-1, 1, length)])
    fit = (basis * fade).T @ np.linalg.pinv((basis * fade) @ basis.T, hermitian=True)
    return fit[:, : len(sines)].copy(), sines * fade, fade


def _unbroken(values: Array) -> Iterator[tuple[list[int] | slice, slice]]:
    """Yield each run of samples with no gap, after the rows (channels) that share it."""
    missing = np.isnan(values)
    if not missing.any():
        if values.size:
            yield slice(None), slice(0, values.shape[1])
        return
    alike: dict[bytes, list[int]] = {}
    for row, pattern in enumerate(np.packbits(missing, axis=1)):
        alike.setdefault(pattern.tobytes(), []).append(row)
    for rows in alike.values():
        for begin, end in runs_of(~missing[rows[0]]).tolist():
            yield rows, slice(begin, end)
