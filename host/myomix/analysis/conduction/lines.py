"""Straight, evenly spaced lines of electrodes, along which a potential can be followed."""

from collections import Counter
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from myomix.errors import InputError
from myomix.montage import Montage

_SPACINGS_MM = (0.5, 100)
_MOST_ASIDE = 0.2  # of the spacing. A line this far askew is 2 % longer than it is taken to be.
_FEWEST = 3  # Two monopolar electrodes share too much to be timed.


@dataclass(frozen=True)
class ElectrodeLine:
    """Channels in the order of their electrodes, the first of which is at `start_mm`."""

    channels: tuple[int, ...]
    spacing_mm: float
    start_mm: float = 0.0

    def __post_init__(self) -> None:
        check_spacing(self.spacing_mm)

    def place_mm(self, electrode: float) -> float:
        return self.start_mm + electrode * self.spacing_mm


def check_spacing(spacing_mm: float) -> None:
    least, most = _SPACINGS_MM
    if not least <= spacing_mm <= most:
        raise InputError(
            f"Electrodes cannot be {spacing_mm:g} mm apart. Give the distance between neighbours "
            f"in millimetres, from {least:g} to {most:g}."
        )


def lines_along(montage: Montage) -> list[ElectrodeLine]:
    """Find the lines that run along the limb, at the montage's commonest spacing.

    Their places count from the first ring. A montage that is not to scale has none.
    """
    along, angles, girth = montage.along_mm, montage.angles_deg, montage.circumference_mm
    rings = [np.flatnonzero(along == mm) for mm in np.unique(along)]
    chains = [[int(channel)] for channel in rings[0]]
    for near, far in pairwise(rings):
        ends = {chain[-1]: chain for chain in chains}
        for channel in far.tolist():
            aside = np.abs((angles[near] - angles[channel] + 180) % 360 - 180) * girth[near] / 360
            is_in_line = aside.min() <= _MOST_ASIDE * (along[channel] - along[near[0]])
            if is_in_line and (chain := ends.pop(int(near[aside.argmin()]), None)):
                chain.append(channel)
            else:
                chains.append([channel])
    chains.sort(key=lambda chain: angles[chain[0]])
    return _even(montage, [[(c, along[c] - along.min()) for c in chain] for chain in chains])


def lines_across(montage: Montage) -> list[ElectrodeLine]:
    """Find the rows of a patch, which may have been laid either way. A whole ring is no row."""
    rows = []
    for ring, channels in zip(montage.ring, montage.ring_channels, strict=True):
        arcs = np.unwrap(ring.places_deg, period=360) * ring.circumference_mm / 360
        if ring.arcs_mm or (ring.pitch_mm and np.ptp(arcs) <= ring.circumference_mm / 2):
            rows.append(sorted(zip(channels, arcs, strict=True), key=lambda each: each[1]))
    return _even(montage, rows)


def _even(montage: Montage, chains: list[list[tuple[int, float]]]) -> list[ElectrodeLine]:
    lines = []
    for chain in chains if montage.to_scale else ():
        for gap, steps in groupby(pairwise(chain), lambda s: round(s[1][1] - s[0][1], 2)):
            befores, afters = zip(*steps, strict=True)
            channels = tuple(channel for channel, _ in (befores[0], *afters))
            if len(channels) >= _FEWEST and _SPACINGS_MM[0] <= gap <= _SPACINGS_MM[1]:
                lines.append(ElectrodeLine(channels, float(gap), float(befores[0][1])))
    counts = Counter(line.spacing_mm for line in lines for _ in line.channels)
    return [line for line in lines if line.spacing_mm == counts.most_common(1)[0][0]]
