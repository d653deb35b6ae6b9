"""Muscle-fibre conduction velocity along lines of electrodes. docs/fatigue.md has the method."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from myomix._base.arrays import Array
from myomix.analysis.conduction.innervation import (
    LEAST_CORRELATION,
    DifferentialPair,
    Propagation,
    survey,
)
from myomix.analysis.conduction.lines import ElectrodeLine
from myomix.dsp import delays
from myomix.dsp.delays import Complex, Spectra

SEGMENT_S = 1.0
MOST_SEGMENTS = 16
DERIVATIONS = ("the channels as they are", "single differentials", "double differentials")

_SHORTEST_S = 0.1
_FEWEST_BINS = 8
# Near a zone, potentials are still forming and seem too fast; but a short run feels the gains of
# its electrodes. So the first of these distances in mm is kept that leaves so many electrodes.
_CLEARANCES = ((20, 6), (15, 6), (10, 2), (5, 2), (0, 2))
_ZONE_SLACK = 0.15  # electrodes, by which a zone may seem to lie inside one that is right over it
_MOST_APART, _MOST_ODD = 1.15, 1.3  # ratios of velocities: of two orders, and of one pair to all
_FASTEST_END = 1.08  # times the usual pair's velocity
_MOST_WORSE = 3  # times the usual pair's shortfall from a correlation of 1
_QUIET = 0.1  # of the loud segments' power


@dataclass(frozen=True)
class PairSeries:
    """Neighbouring pairs on one side of any zone, between which potentials clearly travel."""

    survey: Propagation = field(repr=False)
    pairs: tuple[DifferentialPair, ...] = field(repr=False)

    @property
    def is_forward(self) -> bool:
        return self.pairs[0].velocity_m_s > 0

    @property
    def electrodes(self) -> range:
        """The electrodes, counted along the line and listed the way the potentials travel."""
        forward = range(self.pairs[0].first, self.pairs[-1].last + 1)
        return forward if self.is_forward else forward[::-1]

    @property
    def channels(self) -> list[int]:
        return [self.survey.line.channels[index] for index in self.electrodes]

    def signals(self, spectra: Spectra, order: int) -> Complex:
        """Give the differentials' spectra, with 0 for one that reads a dead or silent electrode."""
        live = np.array(self.survey.live)[list(self.electrodes)]
        values = spectra.differences(self.channels, 0)
        values[~(live & values.any(axis=-1))] = np.nan
        return np.nan_to_num(np.diff(values, order, axis=1))

    def differentials(self, order: int) -> int:
        live = [self.survey.live[index] for index in self.electrodes]
        return sum(all(live[first : first + order + 1]) for first in range(len(live) - order))


