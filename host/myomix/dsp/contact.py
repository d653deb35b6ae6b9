"""The contact of each electrode, judged from raw samples. docs/check.md states the rules.

No impedance is measured. Every limit is a ratio, so it holds at any gain and in any unit.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from myomix._base.arrays import Array, Counts, Mask
from myomix._base.native import lib
from myomix.core.filters import HIGHEST
from myomix.dsp.clipping import MOST_CLIPPED, clipped_share_of_rows, rows_and_steps
from myomix.dsp.mains import split_hum
from myomix.dsp.spectra import EMG_BAND_HZ, power_spectrum
from myomix.errors import InputError

Verdict = Literal["good", "hum", "noisy", "movement", "clipping", "flat", "missing"]

REMEDIES: Mapping[Verdict, str] = {
    "good": "Nothing points to a poor contact.",
    "hum": "Press the electrode onto the skin. If all hum, check the reference electrode.",
    "noisy": "Relax. If it stays noisy, clean the skin, and check the electrode and its lead.",
    "movement": "The electrode or its lead moves. Tape the lead down, and tighten the band.",
    "clipping": "Press the electrode back onto the skin, or lower the gain.",
    "flat": "It carries little or no signal. Check its lead for a break or a short.",
    "missing": "Its samples do not arrive. Check the converter and the link.",
}

_MAINS_HZ = (50, 60)
_SWAY_HZ = (3, 15)  # above an electrode's drift, and below nearly all of a muscle's power
_BLOCKS = 40  # into which a second is cut, to find electrode pops and constant stretches
_POP_OVER_OTHERS = 8
_POP_BLOCKS = 3  # A motor unit that fires at rest reaches more blocks than a pop does.
_SWAY_OVER_SIGNAL = 3
_SWAY_OVER_USUAL = 10
_MOST_ARTEFACTS = 0.1
_MOST_STILL = 0.1
_MOST_MISSING = 0.1
_FEWEST_PEERS = 3
_FLAT_UNDER_PEERS = 20
_NOISE_OVER_PEERS = 5
_EFFORT_OVER_PEERS = 10  # With no rest to go by, a loud channel may lie on the working muscle.
_HUM_OVER_PEERS = 5
_HUM_OVER_NOISE = 5  # below which hum is harmless, however it compares
_SWAMPING_HUM = 100  # times the noise
_PLAIN_HUM = 0.5  # times the noise


@dataclass(frozen=True)
class Contact:
    """The contact of one channel. Amplitudes are RMS in the samples' unit, or NaN if unknown.

    Attributes:
        noise: from 20 to 450 Hz without the hum, in the quietest second.
        hum: at the mains frequency and its harmonics.
        mains_hz: None if the hum is too weak to tell.
        clipped, missing: shares of the samples.
        movement: the share of the seconds that hold a movement artefact or an electrode pop.
    """

    verdict: Verdict
    noise: float
    hum: float
    mains_hz: int | None
    clipped: float
    missing: float
    movement: float = 0


class SecondMeasures(NamedTuple):
    """Each channel's measures in one second. `noise` and `hum` have rows for 50 and 60 Hz."""

    noise: Array
    hum: Array
    clipped: Array
    missing: Array
    sway: Array
    has_pop: Mask
    still: Array  # the share of the time for which the channel is constant
    finest: Array  # the least step between two samples, which is the converter's if that is coarse


