"""Telling the mains frequency, and how many of its harmonics matter, from a recording."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from myomix._base.arrays import Array
from myomix.core.filters import HIGHEST
from myomix.errors import InputError
from myomix.profile import Filters
from myomix.recording import Recording

Mains = Literal["auto", 50, 60] | None

_STRETCHES = 16
_HARMONICS = range(1, 9)
_LINE = 3.0  # times the power beside it, for a line to be hum
_HARMONIC_LINE = 10.0  # a weaker harmonic is not worth a notch
_LOBE_HZ = 2  # either side of a harmonic, which holds the window's main lobe and the mains' drift
_BESIDE_HZ = 8
_LOBE_OVER_BESIDE = 5  # in power, which a muscle's own spectrum seldom reaches by chance


def check_mains(mains: object) -> None:
    if mains not in ("auto", 50, 60, None):
        raise InputError(f"The mains cannot be {mains!r}. Give 50, 60, 'auto' or None.")


def detect_mains(recording: Recording, mains: Mains = "auto") -> Filters:
    """The default filters, with notches for the hum found: at both 50 and 60 Hz if none is."""
    check_mains(mains)
    mains_hz = None if mains == "auto" else mains
    spectrum = _quiet_spectra(recording).sum(axis=0)
    lines = {
        mains: [_prominence(spectrum, mains * n, recording.fs) for n in _HARMONICS]
        for mains in ((mains_hz,) if mains_hz else (50, 60))
    }
    # A recorder may have notched the fundamental and left its harmonics.
    likeliest = max(lines, key=lambda candidate: max(lines[candidate][:3]))
    if mains_hz is None and max(lines[likeliest][:3]) < _LINE:
        return Filters()
    strong = [
        n for n, line in zip(_HARMONICS, lines[likeliest], strict=True) if line > _HARMONIC_LINE
    ]
    return Filters(mains_hz=(likeliest,), harmonics=max(strong, default=1))


def hum_lines(recording: Recording, top_hz: float) -> tuple[int, ...]:
    """The multiples of 50 and of 60 Hz, up to `top_hz`, that stand out on any channel."""
    if recording.duration_s < 1 or top_hz < 50:
        return ()
    spectra = _quiet_spectra(recording)
    # Fewer seconds make a rougher spectrum, whose peaks reach higher by chance.
    least = _LINE * max(1, (_STRETCHES / recording.duration_s) ** 0.75)
    top = min(int(top_hz), spectra.shape[1] - 9)
    lines = sorted({*range(50, top + 1, 50), *range(60, top + 1, 60)})
    return tuple(line for line in lines if (_peak_over_beside(spectra, line) > least).any())


def split_hum(hertz: Array, density: Array, mains: int) -> Array:
    """Split one second's spectrum into the power of its noise and of its hum at `mains` Hz.

    `density` has shape (n_bins, n_channels), and the result (2, n_channels). The noise under a
    harmonic is taken to equal that beside it.
    """
    hum, rest = np.zeros(density.shape[1]), density.copy()
    for harmonic in range(mains, int(hertz[-1]) + 1, mains):
        distance = np.rint(np.abs(hertz - harmonic))
        line = distance <= _LOBE_HZ
        beside = density[~line & (distance <= _BESIDE_HZ)].mean(axis=0)
        stands_out = density[line].mean(axis=0) > _LOBE_OVER_BESIDE * beside
        hum += stands_out * (density[line] - beside).sum(axis=0)
        rest[line] = np.where(stands_out, beside, density[line])
    return np.asarray(np.array([rest.sum(axis=0), hum]) * (hertz[1] - hertz[0]))


def _quiet_spectra(recording: Recording) -> NDArray[np.float64]:
    """Channels x whole hertz. Stretches count alike, so that effort hides no hum at rest."""
    length = round(recording.fs)
    total = np.zeros((len(recording.channels), length // 2 + 1))
    if recording.samples < length:
        return total
    for start in np.linspace(0, recording.samples - length, _STRETCHES).astype(int):
        steps = np.nan_to_num(np.diff(recording.source.read(start, start + length), axis=0))
        power = np.abs(np.fft.rfft(steps.T * np.hanning(length - 1), length)) ** 2
        typical = power[:, 20:120].mean(axis=1, keepdims=True)
        total += power / np.where(typical > 0, typical, np.inf)
    return total


def _prominence(spectrum: NDArray[np.float64], hertz: int, fs: float) -> float:
    return 0.0 if hertz > HIGHEST * fs else float(_peak_over_beside(spectrum, hertz))


def _peak_over_beside(spectra: NDArray[np.float64], hertz: int) -> NDArray[np.float64]:
    beside = np.median(spectra[..., np.r_[hertz - 8 : hertz - 2, hertz + 3 : hertz + 9]], axis=-1)
    peak = spectra[..., hertz - 1 : hertz + 2].max(axis=-1)
    return np.asarray(peak / np.where(beside > 0, beside, np.inf))
