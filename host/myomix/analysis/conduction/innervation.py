"""Which way potentials travel between neighbours on a line, and the zone from which they start."""

import math
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from myomix.analysis.conduction.lines import ElectrodeLine
from myomix.dsp.delays import VELOCITIES_M_S, Spectra, correlations, peaks, search_delays

LEAST_CORRELATION = 0.7

_LEAST_LIVE = 0.3  # an electrode's correlation with a neighbour, at any delay
_LEAST_ONE_WAY = 0.05  # A signal that does not travel is as like its neighbour ahead as behind.
_MOST_UNLIKE = 1.5  # the ratio of velocities on the two sides of a zone
_FURTHEST_PAIR = 4
_ROUGH_MM = 5


@dataclass(frozen=True)
class DifferentialPair:
    """Two neighbouring differentials, or the two on either side of a dead electrode.

    Attributes:
        first, second: each one's first electrode, counted along the line.
        order: 2 for double differentials, 1 for single ones, and 0 for the channels as they are.
        velocity_m_s: negative towards the line's start, and NaN if nothing travels.
        correlation: at that delay.
    """

    first: int
    second: int
    order: int
    velocity_m_s: float
    correlation: float

    @property
    def last(self) -> int:
        """The last electrode that the pair reads."""
        return self.second + self.order

    @property
    def middle(self) -> float:
        return (self.first + self.last) / 2

    @property
    def is_clear(self) -> bool:
        return self.correlation >= LEAST_CORRELATION and bool(np.isfinite(self.velocity_m_s))


@dataclass(frozen=True)
class Propagation:
    """How potentials travel along one line of electrodes.

    Attributes:
        live: for each electrode, whether it has a signal like its neighbours'.
        pairs: those of each order, from 0 to 2.
        zones: innervation zones, in electrodes from the line's first.
    """

    line: ElectrodeLine
    live: tuple[bool, ...]
    pairs: tuple[tuple[DifferentialPair, ...], ...] = field(repr=False)
    zones: tuple[float, ...]

    @property
    def zones_mm(self) -> list[float]:
        return [self.line.place_mm(zone) for zone in self.zones]


def survey(spectra: Spectra, line: ElectrodeLine) -> Propagation:
    live = _live(spectra, line)
    pairs = tuple(_pairs(spectra, line, live, order) for order in range(3))
    # Lower orders reach nearer the line's ends, but are more blurred.
    found = (_zones(spectra, line, each) for each in reversed(pairs))
    return Propagation(line, live, pairs, next(filter(None, found), ()))


def _longest_s(line: ElectrodeLine, apart: int) -> float:
    return apart * line.spacing_mm / 1000 / VELOCITIES_M_S[0]


def _live(spectra: Spectra, line: ElectrodeLine) -> tuple[bool, ...]:
    signals = spectra.differences(line.channels, 0).swapaxes(0, 1)
    likeness = np.zeros(len(signals))
    for apart in (1, 2):
        delays = search_delays(_longest_s(line, apart), spectra.hertz)
        for index in range(len(signals) - apart):
            both = [index, index + apart]
            if likeness[both].min() < _LEAST_LIVE:
                curves = correlations(signals[index], signals[both[1]], spectra.hertz, delays)
                likeness[both] = np.maximum(likeness[both], np.abs(curves.mean(axis=0)).max())
    return tuple((likeness >= _LEAST_LIVE).tolist())


def _pairs(
    spectra: Spectra, line: ElectrodeLine, live: tuple[bool, ...], order: int
) -> tuple[DifferentialPair, ...]:
    signals, pairs = spectra.differences(line.channels, order), []
    whole = [first for first in range(len(live) - order) if all(live[first : first + order + 1])]
    for first, second in pairwise(whole):
        if second - first > _FURTHEST_PAIR:
            continue
        delays = search_delays(_longest_s(line, second - first), spectra.hertz)
        curves = correlations(signals[:, first], signals[:, second], spectra.hertz, delays)
        # Segment by segment, because the velocity may fall by a third during a hold.
        heights, found = peaks(curves, delays)
        delay_s = float(np.median(np.nan_to_num(found)))
        at = int(np.abs(delays - delay_s).argmin())
        one_way = np.median(curves[:, at] - curves[:, -1 - at])
        length_m = (second - first) * line.spacing_mm / 1000
        travels = one_way >= _LEAST_ONE_WAY and abs(delay_s) * VELOCITIES_M_S[1] > length_m
        speed = length_m / delay_s if travels else np.nan
        pairs.append(DifferentialPair(first, second, order, speed, float(np.median(heights))))
    return tuple(pairs)


def _zones(
    spectra: Spectra, line: ElectrodeLine, pairs: tuple[DifferentialPair, ...]
) -> tuple[float, ...]:
    clear = [pair for pair in pairs if pair.is_clear]
    usual = float(np.median([abs(pair.velocity_m_s) for pair in clear] or 1))
    clear = [p for p in clear if 1 / _MOST_UNLIKE < abs(p.velocity_m_s) / usual < _MOST_UNLIKE]
    return tuple(
        _between(spectra, line, before, after, usual)
        for before, after in pairwise(clear)
        if before.velocity_m_s < 0 < after.velocity_m_s
    )


def _between(
    spectra: Spectra,
    line: ElectrodeLine,
    before: DifferentialPair,
    after: DifferentialPair,
    speed: float,
) -> float:
    """Place the zone between two pairs: the nearer leads by twice its distance from the middle."""
    signals, order = spectra.differences(line.channels, before.order), before.order
    places = np.linspace(before.middle, after.middle, 41)
    likeness = np.zeros(len(places))
    for left in (before.first, before.second):
        for right in (after.first, after.second):
            if left < right:
                delays = (left + right + order - 2 * places) * line.spacing_mm / 1000 / speed
                curves = correlations(signals[:, left], signals[:, right], spectra.hertz, delays)
                likeness += curves.mean(axis=0)
    # Differentials of an odd order change their sign at the zone, and the channels' own order is
    # not known. The wrong sign fits nearly as well half a wave away, so a rough place helps.
    rough = _earliest(spectra, line, before.middle, after.middle)
    doubt = 2 + np.exp(-(((places - rough) / max(_ROUGH_MM / line.spacing_mm, 0.75)) ** 2) / 2)
    lobe = int((np.abs(likeness) * doubt).argmax())
    likeness *= np.sign(likeness[lobe])
    lobes = np.cumsum(likeness <= 0)
    return float(places[np.where(lobes == lobes[lobe], likeness, 0).argmax()])


def _earliest(spectra: Spectra, line: ElectrodeLine, start: float, stop: float) -> int:
    """Find the electrode that potentials reach first, whatever the gains and common signals."""
    first = math.floor(start)
    signals = spectra.differences(line.channels[first : math.ceil(stop) + 1], 0)
    lags = -(signals[:, :-1].conj() * signals[:, 1:]).imag.sum(axis=0) @ spectra.hertz
    return first + int(np.cumsum([0, *lags]).argmin())
