"""Finding the mains in a recording: 50 or 60 Hz, its true frequency, and its harmonics."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from myomix._base.arrays import Array
from myomix.core.filters import HIGHEST
from myomix.dsp.spectra import EMG_BAND_HZ, BandHz
from myomix.errors import InputError
from myomix.profile import Filters
from myomix.recording import Recording

Mains = Literal["auto", 50, 60] | None

_STRETCHES = 16
_NOTCHABLE = range(1, 9)  # the harmonics that a device can notch
_LOW = 3  # Above this harmonic, recorders have lines of their own that may pass for hum.
_LINE = 3.0  # times the power beside it, for a line to be hum
_STRONG_LINE = 10.0  # A weaker line is not worth a notch, and does not show its frequency well.
_MOST_OFF = 0.01  # of the nominal frequency, as a weak grid or a recorder's clock leaves it
_LEAST_OFF = 0.0003  # Nearer than this, the filter follows the hum from its nominal frequency.
_LOBE_HZ = 2  # either side of a harmonic, which holds the window's main lobe and the mains' drift
_BESIDE_HZ = 8
_LOBE_OVER_BESIDE = 5  # in power, which a muscle's own spectrum seldom reaches by chance


class Hum(NamedTuple):
    """The harmonics of one mains. `true_hz` is None unless a strong line shows it."""

    nominal_hz: int = 50
    true_hz: float | None = None
    harmonics: frozenset[int] = frozenset()

    @property
    def lines_hz(self) -> tuple[float, ...]:
        hertz = self.true_hz or self.nominal_hz
        if abs(hertz / self.nominal_hz - 1) < _LEAST_OFF:
            hertz = self.nominal_hz
        return tuple(round(n * hertz, 3) for n in sorted(self.harmonics))

    def joined(self, other: "Hum") -> "Hum":
        """Add the harmonics of `other`, if it is the same mains or this has none."""
        if self.harmonics and other.nominal_hz == self.nominal_hz:
            return self._replace(harmonics=self.harmonics | other.harmonics)
        return self if self.harmonics else other


def check_mains(mains: object) -> None:
    if mains not in ("auto", 50, 60, None):
        raise InputError(f"The mains cannot be {mains!r}. Give 50, 60, 'auto' or None.")


def find_hum(recording: Recording, mains: Mains = "auto", band: BandHz = EMG_BAND_HZ) -> Hum:
    """Find the harmonics that stand out on any channel, or all those of a stated mains.

    Of 50 and 60 Hz, that mains is taken whose harmonics stand out more, the low ones above all.
    """
    check_mains(mains)
    if mains is None:
        return Hum()
    (spectra, seconds), fs = _quiet_spectra(recording), recording.fs
    top = min(1.25 * band[1], 0.49 * fs)  # The band-pass lets some through above it.

    def height(hertz: int) -> Array:
        """Give each channel's prominence, less for few seconds, whose spectrum peaks by chance."""
        near = seconds.take(range(hertz - _BESIDE_HZ, hertz + _BESIDE_HZ + 1), axis=1, mode="clip")
        counted = np.clip(near.mean(axis=1), 1, min(_STRETCHES, max(recording.duration_s, 1)))
        return np.asarray(_prominence(spectra, hertz) * (counted / _STRETCHES) ** 0.75)

    found: dict[Hum, float] = {}
    for nominal in (50, 60) if mains == "auto" else (int(mains),):
        every = range(1, int(top / nominal) + 1)
        place = _fundamental(spectra, height, nominal, every)
        peaks = {n: height(round(n * (place or nominal))).max() for n in every}
        lines = {n: peak for n, peak in peaks.items() if peak > _LINE}
        if all(n > _LOW and peak < _STRONG_LINE for n, peak in lines.items()):
            lines = {}
        true_hz = place and place * fs / round(fs)
        hum = Hum(nominal, true_hz, frozenset(lines if mains == "auto" else every))
        found[hum] = sum(np.log(peak) / n for n, peak in lines.items())
    return max(found, key=found.__getitem__)


