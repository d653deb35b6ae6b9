"""Where a recording's electrodes lie, and the spatial filters and lines that follow from that."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from myomix._base.arrays import Array, Mask
from myomix.analysis.conduction.lines import ElectrodeLine, check_spacing, lines_across, lines_along
from myomix.analysis.conduction.velocity import Conduction, conduction_in
from myomix.errors import InputError, option, warn
from myomix.formats.derivation import DERIVATIONS, derived
from myomix.montage import Montage, Ring
from myomix.recording import Recording

AS_RECORDED = "monopolar"


@dataclass(frozen=True)
class ElectrodeLayout:
    """Lines of electrodes `along` and `across` the limb, as fibres may run either way."""

    montage: Montage | None
    along: Sequence[ElectrodeLine] = ()
    across: Sequence[ElectrodeLine] = ()

    @classmethod
    def of(cls, montage: Montage | None, channels: int, spacing_mm: float | None) -> Self:
        """Find the lines. With a spacing and no montage, the channels are one, in their order."""
        if spacing_mm is not None:
            check_spacing(spacing_mm)
            if montage is None:
                places = spacing_mm * np.arange(channels)
                rings = tuple(Ring(electrodes=1, along_mm=mm) for mm in places.tolist())
                return cls(Montage(ring=rings), [ElectrodeLine(tuple(range(channels)), spacing_mm)])
            if not montage.to_scale:
                montage = _scaled(montage, spacing_mm)
        if montage is None:
            return cls(None)
        layout = cls(montage, lines_along(montage), lines_across(montage))
        own = [line.spacing_mm for line in (*layout.along, *layout.across)]
        if spacing_mm and not (own and np.isclose(own[0], spacing_mm, rtol=0.01)):
            warn(
                f"The electrodes' layout has distances of its own, so {option('spacing_mm')} is "
                f"not used. To time other electrodes, name them in order with {option('channels')}."
            )
        return layout

    def derive(self, recording: Recording, derivation: str) -> Recording:
        if derivation == AS_RECORDED:
            return recording
        if self.montage is None and derivation in ("double", "laplacian"):
            raise InputError(
                f"{recording.name} does not say where its electrodes sat, which "
                f"{option('derive', derivation)} needs. Give {option('montage')}, or "
                f"{option('spacing_mm')} for a line."
            )
        return derived(replace(recording, montage=self.montage), derivation)

    def made_of(self, electrodes: Mask, derivation: str) -> Mask:
        """Mark the derived channels that read none but these electrodes."""
        marks = Recording(np.where(electrodes, 1.0, np.nan)[None], 1)
        return np.asarray(np.isfinite(self.derive(marks, derivation).emg[0]))

    def why_untimed(self, channels: int) -> str:
        """Say why no velocity can be had, whatever the signals are. It is empty if one may be."""
        if channels == 1:
            return "it takes more than one channel"
        if self.along or self.across:
            return ""
        if self.montage and self.montage.to_scale:
            return "no three electrodes lie in an even line along the limb"
        remedy = f"give {option('spacing_mm')} or {option('montage')}"
        return f"the electrodes' places are not known: {remedy}"

    def conduction(self, segments: Array, fs: float, hum_hz: Sequence[float]) -> Conduction:
        """Time potentials along the limb, unless they clearly travel across the grid instead."""
        found = conduction_in(segments, fs, self.along, hum_hz)
        if self.across and _timed_share(found) < 0.5:
            turned = conduction_in(segments, fs, self.across, hum_hz)
            if _timed_share(turned) >= 0.5:
                return turned
            reason = turned.reason or "potentials travel along too few of the grid's rows"
            return found if self.along else Conduction(reason=reason)
        return found


def named_derivation(name: str | None) -> str:
    """Check a derivation's name and give its usual spelling: `single` is `bipolar`."""
    known = (AS_RECORDED, "single", *DERIVATIONS)
    chosen = (name or AS_RECORDED).casefold()
    if chosen == "none":
        return AS_RECORDED
    if chosen not in known:
        raise InputError(f"There is no derivation {chosen[:60]!r}. Give one of {', '.join(known)}.")
    return "bipolar" if chosen == "single" else chosen


def _timed_share(found: Conduction) -> float:
    return len({run.survey.line for run in found.runs}) / max(len(found.surveys), 1)


def _scaled(sleeve: Montage, spacing_mm: float) -> Montage:
    """Lay out a grid of unknown spacing as a patch, with its longer side along the limb."""
    widest = max(ring.electrodes for ring in sleeve.ring)
    angles = np.unique(sleeve.angles_deg.round(6))
    step = np.diff(angles).min() if widest > 1 else 1
    columns = np.rint((sleeve.angles_deg - angles[0]) / step).astype(int)
    grid = np.full((len(sleeve.ring), columns.max() + 1), -1)
    for row, channels in enumerate(sleeve.ring_channels):
        grid[row, columns[list(channels)]] = channels
    return Montage.from_grid(grid.T if len(grid) < grid.shape[1] else grid, spacing_mm)
