"""The simulated muscle whose spectrum is most like a recorded one."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from myomix._base.arrays import Array
from myomix.analysis.features.feature_set import FeatureSet
from myomix.analysis.variability.scatter import Scatter
from myomix.dsp.filtering import filtered
from myomix.dsp.spectra import BandHz, Spectrum, power_spectrum, welch
from myomix.recording import Recording
from myomix.simulation.steady import SteadyMuscle

_DEPTHS_MM = (4, 6, 8, 10, 12, 14, 16, 18, 21, 25, 30)
_DEPTH_STEP_MM = 0.5
_VELOCITIES_M_S = np.arange(50, 141) / 20
_NOISES = (0.0, 0.005, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32)
_SPACINGS_MM = (5.0, 10.0, 20.0)
_MODEL_FS = 2500.0
_WINDOWS, _LEAST_S, _MOST_SAMPLES = 400, 100, 4e6


@dataclass(frozen=True, eq=False)
class SpectrumMatch:
    """A simulated muscle, and how well its spectrum fits a recorded one.

    Attributes:
        noise_share: of the power, which is white noise.
        mismatch: the share of the power that lies at the wrong frequency, from 0 to 1.
        at_limit: the depth or the velocity is the least or the most that is tried.
        scatter: of each feature in a long run of the muscle.
        recorded, simulated: the two spectra, with the same power.
    """

    muscle: SteadyMuscle
    noise_share: float
    mismatch: float
    at_limit: bool
    scatter: Scatter
    recorded: Spectrum
    simulated: Spectrum


def match(
    spectrum: Spectrum, chosen: FeatureSet, length: int, spacing_mm: float | None
) -> SpectrumMatch:
    """Fit a muscle to one channel's filtered `spectrum`. A window has `length` samples."""
    recorded = spectrum.within(chosen.band_hz)
    passed = _passed(chosen.band_hz, chosen.fs, recorded.hertz)
    spacings = _SPACINGS_MM if spacing_mm is None else [spacing_mm]
    fits = (_fit(recorded, passed, mm) for mm in spacings)
    _, muscle, noise_share, at_limit = min(fits, key=lambda fit: fit[0])
    muscle = replace(muscle, fs=chosen.fs)
    run = _run(muscle, noise_share, chosen, length) * np.sqrt(spectrum.power())
    simulated = welch(run, chosen.fs, 1 / spectrum.bin_hz).within(chosen.band_hz)
    mismatch = float(_mismatch(_shares(simulated.density), _shares(recorded.density)))
    scatter = Scatter.of(chosen.measure(run[None], length, length)[:, 0])
    return SpectrumMatch(muscle, noise_share, mismatch, at_limit, scatter, recorded, simulated)


def _fit(
    recorded: Spectrum, passed: Array, spacing_mm: float
) -> tuple[float, SteadyMuscle, float, bool]:
    """Search all depths, velocities and noises. Give the mismatch, muscle, noise and `at_limit`."""
    usual, depths, hertz, table = _spectra(spacing_mm)
    # A faster wave has the same shape in less time, which stretches the spectrum.
    stretched = np.outer(usual.velocity_m_s / _VELOCITIES_M_S, recorded.hertz)
    models = _shares(np.exp([np.interp(stretched, hertz, row) for row in table]) * passed)
    wanted, white = _shares(recorded.density), _shares(passed)
    errors = np.array([_mismatch(models + share * (white - models), wanted) for share in _NOISES])
    noise, depth, speed = map(int, np.unravel_index(errors.argmin(), errors.shape))
    muscle = replace(
        usual, depth_mm=float(depths[depth]), velocity_m_s=float(_VELOCITIES_M_S[speed])
    )
    at_limit = depth in (0, len(depths) - 1) or speed in (0, len(_VELOCITIES_M_S) - 1)
    return errors.min(), muscle, _NOISES[noise], at_limit


@lru_cache(maxsize=4)
def _spectra(spacing_mm: float) -> tuple[SteadyMuscle, Array, Array, Array]:
    """Tabulate a muscle: itself, depths in mm, frequencies, and its units' log power at each."""
    from scipy.interpolate import PchipInterpolator

    usual = SteadyMuscle(_MODEL_FS, spacing_mm=spacing_mm)
    rows = []
    for depth_mm in _DEPTHS_MM:
        shapes = replace(usual, depth_mm=depth_mm).shapes
        padded = np.pad(shapes, ((0, 0), (0, round(_MODEL_FS) - shapes.shape[1])))
        spectrum = power_spectrum(padded, _MODEL_FS, taper="none").averaged()
        rows.append(np.log(_shares(spectrum.density) + 1e-20))
    depths = np.arange(_DEPTHS_MM[0], _DEPTHS_MM[-1] + _DEPTH_STEP_MM, _DEPTH_STEP_MM)
    return usual, depths, spectrum.hertz, PchipInterpolator(_DEPTHS_MM, rows)(depths)


def _passed(band: BandHz, fs: float, hertz: Array) -> Array:
    """Give the band-pass's power response at `hertz`, up to a factor."""
    click = np.zeros(round(2 * fs))
    click[len(click) // 2] = 1
    response = power_spectrum(filtered(Recording(click, fs), band).emg[:, 0], fs, taper="none")
    return np.asarray(np.interp(hertz, response.hertz, response.density))


def _run(muscle: SteadyMuscle, noise_share: float, chosen: FeatureSet, length: int) -> Array:
    """Simulate a long run of the muscle with noise, filtered and with a power of 1."""
    samples = max(min(max(_WINDOWS * length, _LEAST_S * muscle.fs), _MOST_SAMPLES), 20 * length)
    emg = muscle.record(samples / muscle.fs).emg[:, 0]
    noise = np.random.default_rng(0).standard_normal(len(emg))
    both = filtered(Recording(np.column_stack([emg, noise]), muscle.fs), chosen.band_hz).emg
    return np.asarray(both / both.std(axis=0) @ np.sqrt([1 - noise_share, noise_share]))


def _shares(density: Array) -> Array:
    return np.asarray(density / density.sum(axis=-1, keepdims=True))


def _mismatch(first: Array, second: Array) -> Array:
    return np.asarray(np.abs(first - second).sum(axis=-1) / 2)
