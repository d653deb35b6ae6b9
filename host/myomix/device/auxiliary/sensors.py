"""What is on a board's auxiliary inputs, and their volts as newtons or as percent of a bend."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from myomix._base.arrays import Array
from myomix._base.native import lib
from myomix.errors import InputError

SensorKind = Literal["volts", "force", "flex"]

_UNITS: dict[SensorKind, str] = {"volts": "V", "force": "N", "flex": "%"}
_WEIGHT_ONE: int = 1 << lib.MX_AUX_WEIGHT_BITS
_INPUTS: int = lib.MX_MAX_AUX
_MOST_PER_VOLT = 1e6


@dataclass(frozen=True)
class AuxSensor:
    """One input's calibration, rounded as the board stores it. The defaults leave it in volts.

    Attributes:
        zero_v: the reading with no load, or of a straight joint.
        per_volt: units in one volt, below that reading and above it.
        weights: how much of each input's swing belongs to this sensor, which cancels cross-talk.
            With none, it is its own input's alone.
    """

    kind: SensorKind = "volts"
    zero_v: float = 0.0
    per_volt: tuple[float, float] = (1.0, 1.0)
    weights: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        sizes = abs(self.zero_v) / 100, *(abs(gain) / _MOST_PER_VOLT for gain in self.per_volt)
        if not all(size < 1 for size in (*sizes, *(abs(w) / 1.999 for w in self.weights))):
            raise InputError(
                "The sensor is too insensitive, or its cross-talk too large, for the board to "
                "store. Check its wiring and its amplifier, and calibrate again."
            )
        weights = (*self.weights, *[0.0] * _INPUTS)[:_INPUTS] if any(self.weights) else ()
        self.__dict__.update(
            zero_v=round(self.zero_v * 1e6) / 1e6,
            per_volt=tuple(round(gain * 1000) / 1000 for gain in self.per_volt),
            weights=tuple(round(weight * _WEIGHT_ONE) / _WEIGHT_ONE for weight in weights),
        )

    @property
    def unit(self) -> str:
        return _UNITS[self.kind]


def in_units(volts: Array, sensors: Sequence[AuxSensor]) -> Array:
    """Convert volts, (n_samples, n_inputs), to units. NaN reaches only sensors that weigh it."""
    swings = volts - [sensor.zero_v for sensor in sensors]
    values = np.empty_like(swings)
    for index, sensor in enumerate(sensors):
        weights = np.array(sensor.weights or np.eye(_INPUTS)[index])[: len(sensors)]
        swing = swings[:, weights != 0] @ weights[weights != 0]
        values[:, index] = swing * np.where(swing < 0, *sensor.per_volt)
    return values


def to_members(sensors: Sequence[AuxSensor]) -> dict[str, list[int]]:
    """Give the sensors as the members of an mx_front_end."""
    rows = [sensor.weights or (0,) * _INPUTS for sensor in sensors]
    return {
        "aux_kind": [get_args(SensorKind).index(sensor.kind) for sensor in sensors],
        "aux_zero_uv": [round(sensor.zero_v * 1e6) for sensor in sensors],
        "aux_milligain": [round(gain * 1000) for sensor in sensors for gain in sensor.per_volt],
        "aux_weight": [round(weight * _WEIGHT_ONE) for row in rows for weight in row],
    }


def from_members(stored: Any) -> tuple[AuxSensor, ...]:
    kinds = dict(enumerate(get_args(SensorKind)))
    gains = np.reshape(list(stored.aux_milligain), (_INPUTS, 2)) / 1000
    weights = np.reshape(list(stored.aux_weight), (_INPUTS, _INPUTS)) / _WEIGHT_ONE
    return tuple(
        AuxSensor(kind, stored.aux_zero_uv[i] / 1e6, tuple(gains[i]), tuple(weights[i]))
        if (kind := kinds.get(stored.aux_kind[i], "volts")) != "volts"
        else AuxSensor()
        for i in range(stored.aux)
    )