@dataclass(frozen=True)
class Conduction:
    """The conduction velocity of a contraction, and the electrodes that can be timed.

    Attributes:
        velocity_m_s: over the whole contraction; NaN if it cannot be had, and `reason` says why.
        correlation: the quality: how alike neighbours are at that delay, up to 1.
        order: of the differentials that were timed; see DERIVATIONS.
    """

    surveys: tuple[Propagation, ...] = field(default=(), repr=False)
    runs: tuple[PairSeries, ...] = ()
    order: int = 2
    velocity_m_s: float = np.nan
    correlation: float = np.nan
    reason: str = ""

    @property
    def zone_mm(self) -> float | None:
        """The innervation zone: the median over the lines that show one."""
        places = [place for each in self.surveys for place in each.zones_mm]
        return float(np.sort(places)[len(places) // 2]) if places else None

    def measure(
        self, window: Array, fs: float, hum_hz: Sequence[float] | None = None
    ) -> tuple[float, float]:
        """Give m/s and correlation in (n_channels, n_samples). Under 0.7, the velocity is NaN."""
        if not self.runs:
            return np.nan, np.nan
        return _measure(Spectra.of(window[None], fs, hum_hz), self.runs, self.order)


def conduction(
    emg: Array, fs: float, lines: Sequence[ElectrodeLine], hum_hz: Sequence[float] | None = None
) -> Conduction:
    """Time (n_samples, n_channels) of a contraction, monopolar or differential, filtered or not.

    The lines share one spacing. The bins at `hum_hz` are left out: by default, those at every
    multiple of 50 and 60 Hz.
    """
    length = min(len(emg), round(SEGMENT_S * fs))
    count = min(MOST_SEGMENTS, 2 * len(emg) // max(length, 1) - 1)
    starts = np.linspace(0, len(emg) - length, max(count, 1)).astype(int)
    segments = np.stack([emg[start : start + length].T for start in starts]).astype(np.float64)
    return conduction_in(segments, fs, lines, hum_hz)


def conduction_in(
    segments: Array,
    fs: float,
    lines: Sequence[ElectrodeLine],
    hum_hz: Sequence[float] | None = None,
) -> Conduction:
    """Do as `conduction` does, from (n_segments, n_channels, n_samples)."""
    lines = [line for line in lines if len(line.channels) > 1]
    if not lines:
        return Conduction(reason="there is no line of electrodes with a known spacing")
    spectra = Spectra.of(segments, fs, hum_hz) if segments.shape[-1] >= _SHORTEST_S * fs else None
    if spectra is None or len(spectra.hertz) < _FEWEST_BINS:
        return Conduction(reason="the contraction is too short, or the rate too low")
    power = np.median(np.linalg.norm(spectra.values, axis=-1) ** 2, axis=1)
    loud = power >= _QUIET * np.quantile(power, 0.75)
    spectra = replace(spectra, values=spectra.values[loud])
    surveys = tuple(survey(spectra, line) for line in lines)
    # Double differentials are the most selective, but at a fine spacing noise can drown them.
    for order in (2, 1, 0):
        runs = _runs(surveys, order)
        speed, quality = _measure(spectra, runs, order) if runs else (np.nan, np.nan)
        if np.isnan(speed):
            continue
        found = Conduction(surveys, runs, order, speed, quality)
        longer = tuple(run for run in runs if run.differentials(order + 1) > 1)
        if order < 2 and longer:
            # What does not travel makes a low order too fast, so the next must bear it out.
            finer, _ = _measure(spectra, longer, order + 1)
            if _agree(finer, speed, _MOST_APART):
                return replace(found, runs=longer, order=order + 1, velocity_m_s=finer)
        elif order or all(len(line.channels) == 2 for line in lines):
            return found
    return Conduction(
        surveys,
        reason="no potentials were seen to travel from electrode to electrode, clear of the "
        f"innervation zone and with a correlation of {LEAST_CORRELATION} or more",
    )


def _agree(first: float, second: float, most: float) -> bool:
    return 1 / most < first / second < most


def _runs(surveys: Sequence[Propagation], order: int) -> tuple[PairSeries, ...]:
    # A line that shows no zone itself may still cross its neighbours'.
    shared = Conduction(tuple(surveys)).zone_mm
    for clearance_mm, fewest in _CLEARANCES:
        runs = _trimmed(
            [run for each in surveys for run in _sides(each, order, shared, clearance_mm)]
        )
        if max((len(run.electrodes) for run in runs), default=0) < fewest:
            continue
        if order == 2 or not clearance_mm or any(run.differentials(order + 1) > 1 for run in runs):
            return runs
    return ()


def _sides(
    each: Propagation, order: int, zone_mm: float | None, clearance_mm: float
) -> list[PairSeries]:
    """List the stretches along which potentials go one way, `clearance_mm` from any zone."""
    line, zones = each.line, each.zones_mm or ([] if zone_mm is None else [zone_mm])
    gap_mm = clearance_mm - _ZONE_SLACK * line.spacing_mm
    sides: list[list[DifferentialPair]] = []
    for pair in each.pairs[order]:
        start_mm, end_mm = line.place_mm(pair.first) - gap_mm, line.place_mm(pair.last) + gap_mm
        if np.isnan(pair.velocity_m_s) or any(start_mm < zone < end_mm for zone in zones):
            continue
        last = sides[-1][-1] if sides else None
        if not last or last.second != pair.first or last.velocity_m_s * pair.velocity_m_s < 0:
            sides.append([])
        sides[-1].append(pair)
    return [PairSeries(each, tuple(pairs)) for pairs in sides]


def _trimmed(runs: list[PairSeries]) -> tuple[PairSeries, ...]:
    """Trim the ends that lie over a tendon, or over a zone too near the line's end to be seen.

    A poorer pair in the middle stays: the errors of its electrodes cancel along the run.
    """
    clear = [pair for run in runs for pair in run.pairs if pair.is_clear]
    if not clear:
        return ()
    clear.sort(key=lambda pair: -pair.correlation)
    best_half = clear[: len(clear) // 2 + 1]
    speed = sorted(abs(pair.velocity_m_s) for pair in best_half)[(len(best_half) - 1) // 2]
    least = max(LEAST_CORRELATION, 1 - _MOST_WORSE * (1 - best_half[-1].correlation) - 0.02)
    kept = []
    for run in runs:
        good = [
            index
            for index, pair in enumerate(run.pairs)
            if pair.correlation >= least and _agree(abs(pair.velocity_m_s), speed, _MOST_ODD)
        ]
        if good:
            kept.append(PairSeries(run.survey, run.pairs[good[0] : good[-1] + 1]))
    usual = float(np.nanmedian([abs(p.velocity_m_s) for run in kept for p in run.pairs] or 1))
    return tuple(_less_fast_ends(run, usual) for run in kept)


def _less_fast_ends(run: PairSeries, usual_m_s: float) -> PairSeries:
    """Trim ends that read fast: near a tendon, the fibres' ends add a part that does not travel."""
    pairs = list(run.pairs)
    while len(pairs) > 2:
        end = max((0, -1), key=lambda index: abs(pairs[index].velocity_m_s))
        if abs(pairs[end].velocity_m_s) < _FASTEST_END * usual_m_s:
            break
        del pairs[end]
    return PairSeries(run.survey, tuple(pairs))


def _measure(spectra: Spectra, runs: Sequence[PairSeries], order: int) -> tuple[float, float]:
    spacing_mm = runs[0].survey.line.spacing_mm
    signals = [run.signals(spectra, order) for run in runs]
    speed = delays.velocity(signals, spectra.hertz, order, spacing_mm)
    if np.isnan(speed):
        return speed, np.nan
    # Over several segments the velocity changes, so each is taken at its own best delay.
    shares = np.ones(1) if len(spectra.values) == 1 else np.geomspace(0.7, 1 / 0.7, 15)
    likeness = []
    for run in runs:
        each = spectra.differences(run.survey.line.channels, run.pairs[0].order)
        for pair in filter(lambda pair: pair.is_clear, run.pairs):
            delay_s = (pair.second - pair.first) * spacing_mm / 1000 / speed
            tries = np.sign(pair.velocity_m_s) * delay_s * shares
            curves = delays.correlations(
                each[:, pair.first], each[:, pair.second], spectra.hertz, tries
            )
            likeness.append(np.median(curves.max(axis=1)))
    quality = float(np.median(likeness))
    return (speed if quality >= LEAST_CORRELATION else np.nan), quality
