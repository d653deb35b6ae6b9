"""Channels are made from others as they are read: choices, differences and spatial filters."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from myomix._base.arrays import Array
from myomix.errors import InputError, option, uses_flags, warn
from myomix.recording import Recording, SampleSource

if TYPE_CHECKING:
    from myomix.montage import Montage

DERIVATIONS = ("bipolar", "double", "laplacian", "average")

_Weights = dict[int, float]
_Layout = TypeVar("_Layout")


def montage_or_derivation(
    montage: _Layout, derive: str | None, also: Collection[str] = ()
) -> tuple[_Layout | None, str | None]:
    """Give (montage, derive), taking a `montage` that names a derivation to mean `derive`.

    Clinicians call a derivation a montage. `also` holds further words that the caller takes.
    """
    if not isinstance(montage, str) or montage.casefold() not in (*DERIVATIONS, *also):
        return montage, derive
    if derive and montage.casefold() not in (derive.casefold(), *also):
        warn(f"{option('montage', montage)} was ignored, as {option('derive', derive)} is given.")
    return None, derive or montage


class _Combined:
    """Weighted sums of a source's channels. Unlike a matrix product, they spread no gap."""

    def __init__(self, source: SampleSource, rows: Sequence[_Weights]) -> None:
        self._source, self.shape = source, (source.shape[0], len(rows))
        width = max(map(len, rows))
        padded = [[*row.items(), *[(next(iter(row)), 0.0)] * (width - len(row))] for row in rows]
        self._inputs = np.array([[index for index, _ in row] for row in padded]).T
        self._weights = np.array([[weight for _, weight in row] for row in padded]).T

    def read(self, start: int, stop: int) -> Array:
        values = self._source.read(start, stop)
        result: Array = values[:, self._inputs[0]] * self._weights[0]
        for inputs, weights in zip(self._inputs[1:], self._weights[1:], strict=True):
            result += values[:, inputs] * weights
        return result


class _LessAverage:
    """The common average reference, over the channels present, so that no gap spreads."""

    def __init__(self, source: SampleSource) -> None:
        self._source, self.shape = source, source.shape

    def read(self, start: int, stop: int) -> Array:
        values = self._source.read(start, stop)
        present = np.maximum(1, np.isfinite(values).sum(axis=1, keepdims=True))
        values -= np.nansum(values, axis=1, keepdims=True) / present
        return values


def combined(recording: Recording, rows: Sequence[_Weights], names: Sequence[str]) -> Recording:
    """Make a channel from each of `rows`, which maps the recording's channels to weights."""
    source = _Combined(recording.source, rows)
    return replace(recording, source=source, channels=tuple(names), montage=None)


def scaled(recording: Recording, factor: float) -> Recording:
    rows = [{index: factor} for index in range(len(recording.channels))]
    return replace(recording, source=_Combined(recording.source, rows))


def derived(recording: Recording, derivation: str) -> Recording:
    """Apply one of DERIVATIONS to a recording, on its montage if it has one."""
    names, montage = recording.channels, recording.montage
    if derivation not in DERIVATIONS:
        raise InputError(
            f"There is no derivation {derivation[:60]!r}. Give one of {', '.join(DERIVATIONS)}."
        )
    if len(names) < 2:
        raise InputError(f"{recording.name} has only one channel. Leave out {option('derive')}.")
    if derivation == "average":
        return replace(recording, source=_LessAverage(recording.source), step=None)
    if derivation == "bipolar":
        pairs = montage.bipolar_pairs if montage else _pairs_in_order(recording)
        rows = [{plus: 1.0, minus: -1.0} for plus, minus in pairs]
        return combined(recording, rows, [f"{names[a]}-{names[b]}" for a, b in pairs])
    if montage is None:
        raise InputError(
            f"{recording.name} does not say where its electrodes sat, which "
            f"{option('derive', derivation)} needs. Give {option('montage')}; "
            "`myomix protocol --montage` lists the layouts."
        )
    around = _neighbours(montage, across=derivation == "laplacian")
    if not around:
        raise InputError(
            f"No electrode of {recording.name} has the neighbours on each side that "
            f"{option('derive', derivation)} needs. Use {option('derive', 'bipolar')}, or a layout "
            "with three rings or more."
        )
    rows = [{centre: len(near), **dict.fromkeys(near, -1.0)} for centre, near in around.items()]
    return combined(recording, rows, [names[centre] for centre in around])


def _pairs_in_order(recording: Recording) -> tuple[tuple[int, int], ...]:
    count = len(recording.channels)
    if count % 2:
        pair = "-".join(recording.channels[:2])
        raise InputError(
            f"{recording.name} has {count} channels and no layout, so they cannot be paired in "
            f"order. Give {option('montage')}, or name the pairs, as in "
            f"{option('channels', repr(pair) if uses_flags() else pair)}."
        )
    return tuple((first, first + 1) for first in range(0, count, 2))


def _neighbours(montage: "Montage", *, across: bool) -> dict[int, list[int]]:
    """Find each inner electrode's two neighbours along the limb, and if `across`, two round it."""
    angles, rings = montage.angles_deg, montage.ring_channels
    along, girths = montage.along_mm, montage.circumference_mm

    def nearest(centre: int, ring: Sequence[int]) -> int:
        return ring[int(np.abs((angles[list(ring)] - angles[centre] + 180) % 360 - 180).argmin())]

    def is_in_line(centre: int, other: int, ring: Sequence[int]) -> bool:
        """Tell whether `other` lies over `centre`, and not much nearer another of its ring."""
        aside = np.abs((angles[list(ring)] - angles[other] + 180) % 360 - 180)
        further_mm = (aside[ring.index(centre)] - aside.min()) * girths[centre] / 360
        return bool(further_mm <= abs(along[other] - along[centre]) / 2)

    around = {}
    for before, ring, after in zip(rings, rings[1:], rings[2:], strict=False):
        order = sorted(ring, key=lambda channel: angles[channel])
        spans = (np.roll(angles[order], -1) - angles[order]) % 360
        is_joined = spans < 1.5 * np.median(spans)  # A patch does not close round the limb.
        for place, centre in enumerate(order):
            near = [nearest(centre, before), nearest(centre, after)]
            if not all(is_in_line(centre, other, ring) for other in near):
                continue
            if not across:
                around[centre] = near
            elif len(order) > 2 and is_joined[place - 1] and is_joined[place]:
                around[centre] = [*near, order[place - 1], order[(place + 1) % len(order)]]
    return dict(sorted(around.items()))
