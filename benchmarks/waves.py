"""Plain travelling waves: one noise-like waveform, delayed from electrode to electrode.

Unlike the motor units of `Arm`, these have exactly one velocity, which may follow any course. As
it slows, the spectrum is compressed in proportion (Lindström and Magnusson, 1977).
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage

from myomix._base.arrays import Array

_STEP_MM = 0.5
# Shwedyk's spectrum, with corners of 60 and 120 Hz at 4 m/s, in cycles a millimetre.
_LOW, _HIGH, _TOP = 0.015, 0.03, 0.075


def travelling(
    places_mm: ArrayLike,
    velocity_m_s: Array,
    fs: float,
    random: np.random.Generator,
    *,
    zone_mm: float | None = None,
) -> Array:
    """Draw a wave of RMS 1 and shape (n_samples, n_electrodes), for a velocity at each sample.

    The wave runs towards greater places, or both ways from a zone. At 6 m/s it ends at 450 Hz.
    """
    places = np.asarray(places_mm, np.float64)
    way_mm = places if zone_mm is None else np.abs(places - zone_mm)
    passed_mm = np.cumsum(velocity_m_s) * 1000 / fs
    steps = (passed_mm[:, None] + way_mm.max() - way_mm) / _STEP_MM
    length = fft.next_fast_len(int(steps.max()) + 2, real=True)
    cycles = fft.rfftfreq(length, _STEP_MM)
    shape = cycles / np.hypot(cycles, _LOW) / (cycles**2 + _HIGH**2) * (cycles < _TOP)
    wave = fft.irfft(fft.rfft(random.standard_normal(length)) * shape, length)
    return np.asarray(ndimage.map_coordinates(wave / wave.std(), steps[None], mode="grid-wrap"))
