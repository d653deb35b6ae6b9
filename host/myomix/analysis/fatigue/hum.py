"""Hum that is off its nominal frequency, as a weak grid or a recorder's clock leaves it."""

from dataclasses import replace

import numpy as np

from myomix._base.arrays import Array
from myomix.dsp.bursts import BLOCK_S, Bursts
from myomix.dsp.delays import peaks
from myomix.dsp.filtering import filtered, mains_lines
from myomix.dsp.mains import Mains
from myomix.dsp.spectra import BandHz, power_spectrum, ratio
from myomix.recording import Recording

_STRETCH_S, _STRETCHES = 4, 8
_MOST_OFF, _TRIES = 0.01, 201  # of the nominal frequency
_LEAST_OFF = 0.0003  # Nearer than this, the nominal lines serve.
_BESIDE_HZ = (-5, -4, -3, -2, 2, 3, 4, 5)
_LINE, _STRONG_LINE = 4, 30  # times the power beside it
_EDGE_BLOCKS = 20  # in which the filters settle
_LEFT = 0.005  # of the amplitude: the most that taking out a steady hum leaves of it


def tuned_lines(recording: Recording, mains: Mains, band: BandHz) -> tuple[float, ...]:
    """`mains_lines`, with those of a strong hum moved to where they really are."""
    lines: set[float] = set(mains_lines(recording, mains, band))
    if mains is None or recording.duration_s < _STRETCH_S:
        return tuple(sorted(lines))
    hertz, spectra = _fine_spectra(recording)
    top = min(1.25 * band[1], recording.fs / 2 - _BESIDE_HZ[-1]) / (1 + _MOST_OFF)
    shares = np.linspace(1 - _MOST_OFF, 1 + _MOST_OFF, _TRIES)
    best, nominal, found = 0.0, 0, np.zeros(0)
    for candidate in (50, 60) if mains == "auto" else (mains,):
        tries = np.outer(shares, np.arange(candidate, top, candidate))
        heights = _prominence(hertz, spectra, tries).max(axis=0)
        scores = np.log(np.maximum(heights / _LINE, 1)).sum(axis=1)
        if scores.max() > best:
            best, nominal, found = scores.max(), candidate, tries[scores.argmax()]
    heights = _prominence(hertz, spectra, found)
    if heights.max(initial=0) > _STRONG_LINE:
        channel, line = np.unravel_index(heights.argmax(), heights.shape)
        found = found * _peak_hz(hertz, spectra[channel], found[line]) / found[line]
        if abs(found[0] / nominal - 1) > _LEAST_OFF:
            known = [nominal * (index + 1) in lines for index in range(len(found))]
            lines = {hz for hz in lines if hz % nominal}
            lines.update(found[(heights.max(axis=0) > _LINE) | known].round(3).tolist())
    return tuple(sorted(lines))


def less_hum(activity: Bursts, recording: Recording, power: Array, band: BandHz) -> Bursts:
    """Without what taking out a hum leaves of it, most of all at the recording's two ends.

    `power` is the blocks x channels in which `activity` was found.
    """
    if _is_only_hum(recording, power, band):
        return replace(activity, spans=())
    edge = _EDGE_BLOCKS * BLOCK_S * recording.fs
    if recording.samples < 4 * edge:
        return activity
    # The blocks stop short of the last sample.
    last = len(power) * max(1, round(BLOCK_S * recording.fs))
    inner = (
        (start, stop)
        for start, stop in activity.spans
        if stop - start > edge or 0 < start < stop < last
    )
    return replace(activity, spans=tuple(inner))


def _is_only_hum(recording: Recording, power: Array, band: BandHz) -> bool:
    middle, half = recording.samples // 2, min(round(recording.fs), recording.samples) // 2
    humming = filtered(recording, band).source.read(middle - half, middle + half)
    edge = min(len(power) // 4, _EDGE_BLOCKS)
    inner = np.nan_to_num(power[edge : len(power) - edge])
    return bool((inner.max(axis=0) <= _LEFT**2 * np.nan_to_num(humming).var(axis=0)).all())


def _fine_spectra(recording: Recording) -> tuple[Array, Array]:
    """Channels x bins. Stretches count alike, so that effort hides no hum at rest."""
    length, total = round(_STRETCH_S * recording.fs), np.zeros(1)
    for start in np.unique(np.linspace(0, recording.samples - length, _STRETCHES).astype(int)):
        steps = np.nan_to_num(np.diff(recording.source.read(start, start + length).T))
        spectrum = power_spectrum(steps, recording.fs)
        total = total + np.nan_to_num(ratio(spectrum.density, spectrum.power()[:, None]))
    return spectrum.hertz, total


def _prominence(hertz: Array, spectra: Array, lines_hz: Array) -> Array:
    """For each channel, the power at `lines_hz` over that beside them."""
    around = lines_hz[..., None] + [0, *_BESIDE_HZ]
    power = np.array([np.interp(around, hertz, spectrum) for spectrum in spectra])
    return np.nan_to_num(ratio(power[..., 0], power[..., 1:].mean(axis=-1)))


def _peak_hz(hertz: Array, spectrum: Array, near_hz: float) -> float:
    """Between the bins: under a Hann taper, a line's logarithm is nearly a parabola."""
    nearest = round(near_hz / hertz[1])
    bins = slice(nearest - 2, nearest + 3)
    _, places = peaks(np.log(np.maximum(spectrum[None, bins], 1e-300)), hertz[bins])
    return float(np.nan_to_num(places[0], nan=near_hz))
