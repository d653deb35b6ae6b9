"""A simulated wearer for protocols that only record: one who tires, and in the end gives up."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Self

from myomix._base.arrays import Array
from myomix._base.presets import preset_names
from myomix.errors import InputError
from myomix.montage import Montage
from myomix.protocol import Protocol
from myomix.recording import REST
from myomix.simulation.anatomy import Anatomy
from myomix.simulation.arm import Arm
from myomix.simulation.following import Follower
from myomix.simulation.movements import Repertoire

ENDURANCE_S = 59.0  # at half the maximum: the mean of the fatigue study's 40 people
_UNSTEADINESS = 0.3  # of someone who watches a gauge


class Subject(Follower):
    """A follower who lets go of a hold once the arm's endurance at that effort is spent."""

    def __init__(self, arm: Arm, protocol: Protocol) -> None:
        super().__init__(arm, protocol)
        self._cued, self._spent = (REST, 0.0), 0.0

    @classmethod
    def wearing(cls, protocol: Protocol, channels: int, fs: float, montage: Montage | None) -> Self:
        """Make a subject with the first shipped limb that has the protocol's muscles."""
        wanted: set[str] = set()
        with suppress(InputError):  # Movements that it does not know are made up.
            wanted.update(*(each.activations for each in Repertoire.of(protocol).actions.values()))
        limbs = map(Anatomy.load, preset_names("anatomy"))
        limb = next((each for each in limbs if all(map(each.has, wanted))), "forearm")
        arm = Arm(channels, fs, montage=montage, anatomy=limb)
        return cls(replace(arm, endurance_s=ENDURANCE_S, unsteadiness=_UNSTEADINESS), protocol)

    def cue(self, name: str, effort: float, muscles: Mapping[str, float]) -> None:
        if (name, effort) != self._cued:  # A hold with a stop rule is cued over and over.
            self._cued, self._spent = (name, effort), 0.0
            super().cue(name, effort, muscles)

    def read(self, samples: int) -> tuple[Array, Array]:
        load = (2 * self._cued[1]) ** 2 * samples / self._arm.fs
        if self._spent < (self._arm.endurance_s or 0) <= self._spent + load:
            super().cue(REST, 0, {})
        self._spent += load
        return super().read(samples)
