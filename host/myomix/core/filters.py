"""Biquads for the actual sampling rate, as rows of (b0, b1, b2, a1, a2) with SciPy's signs.

These closed forms equal SciPy's `butter` and `iirnotch`, whose import would add a second to every
command.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from myomix._base.native import lib
from myomix.errors import InputError
from myomix.profile import Band, Filters

Section = tuple[float, float, float, float, float]

HIGHEST = 0.45  # of the sampling rate, for any corner or notch
_DC_CORNER_HZ = 1.5


def dc_shift(filters: Filters, fs: float) -> int:
    """Choose the shift that puts the DC block's pole at 1 - 2^-shift, or 0 for no block."""
    return round(math.log2(fs / (2 * math.pi * _DC_CORNER_HZ))) if filters.dc_block else 0


def design_filters(filters: Filters, fs: float) -> list[Section]:
    """Design the high-pass, notches and low-pass. The high-pass is first, so no notch rings."""
    top = min(filters.lowpass_hz or math.inf, HIGHEST * fs)
    sections = []
    if filters.highpass_hz:
        if filters.highpass_hz >= top:
            raise InputError(
                f"The band from {filters.highpass_hz:g} to {top:g} Hz is empty at a rate of "
                f"{fs:g} Hz. Lower the high-pass corner."
            )
        sections += butterworth(2, filters.highpass_hz, fs, highpass=True)
    notches = {mains * n for mains in filters.mains_hz for n in range(1, filters.harmonics + 1)}
    sections += [
        notch(hertz, filters.notch_width_hz, fs)
        for hertz in sorted(notches)
        if hertz <= HIGHEST * fs
    ]
    if filters.lowpass_hz:
        sections += butterworth(2, top, fs, highpass=False)
    return sections


def design_band(band: Band, fs: float) -> list[Section]:
    if band.kind == "all":
        return []
    corner = min(band.corner_hz, HIGHEST * fs)
    return butterworth(band.order, corner, fs, highpass=band.kind == "highpass")


def butterworth(order: int, corner_hz: float, fs: float, *, highpass: bool) -> list[Section]:
    """Design a Butterworth filter of order 1 or any even order, with unit gain in each section."""
    k = math.tan(math.pi * corner_hz / fs)
    sign = -1 if highpass else 1
    if order == 1:
        gain = (1 if highpass else k) / (1 + k)
        return [(gain, sign * gain, 0, (k - 1) / (k + 1), 0)]
    sections = []
    for pair in range(order // 2):
        damping = 2 * k * math.cos(math.pi * (2 * pair + 1) / (2 * order))
        a0 = 1 + damping + k * k
        gain = (1 if highpass else k * k) / a0
        sections.append(
            (gain, 2 * sign * gain, gain, 2 * (k * k - 1) / a0, (1 - damping + k * k) / a0)
        )
    return sections


def notch(hertz: float, width_hz: float, fs: float) -> Section:
    gain = 1 / (1 + math.tan(math.pi * width_hz / fs))
    middle = -2 * gain * math.cos(2 * math.pi * hertz / fs)
    return gain, middle, gain, middle, 2 * gain - 1


def quantise(sections: Sequence[Section]) -> NDArray[np.int32]:
    """Round biquads to Q2.30, keeping a double zero at 0 Hz or at half the rate exactly there."""
    exact = np.array(sections, dtype=np.float64).reshape(-1, 5)
    words = np.rint(exact * 2.0**lib.MX_COEFFICIENT_BITS)
    double_zero = np.abs(exact[:, 1]) == 2 * exact[:, 0]
    words[double_zero, 1] = 2 * words[double_zero, 0] * np.sign(exact[double_zero, 1])
    return np.asarray(words, np.int32)
