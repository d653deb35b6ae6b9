"""Where to record: channels and pairs ranked within one wearer, and the innervation zone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from myomix._base.arrays import Array, Mask
from myomix.analysis.check.indices import BAND_HZ, RANKED_BY, RULES, Index, indices, ranks, sway
from myomix.analysis.check.survey import ContactSurvey
from myomix.analysis.conduction.innervation import Propagation
from myomix.analysis.conduction.lines import ElectrodeLine, lines_across, lines_along
from myomix.analysis.conduction.velocity import Conduction, conduction
from myomix.dsp.filtering import filtered, usable_band
from myomix.dsp.mains import Mains, find_hum
from myomix.dsp.spectra import BandHz, ratio
from myomix.recording import Recording

# A channel far from the muscle sees a low spectrum too, and must not win by that.
STRONG = 0.5  # of the loudest site's RMS

_ACTIVE_OVER_REST = 2
_CLEARANCE_MM = 5  # between the zone and the nearer electrode of the pair that is advised
_MOST_MISSING = 0.1
_MOST_SWAY = 0.2  # twice what a slow, deep muscle has


@dataclass(frozen=True)
class Site:
    """A channel, or the difference of two. What could not be had is NaN or None.

    Attributes:
        electrodes: the numbers of the one or two channels.
        rms, over_rest: its RMS in the contraction, and that over its RMS at rest.
        sway: the share of its power under 20 Hz then.
        rank: 1 is the best placed, among those with good contact that take part in it.
        line, place: the number of its line, and where its middle is, in electrodes along it.
        velocity_m_s: the conduction velocity under it; negative towards the line's start.
    """

    name: str
    electrodes: tuple[int, ...]
    rms: float
    over_rest: float
    indices: Mapping[Index, float]
    sway: float = np.nan
    rank: int | None = None
    line: int | None = None
    place: float = np.nan
    velocity_m_s: float = np.nan

    @property
    def is_swaying(self) -> bool:
        """Whether movement lowers the spectrum, which would make the site look well placed."""
        return self.sway > _MOST_SWAY


@dataclass(frozen=True, repr=False)
class Sites:
    """All sites of a recording. The pairs are ranked if there are any, and else the channels.

    Attributes:
        zones: the innervation zones of each line, in electrodes from its first.
        zone_mm: the median of those, counted from the layout's first row.
        band_hz, hum_hz: the band of the indices, and the hum that was removed before them.
    """

    channels: tuple[Site, ...]
    pairs: tuple[Site, ...] = ()
    lines: tuple[ElectrodeLine, ...] = ()
    zones: tuple[tuple[float, ...], ...] = ()
    zone_mm: float | None = None
    band_hz: BandHz = BAND_HZ
    hum_hz: tuple[float, ...] = ()

    def __repr__(self) -> str:
        return f"<Sites: {len(self.channels)} channels and {len(self.pairs)} pairs>"

    @property
    def ranked(self) -> list[Site]:
        """The sites that have a rank, best first."""
        sites = (site for site in self.pairs or self.channels if site.rank)
        return sorted(sites, key=lambda site: site.rank or 0)

    @property
    def strong(self) -> list[Site]:
        """The ranked sites that lie over the working muscle, best first."""
        ranked = self.ranked
        loudest = max((site.rms for site in ranked), default=0)
        loud = [site for site in ranked if site.rms >= STRONG * loudest]
        if self.lines:
            return loud
        # These may lie on several muscles, of which the one that rises most is meant.
        clearest = max((site.over_rest for site in loud), default=0)
        return [site for site in loud if not site.over_rest < STRONG * clearest]

    @property
    def best(self) -> Site | None:
        """The best of the strong sites: off the zone, and over travelling potentials if any."""
        clear = [site for site in self.strong if not self.is_on_zone(site)]
        travelling = [site for site in clear if np.isfinite(site.velocity_m_s)]
        return next(iter(travelling or clear or self.strong), None)

    def is_on_zone(self, site: Site) -> bool:
        if site.line is None:
            return False
        reach = 0.5 + _CLEARANCE_MM / self.lines[site.line].spacing_mm
        return any(abs(site.place - zone) < reach for zone in self.zones[site.line])


def sites(
    recording: Recording,
    found: ContactSurvey,
    *,
    spacing_mm: float | None,
    bipolar: bool,
    mains: Mains,
) -> Sites:
    """Measure and rank the channels and pairs in the contraction that the survey found."""
    names, contacts, fs = recording.channels, found.contacts, recording.fs
    if found.hold is None:
        blank = np.nan, np.nan, dict.fromkeys(RULES, np.nan)
        return Sites(tuple(Site(name, (number,), *blank) for number, name in enumerate(names)))

    band = usable_band(BAND_HZ, fs)
    hum_hz = find_hum(recording, mains, band).lines_hz
    clean = filtered(recording, band, hum_hz)

    def measured(
        electrodes: Sequence[tuple[int, ...]], signals: Array, rms: Array, noise: Array
    ) -> tuple[Site, ...]:
        over_rest = ratio(rms, noise)
        # The indices of an idle site would be those of the noise.
        signals = np.where(over_rest[:, None] < _ACTIVE_OVER_REST, np.nan, signals)
        values, sways = indices(signals, fs, band, hum_hz), sway(signals, fs)
        return tuple(
            Site(
                "-".join(names[number] for number in own),
                own,
                float(rms[row]),
                float(over_rest[row]),
                {index: float(each[row]) for index, each in values.items()},
                float(sways[row]),
            )
            for row, own in enumerate(electrodes)
        )

    held = _read(clean, found.hold.start_s, found.hold.end_s)
    held[[each.verdict in ("flat", "missing") for each in contacts]] = np.nan
    noise = np.array([each.noise if found.rest else np.nan for each in contacts])
    channels = measured([(number,) for number in range(len(names))], held, found.hold_rms, noise)

    held[~found.is_good] = np.nan  # Hum lowers BPR, so a poor contact would look well placed.
    travel = _conduction(recording, held, spacing_mm, hum_hz)
    surveys, zone_mm = travel.surveys, travel.zone_mm
    lines = tuple(each.line for each in surveys)
    whole = Sites(channels, (), lines, tuple(each.zones for each in surveys), zone_mm, band, hum_hz)
    ends = [] if bipolar else _pairs(recording, lines)
    if not ends:
        return replace(whole, channels=_on_lines(_ranked(channels, found.is_good), surveys))

    first, second = np.array(ends).T
    differences, noise = held[first] - held[second], np.full(len(ends), np.nan)
    if found.rest:
        middle_s = found.time_s[np.where(found.is_rest, found.level, np.inf).argmin()]
        resting = _read(clean, middle_s - 0.5, middle_s + 0.5)
        noise = (resting[first] - resting[second]).std(axis=1)
    pairs = measured(ends, differences, differences.std(axis=1), noise)
    return replace(whole, pairs=_on_lines(_ranked(pairs, found.is_good), surveys))


def _read(clean: Recording, start_s: float, end_s: float) -> Array:
    """Read channels x samples. A lost packet becomes zeros, and a longer gap makes its row NaN."""
    values = clean.source.read(round(start_s * clean.fs), round(end_s * clean.fs)).T
    is_lost = np.isnan(values).mean(axis=1, keepdims=True) > _MOST_MISSING
    return np.where(is_lost, np.nan, np.nan_to_num(values))


def _ranked(listed: Sequence[Site], is_good: Mask) -> list[Site]:
    values = [
        site.indices[RANKED_BY]
        if is_good[list(site.electrodes)].all() and not site.is_swaying
        else np.nan
        for site in listed
    ]
    return [
        replace(site, rank=None if np.isnan(rank) else int(rank))
        for site, rank in zip(listed, ranks(np.array(values)), strict=True)
    ]


def _conduction(
    recording: Recording, held: Array, spacing_mm: float | None, hum_hz: Sequence[float]
) -> Conduction:
    """Measure conduction along the limb, or across it if potentials travel only that way."""
    montage, fs = recording.montage, recording.fs
    if not montage:
        line = [ElectrodeLine(tuple(range(len(held))), spacing_mm)] if spacing_mm else []
        return conduction(held.T, fs, line, hum_hz)
    found = conduction(held.T, fs, along := lines_along(montage), hum_hz)
    if found.runs:
        return found
    turned = conduction(held.T, fs, lines_across(montage), hum_hz)
    return turned if turned.runs or not along else found


def _pairs(recording: Recording, lines: Sequence[ElectrodeLine]) -> list[tuple[int, int]]:
    """Pair neighbours on each line, and add the layout's own pairs for electrodes on no line."""
    pairs = [pair for line in lines for pair in pairwise(line.channels)]
    montage = recording.montage  # Neighbours in a single ring would lie across the fibres.
    if montage and (montage.pairs or len(montage.ring) > 1):
        lined = {channel for line in lines for channel in line.channels}
        pairs += [pair for pair in dict.fromkeys(montage.bipolar_pairs) if not lined >= set(pair)]
    return pairs


def _on_lines(listed: Sequence[Site], surveys: Sequence[Propagation]) -> tuple[Site, ...]:
    placed = {site.electrodes: site for site in listed}
    order = len(listed[0].electrodes) - 1
    for number, each in enumerate(surveys):
        for first in range(len(each.line.channels) - order):
            electrodes = each.line.channels[first : first + order + 1]
            placed[electrodes] = replace(
                placed[electrodes],
                line=number,
                place=first + order / 2,
                velocity_m_s=_velocity(each, first, order),
            )
    return tuple(placed.values())


def _velocity(line: Propagation, first: int, order: int) -> float:
    """Take a site's velocity in m/s from the most selective differentials, if their signs agree."""
    for pairs in (line.pairs[order + 1], line.pairs[order]):
        speeds = [
            pair.velocity_m_s
            for pair in pairs
            if pair.is_clear and pair.first <= first and first + order <= pair.last
        ]
        if speeds:
            return float(np.median(speeds)) if min(speeds) * max(speeds) > 0 else np.nan
    return np.nan
