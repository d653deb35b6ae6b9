"""The auxiliary inputs as recordings hold them: in the units that `myomix sensors` stored."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from myomix._base.arrays import Array, Counts
from myomix._base.native import lib
from myomix.core.counts import to_counts
from myomix.device.auxiliary.sensors import AuxSensor, in_units
from myomix.device.client import Device
from myomix.device.front_end import AUX_VOLTS_PER_COUNT, aux_volts

_VOLTS_PER_CODE: float = lib.MX_ADC_SPAN_MV / 1000 / (1 << lib.MX_ADC_BITS)


@dataclass(frozen=True)
class AuxScale:
    """The scale of auxiliary inputs: a count is `step` of its sensor's unit, or else of volts."""

    sensors: tuple[AuxSensor, ...]

    @classmethod
    def of(cls, device: Device) -> Self:
        front_end = device.front_end()
        return cls(front_end.sensors if front_end else (AuxSensor(),) * device.status().aux)

    @property
    def units(self) -> list[str]:
        return [sensor.unit for sensor in self.sensors]

    @property
    def step(self) -> float:
        """The size of a count. Twice the widest swing leaves room for removing cross-talk."""
        return AUX_VOLTS_PER_COUNT * (1 if self._is_plain else max(1, 2 * max(self._gains)))

    @property
    def resolution(self) -> Array:
        """The counts in one code of the board's converter, with shape (n_inputs,)."""
        return np.array([gain * _VOLTS_PER_CODE / self.step for gain in self._gains])

    def counts(self, aux: Counts) -> Counts:
        """Convert a stream's auxiliary counts, of shape (n_samples, n_inputs), to this scale."""
        if self._is_plain:
            return aux
        return to_counts(in_units(aux_volts(aux), self.sensors), self.step)

    @property
    def _is_plain(self) -> bool:
        return set(self.sensors) <= {AuxSensor()}

    @property
    def _gains(self) -> list[float]:
        return [max(map(abs, sensor.per_volt)) for sensor in self.sensors]
