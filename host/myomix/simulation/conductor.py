"""The limb as a volume conductor: anisotropic muscle inside fat inside skin, with air outside.

By reciprocity, what an electrode reads from a current source in the muscle is the potential that a
current into that electrode raises at the source. For each wave round and along a layered cylinder
that potential obeys a ladder of resistors in the radius, which one sweep solves.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import ndimage

from myomix._base.arrays import Array

# Conductivities in S/mm.
MUSCLE_ACROSS, MUSCLE_ALONG, FAT, SKIN = 0.1e-3, 0.5e-3, 0.05e-3, 1e-3
SKIN_MM = 1.0

# The table's axes are square roots, which puts most of its points near the electrode.
_DEPTHS, _ANGLES, _DISTANCES = 48, 49, 97
_REACH_MM = 320.0
_HALF_PERIOD_MM = 512.0
_FINEST_RAD_PER_MM = 1.7
_FAT_CELLS, _SKIN_CELLS = 8, 3
_ROUNDING_MM = 40.0  # Smooths the corner of the axial term, so that the table holds no corner.


@dataclass(frozen=True)
class Cylinder:
    """The limb at one electrode. `muscle_mm` is the radius under the fat."""

    muscle_mm: float
    fat_mm: float
    electrode_mm: float

    @property
    def axial_conductance(self) -> float:
        """The lengthwise conductance of the cross-section, in S mm."""
        return float(axial_conductance(np.asarray(self.muscle_mm), self.fat_mm))

    def lead_field(self, depth: Array, angle: Array, along_mm: Array, between_ohm: Array) -> Array:
        """Give the volts at the electrode for each ampere at a point, up to a constant.

        The point lies at `depth` as a share of the muscle's radius, `angle` radians round and
        `along_mm` along from the electrode. `between_ohm` is the limb's lengthwise resistance
        between the two, which carries the far field and lets the limb taper.
        """
        turns = angle / (2 * np.pi)
        places = np.broadcast_arrays(
            np.sqrt(depth) * _DEPTHS - 0.5,
            np.sqrt(2 * np.abs(turns - np.rint(turns))) * (_ANGLES - 1),
            np.sqrt(np.abs(along_mm) / _REACH_MM) * (_DISTANCES - 1),
        )
        near = ndimage.map_coordinates(_near_field(self), places, order=1, mode="nearest")
        far = np.sqrt(between_ohm**2 + (_ROUNDING_MM / self.axial_conductance) ** 2) / 2
        return np.asarray(near - far)


def axial_conductance(muscle_mm: Array, fat_mm: float) -> Array:
    """Give the lengthwise conductance of muscle, fat and skin together, in S mm."""
    muscle, fat, skin = (np.pi * (muscle_mm + mm) ** 2 for mm in (0, fat_mm, fat_mm + SKIN_MM))
    return MUSCLE_ALONG * muscle + FAT * (fat - muscle) + SKIN * (skin - fat)


@lru_cache(maxsize=32)
def _near_field(limb: Cylinder) -> Array:
    """Tabulate the lead field less its axial term, in ohms, by depth, angle and distance."""
    outer_mm = limb.muscle_mm + limb.fat_mm + SKIN_MM
    orders = np.arange(_FINEST_RAD_PER_MM * outer_mm, dtype=np.float64)
    # Half a step off zero, where an endless limb's potential has no finite value.
    step = np.pi / _HALF_PERIOD_MM
    waves = np.arange(step / 2, _FINEST_RAD_PER_MM, step)
    spectrum = _potentials(limb, orders[:, None], waves)
    # A Gaussian with the second moment of the electrode's disc.
    spectrum *= np.exp(-((orders[:, None] / outer_mm) ** 2 + waves**2) * limb.electrode_mm**2 / 32)
    angles = np.pi * np.linspace(0, 1, _ANGLES) ** 2
    distances = _REACH_MM * np.linspace(0, 1, _DISTANCES) ** 2
    around = np.cos(np.outer(angles, orders)) * np.where(orders, 2, 1) / (2 * np.pi)
    along = np.cos(np.outer(waves, distances)) * step / np.pi
    axial = (_HALF_PERIOD_MM - np.hypot(distances, _ROUNDING_MM)) / (2 * limb.axial_conductance)
    return np.asarray(around @ spectrum @ along - axial)


def _potentials(limb: Cylinder, order: Array, wave: Array) -> Array:
    """Give each muscle shell's potential, outermost first, for a unit current wave on the skin."""
    edges = np.concatenate(
        [
            limb.muscle_mm * (1 - np.linspace(1, 0, _DEPTHS + 1) ** 2),
            limb.muscle_mm + limb.fat_mm * np.linspace(0, 1, _FAT_CELLS + 1)[1:],
            limb.muscle_mm + limb.fat_mm + SKIN_MM * np.linspace(0, 1, _SKIN_CELLS + 1)[1:],
        ]
    )
    cells = (_DEPTHS, _FAT_CELLS, _SKIN_CELLS)
    across = np.repeat([MUSCLE_ACROSS, FAT, SKIN], cells)
    along = np.repeat([MUSCLE_ALONG, FAT, SKIN], cells)
    radii, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    halves = widths / (2 * across)
    series = (halves[1:] + halves[:-1]) / edges[1:-1]

    def shunt(cell: int) -> Array:
        sideways = across[cell] * order**2 / radii[cell] + along[cell] * wave**2 * radii[cell]
        return np.asarray(sideways * widths[cell])

    inward, falls = shunt(0), []
    for cell, resistance in enumerate(series, start=1):
        falls.append(1 / (1 + resistance * inward))
        inward = shunt(cell) + inward * falls[-1]
    return np.asarray(np.cumprod(falls[::-1], axis=0)[-_DEPTHS:] / inward)
