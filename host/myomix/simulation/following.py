"""A simulated wearer who follows whatever cues a guided calibration gives."""

import zlib
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from myomix._base.arrays import Array
from myomix._base.names import find_name
from myomix.errors import InputError
from myomix.protocol import Protocol
from myomix.recording import IGNORE, REST, Recording
from myomix.simulation.arm import GESTURES, Arm, routine
from myomix.simulation.instruments import VOLTS_PER_NEWTON
from myomix.simulation.movements import Activations, Repertoire

_ZERO_FORCE_V = 1.65
_MADE_UP_MUSCLES = 3


class Follower:
    """An arm that follows live cues. With a protocol, it wears that protocol's sensors too."""

    def __init__(self, arm: Arm, protocol: Protocol | None = None) -> None:
        self._arm = arm
        try:
            self._session = arm.wear(protocol, seed=1)
        except InputError:
            if protocol and protocol.sensor:
                raise
            protocol, self._session = None, arm.wear(seed=1)  # Its movements are made up.
        self._protocol = protocol
        self._is_force = np.array([each.kind == "force" for each in self._session.sensors], bool)

    def practice(self) -> tuple[Recording, Array]:
        """Give EMG and sensor volts to loop while no one cues. Whole seconds keep hum smooth."""
        names = list(self._protocol.movement_names if self._protocol else GESTURES)
        cues = routine(names, hold_s=2, rest_s=1.5, lead_s=2 + len(names) % 2 / 2)
        recording, aux, _ = self._arm.simulate(cues, self._protocol)
        return recording, self._volts(aux)

    def cue(self, name: str, effort: float, muscles: Mapping[str, float]) -> None:
        if find_name(name, (REST, IGNORE)) or (self._protocol and self._protocol.find(name)):
            self._session.cue(name, of_maximum=effort)
        else:
            self._session.cue(self._activations(name, muscles), of_maximum=effort)

    def read(self, samples: int) -> tuple[Array, Array]:
        block = self._session.read(samples)
        return block.emg, self._volts(block.aux)

    def _activations(self, name: str, muscles: Mapping[str, float]) -> Activations:
        """Choose the muscles named, or those of the gesture of that name, or a few at random."""
        if any((named := self._in_limb(muscles)).values()):
            return named
        with suppress(InputError):
            if usual := self._in_limb(Repertoire.of(None).find(name).activations):
                return usual
        random = np.random.default_rng(zlib.crc32(name.casefold().encode()))
        chosen = random.permutation(list(self._arm.limb.muscles))[:_MADE_UP_MUSCLES]
        return dict.fromkeys(chosen.tolist(), 1.0)

    def _in_limb(self, muscles: Mapping[str, float]) -> Activations:
        return {name: share for name, share in muscles.items() if self._arm.limb.has(name)}

    def _volts(self, aux: Array) -> Array:
        return np.where(self._is_force, _ZERO_FORCE_V + VOLTS_PER_NEWTON * aux, aux)