def assess(counts: Counts, fs: float) -> list[Contact]:
    """Judge each channel of `counts` (n_samples, n_channels), which should hold a second's rest."""
    length = round(fs)
    if len(counts) < length:
        raise InputError(
            f"Contact cannot be judged from {len(counts) / fs:.2f} s. Record at least a second."
        )
    starts = np.linspace(0, len(counts) - length, 2 * len(counts) // length - 1).astype(int)
    return judge([read_second(counts[start : start + length], fs) for start in starts])


def read_second(
    samples: NDArray[np.number], fs: float, rail: float = lib.MX_FULL_SCALE
) -> SecondMeasures:
    """Measure one second of `samples`, which with `rail` are as `clipped_share` takes them."""
    values, steps, finest = rows_and_steps(samples)
    hertz, density = spectrum(values.T, fs)
    in_band = (hertz >= EMG_BAND_HZ[0]) & (hertz <= min(EMG_BAND_HZ[1], HIGHEST * fs))
    parts = [split_hum(hertz[in_band], density[in_band], mains) for mains in _MAINS_HZ]
    missing = np.isnan(values).mean(axis=1)
    noise, hum = np.where(missing > _MOST_MISSING, np.nan, np.sqrt(np.stack(parts, axis=1)))
    is_sway = (np.rint(hertz) >= _SWAY_HZ[0]) & (np.rint(hertz) <= _SWAY_HZ[1])
    sway = np.sqrt(density[is_sway].sum(axis=0) * hertz[1])

    edges = np.arange(_BLOCKS) * steps.shape[1] // _BLOCKS
    largest = np.nan_to_num(np.fmax.reduceat(steps, edges, axis=1))
    # Only the middle counts, because a contraction that begins at the very end looks like a pop.
    others = np.maximum(np.sort(largest)[:, -_POP_BLOCKS - 1], finest)
    has_pop = largest[:, _BLOCKS // 4 : -_BLOCKS // 4].max(axis=1) / _POP_OVER_OTHERS > others
    still = (largest == 0).mean(axis=1)
    clipped = clipped_share_of_rows(values, finest, rail)
    return SecondMeasures(noise, hum, clipped, missing, sway, has_pop, still, finest)


def spectrum(counts: NDArray[np.number], fs: float) -> tuple[Array, Array]:
    """Give the frequencies, and each column's detrended Hann periodogram in counts² per hertz."""
    values = np.array(counts.T, np.float64, order="C")
    present = np.isfinite(values) & (values != lib.MX_MISSING)
    values[~present] = 0
    count = np.maximum(present.sum(axis=1, keepdims=True), 1)
    values -= values.sum(axis=1, keepdims=True) / count
    values *= present
    ramp = np.linspace(-1, 1, len(counts))  # An electrode that is settling is not moving.
    values -= np.outer(values @ ramp / (ramp @ ramp), ramp)
    found = power_spectrum(values * present, fs)
    return found.hertz, found.density.T


class MeasuredSeconds:
    """The measures of successive seconds, as arrays of shape (n_seconds, n_channels)."""

    def __init__(self, measures: Sequence[SecondMeasures]) -> None:
        self.all = SecondMeasures(*(np.array(part) for part in zip(*measures, strict=True)))
        # Of the rows for 50 and 60 Hz, the true mains' has the hum taken out, and is the lower.
        self.level: Array = self.all.noise.min(axis=1)
        self.level[(self.all.still == 1) & (self.all.missing <= _MOST_MISSING)] = 0
        self.is_coarse: Mask = _least(self.level) < self.all.finest.min(axis=0)
        sway, is_live = self.all.sway, self.level > 0
        stands_out = (sway > self.level) & (sway > _SWAY_OVER_USUAL * _median(sway))
        is_swaying = stands_out | (sway > _SWAY_OVER_SIGNAL * self.level)
        is_connected = is_live & ((self.all.still <= _MOST_STILL) | self.is_coarse)
        is_measurable = is_connected & (sway > self.all.finest)
        self.has_artefact: Mask = (is_swaying & is_measurable) | self.all.has_pop
        self.is_clean: Mask = is_connected & ~self.has_artefact

    @property
    def quietest(self) -> Array:
        """Each channel's RMS in its quietest clean second, or its median RMS if none is clean."""
        least = _least(np.where(self.is_clean, self.level, np.nan))
        return np.where(np.isnan(least), _median(self.level), least)

    @property
    def is_faint(self) -> Mask:
        """The mask of the channels whose quietest second is far below those of the others."""
        least = self.quietest
        peers = least[least > 0]
        return least < (np.median(peers) / _FLAT_UNDER_PEERS if len(peers) >= _FEWEST_PEERS else 0)


def judge(
    measures: Sequence[SecondMeasures], *, recent: int | None = None, rest: Mask | None = None
) -> list[Contact]:
    """Give each channel its verdict, from the measures of successive seconds.

    Noise is the least of all seconds. The other figures are from the `recent` last, or from all.
    `rest` marks the seconds that hold rest, where that is known. Hum is then taken from them.
    """
    seconds, now = MeasuredSeconds(measures), np.arange(len(measures))[-(recent or len(measures)) :]
    has_rest = rest is not None and rest.any()
    resting = np.arange(len(measures))[rest] if has_rest else now
    clipped, missing = seconds.all.clipped[now].mean(axis=0), seconds.all.missing[now].mean(axis=0)
    at_50_hz, at_60_hz = _median(seconds.all.hum[resting])
    is_60_hz, hum = at_60_hz > at_50_hz, np.maximum(at_50_hz, at_60_hz)
    noise, noise_now = seconds.quietest, _median(seconds.level[resting])
    mains = np.where(hum > _PLAIN_HUM * noise_now, np.where(is_60_hz, 60, 50), 0)
    artefacts = seconds.has_artefact[now].sum(axis=0)
    level, off = _median(seconds.level[now]), (seconds.level[now] == 0).mean(axis=0)

    is_live = (level > 0) & (clipped <= MOST_CLIPPED)
    has_peers = np.count_nonzero(is_live) >= _FEWEST_PEERS
    usual_noise, usual_level, usual_hum = (
        np.median(each[is_live]) if has_peers else np.nan for each in (noise, level, hum)
    )
    loudest = _NOISE_OVER_PEERS if rest is None or has_rest else _EFFORT_OVER_PEERS
    stands_out = (hum > _HUM_OVER_PEERS * usual_hum) & (hum > _HUM_OVER_NOISE * noise_now)
    is_off = (off == 1) | ((off > _MOST_STILL) & ~seconds.is_coarse)
    # Beside a contraction, a muscle that rests is faint too.
    is_faint = (noise / usual_noise if has_rest else level / usual_level) < 1 / _FLAT_UNDER_PEERS
    faults: dict[Verdict, Mask] = {
        "missing": (missing > _MOST_MISSING) | np.isnan(level),
        # The level at which a lead came off may be a peak of the second in which it did.
        "clipping": clipped > np.maximum(MOST_CLIPPED, is_off * off / 2),
        "flat": is_off | is_faint,
        "movement": (artefacts > 1) & (artefacts > _MOST_ARTEFACTS * len(now)),
        "noisy": noise > loudest * usual_noise,
        "hum": stands_out | (hum > _SWAMPING_HUM * noise_now),
    }
    return [
        Contact(
            verdict=next((name for name, found in faults.items() if found[channel]), "good"),
            noise=float(noise[channel]),
            hum=float(hum[channel]),
            mains_hz=int(mains[channel]) or None,
            clipped=float(clipped[channel]),
            missing=float(missing[channel]),
            movement=float(artefacts[channel] / len(now)),
        )
        for channel in range(len(hum))
    ]


def _least(values: Array) -> Array:
    """Find the least value above 0 along the first axis, or NaN if there is none."""
    return np.asarray(np.fmin.reduce(np.where(values > 0, values, np.nan)))


def _median(values: Array) -> Array:
    """Find the lower median along the first axis, ignoring NaN without np.nanmedian's warning."""
    middle = np.maximum(np.count_nonzero(~np.isnan(values), axis=0, keepdims=True) - 1, 0) // 2
    return np.asarray(np.take_along_axis(np.sort(values, axis=0), middle, axis=0)[0])
