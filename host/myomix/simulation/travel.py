"""What a joint's travel adds to a movement: a passing shape, a return, and stretched muscles.

All three follow from the side of the limb on which each muscle lies, so any anatomy has them.
"""

import zlib
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from myomix._base.arrays import Array

if TYPE_CHECKING:
    from myomix.simulation.arm import Arm

# Ranges, within which a person's habit counts twice as much as the repetition.
_LEAD_S, _PAUSE_S, _RETURN_S = (0.1, 0.25), (0.0, 0.25), (0.15, 0.4)
_HABIT_SHARE = 2 / 3
_ASIDE_DEG = (60, 150)  # from the movement's own side of the limb to that of its passing shape
_FOCUS = 3.0  # A burst falls to half at 40 degrees from its side.
_PASSING, _RETURN = 0.33, 0.33  # of the movement's hardest worked muscle
_OWN_WHILE_PASSING = 0.2
_HABIT_SD, _REPETITION_SD, _MUSCLE_SD = 0.3, 0.25, 0.4  # of the logarithms of those sizes
_MOST_SPREAD = (-0.7, 0.7)
_STRETCH = 0.5  # of a muscle's slide, for one that lies opposite the movement
_POSE_SD = 0.2  # The same, as the wrist lies differently in each repetition, even a resisted one.


class Way(NamedTuple):
    """One repetition's way in and back. Times are in samples, and arrays are by muscle."""

    lead: int
    passing: Array
    pause: int
    length: int
    returning: Array
    stretch: Array


class Travel:
    """Draws each repetition's way. The arm's seed fixes the habits, and `random` this run."""

    def __init__(self, arm: "Arm", random: np.random.Generator) -> None:
        self._arm, self._random = arm, random
        ends = np.radians([[end[1] for end in each.path] for each in arm.limb.muscles.values()])
        self._sides = np.angle(np.exp(1j * ends).sum(axis=1))

    def way(self, named: Array, activation: Array, travel: float) -> Way:
        """Draw the way of a hold at `activation`, whose prime movers are `named`."""
        arm, random = self._arm, self._random
        habits = np.random.default_rng([arm.seed, 8, zlib.crc32((named > 0).tobytes())])
        side = np.angle(named @ np.exp(1j * self._sides))
        aside = habits.choice([-1, 1]) * np.radians(habits.uniform(*_ASIDE_DEG))
        shares = _FOCUS * np.cos(self._sides - side - np.array([[aside], [np.pi]]))
        shares += arm.variation * habits.normal(0, _MUSCLE_SD, shares.shape)
        sizes = arm.variation * habits.normal(0, _HABIT_SD, (2, 1))
        sizes += arm.unsteadiness * random.normal(0, _REPETITION_SD, (2, 1))
        bursts = np.exp(shares - shares.max(axis=1, keepdims=True) + sizes.clip(*_MOST_SPREAD))
        bursts *= (named == 0) * activation.max()
        passing = np.maximum(_PASSING * bursts[0], _OWN_WHILE_PASSING * activation)
        within = _HABIT_SHARE * habits.random(3) + (1 - _HABIT_SHARE) * random.random(3)
        shortest, longest = np.transpose([_LEAD_S, _PAUSE_S, _RETURN_S]) * arm.fs
        lead, pause, length = np.rint(shortest + within * (longest - shortest)).astype(int).tolist()
        pose = arm.unsteadiness * random.normal(0, _POSE_SD, 2)
        stretch = pose @ [np.cos(self._sides), np.sin(self._sides)]
        stretch += travel * _STRETCH * (1 - np.cos(self._sides - side)) / 2
        size = arm.transitions * travel
        return Way(lead, size * passing, pause, length, size * _RETURN * bursts[1], stretch)