def detect_mains(recording: Recording, mains: Mains = "auto") -> Filters:
    """Give a device's default filters, with notches for the hum: at 50 and 60 Hz if none is found.

    A notch serves all channels at the nominal frequency, so their spectra are summed, untuned.
    """
    check_mains(mains)
    mains_hz = None if mains == "auto" else mains
    spectrum, top = _quiet_spectra(recording)[0].sum(axis=0), HIGHEST * recording.fs
    lines = {
        hz: [float(_prominence(spectrum, hz * n)) if hz * n <= top else 0 for n in _NOTCHABLE]
        for hz in ((mains_hz,) if mains_hz else (50, 60))
    }
    # A recorder may have notched the fundamental and left its harmonics.
    likeliest = max(lines, key=lambda candidate: max(lines[candidate][:_LOW]))
    if mains_hz is None and max(lines[likeliest][:_LOW]) < _LINE:
        return Filters()
    strong = [n for n in _NOTCHABLE if lines[likeliest][n - 1] > _STRONG_LINE]
    return Filters(mains_hz=(likeliest,), harmonics=max(strong, default=1))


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


def _quiet_spectra(recording: Recording) -> tuple[Array, Array]:
    """Sum the periodograms of seconds throughout, with shape (n_channels, n_bins) at 1 Hz.

    Each second is scaled to count alike, so that effort hides no hum at rest. Even so, a few may
    outweigh the others in a bin, so this also gives how many seconds each bin is worth.
    """
    length = round(recording.fs)
    total, squares = np.zeros((2, len(recording.channels), length // 2 + 1))
    if recording.samples < length:
        return total, squares
    for start in np.linspace(0, recording.samples - length, _STRETCHES).astype(int):
        steps = np.nan_to_num(np.diff(recording.source.read(start, start + length), axis=0))
        power = np.abs(np.fft.rfft(steps.T * np.hanning(length - 1), length)) ** 2
        typical = power[:, 20:120].mean(axis=1, keepdims=True)
        power /= np.where(typical > 0, typical, np.inf)
        total, squares = total + power, squares + power**2
    return total, 2 * total**2 / np.where(squares > 0, squares, np.inf) - 1


def _prominence(spectra: Array, hertz: int) -> Array:
    """Divide each spectrum's peak within 1 Hz of `hertz` by its median 3 to 8 Hz away."""
    if hertz + _BESIDE_HZ >= spectra.shape[-1]:
        return np.zeros(spectra.shape[:-1])
    beside = np.median(spectra[..., np.r_[hertz - 8 : hertz - 2, hertz + 3 : hertz + 9]], axis=-1)
    peak = spectra[..., hertz - 1 : hertz + 2].max(axis=-1)
    return np.asarray(peak / np.where(beside > 0, beside, np.inf))


def _fundamental(
    spectra: Array, height: Callable[[int], Array], nominal: int, harmonics: range
) -> float | None:
    """Place the fundamental between bins by a strong low harmonic, and refine it by higher ones."""
    found, surest = None, 0.0
    for n in harmonics:
        if n > _LOW and not found:
            break
        middle, reach = (round(n * found), 0) if found else (n * nominal, n * nominal * _MOST_OFF)
        bins = range(middle - int(reach), middle + int(reach) + 1)
        heights = np.array([height(hertz) for hertz in bins])
        if heights.max() > max(_STRONG_LINE, surest / n**2):
            at, channel = divmod(int(heights.argmax()), len(spectra))
            peak = bins[at] - 1 + int(spectra[channel, bins[at] - 1 : bins[at] + 2].argmax())
            # This ratio of three bins' amplitudes is exact for a sine under a Hann taper.
            below, top, above = np.sqrt(spectra[channel, peak - 1 : peak + 2])
            found = float(peak + 2 * (above - below) / (below + 2 * top + above)) / n
            surest = heights.max() * n**2
    return found
