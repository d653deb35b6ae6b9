"""One muscle whose units all fire steadily, under one pair of electrodes.

The defaults are the variability study's biceps: equal units in a limb of 40 mm radius with next to
no fat, and the pair beside the end plates. Nothing changes during a run.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from myomix._base.arrays import Array
from myomix.errors import InputError
from myomix.recording import Recording
from myomix.simulation.anatomy import Anatomy, MuscleBelly
from myomix.simulation.conductor import SKIN_MM
from myomix.simulation.firing import Pool
from myomix.simulation.potentials import Electrodes, Potentials

_FAT_MM, _GIRTH_MM, _FIBRE_MM = 0.5, 2 * np.pi * 40, 340.0
_WIDTH_MM, _THICKNESS_MM = 35.0, 21.0  # The units' middles span 30 by 18 mm.
_FIRST_ELECTRODE_MM, _ELECTRODE_MM = 30.0, 2.0
_FIBRES = 350
_ACTIVATION = 0.8  # which recruits every unit, at 8 to 32 Hz
_TICK_S, _LEAD_S = 0.02, 1.0
_TICKS_AT_ONCE = 50


@dataclass(frozen=True)
class SteadyMuscle:
    """A muscle with its middle `depth_mm` under the skin, and units that `seed` places."""

    fs: float = 5000
    depth_mm: float = 21
    velocity_m_s: float = 5
    units: int = 100
    spacing_mm: float = 10
    seed: int = 0

    def __post_init__(self) -> None:
        limits = {"depth_mm": (3, 35), "velocity_m_s": (1.5, 8), "spacing_mm": (1, 100)}
        for name, (least, most) in (limits | {"units": (1, 1000)}).items():
            if not least <= (value := getattr(self, name)) <= most:
                raise InputError(
                    f"A simulated muscle cannot have {name} {value}. Give {least:g} to {most:g}."
                )

    @cached_property
    def shapes(self) -> Array:
        """The motor unit potentials at the pair, in microvolts with shape (n_units, n_samples)."""
        depth = self.depth_mm - _FAT_MM - SKIN_MM
        muscle = MuscleBelly(
            path=((-_FIBRE_MM / 2, 0, depth), (_FIBRE_MM / 2, 0, depth)),
            width_mm=_WIDTH_MM,
            thickness_mm=min(_THICKNESS_MM, 2 * depth),
            fibre_mm=_FIBRE_MM,
            units=self.units,
            velocity_m_s=self.velocity_m_s,
            velocity_sd_m_s=0.1,
        )
        girth = ((-_FIBRE_MM, _GIRTH_MM), (_FIBRE_MM, _GIRTH_MM))
        limb = Anatomy(fat_mm=_FAT_MM, reference=(0, 180), girth=girth, muscles={"biceps": muscle})
        along = (_FIRST_ELECTRODE_MM, _FIRST_ELECTRODE_MM + self.spacing_mm)
        pair = Electrodes(along, (0, 0), ((0, 1),), _ELECTRODE_MM)
        potentials = Potentials(limb, self.seed, pair, self.fs)
        sizes = _FIBRES / potentials.units[0].fibres
        return np.asarray(potentials.of(0)[0][:, 0, :, 0] * sizes[:, None])

    def record(
        self, seconds: float, *, seed: int = 0, active: Sequence[int] | None = None
    ) -> Recording:
        """Record the pair while all units fire, or those `active`. Each `seed` is another run."""
        pool = Pool(self.units, _TICK_S, np.random.default_rng([self.seed, 7, seed]))
        length, lead = self.shapes.shape[1], round(_LEAD_S * self.fs)
        emg = np.zeros(
            lead + round((seconds + _TICK_S * (_TICKS_AT_ONCE + 1)) * self.fs) + length + 1
        )
        for first in range(0, round((seconds + _LEAD_S) / _TICK_S) + 1, _TICKS_AT_ONCE):
            ticks, early, units = pool.fire(np.full(_TICKS_AT_ONCE, _ACTIVATION))
            firing = np.isin(units, range(self.units) if active is None else active)
            starts = ((first + ticks + 1 - early)[firing] * _TICK_S * self.fs).astype(np.int64)
            places = starts[:, None] + np.arange(length)
            np.add.at(emg, places.ravel(), self.shapes[units[firing]].ravel())
        kept = emg[lead : lead + round(seconds * self.fs)]
        return Recording(kept, self.fs, unit="uV", name="The simulated muscle")
