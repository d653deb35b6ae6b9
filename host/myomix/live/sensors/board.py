"""Reading a board's inputs, and storing its sensors' calibrations on it."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from myomix._base.arrays import Array, Counts
from myomix.device import Device, FrontEnd
from myomix.device.auxiliary.sensors import AuxSensor
from myomix.device.front_end import aux_volts
from myomix.errors import InputError, option

_LONGEST_S = 120


class Capture(NamedTuple):
    counts: Counts  # samples x channels
    aux_v: Array  # samples x auxiliary inputs


def front_end_of(device: Device) -> FrontEnd:
    if (found := device.front_end()) is None:
        raise InputError(f"The device on {device.port} is virtual. Only a board has sensors.")
    return found


def capture(device: Device, duration: float) -> Capture:
    """Read `duration` seconds of samples or a little more, without those that are lost."""
    if not 0 < duration <= _LONGEST_S:
        raise InputError(f"{option('duration')} is {duration:g}. Give up to {_LONGEST_S} seconds.")
    left, chunks = duration * device.status().fs, []
    with device.stream(raw=True, levels=False, events=False) as stream:
        while left > 0:
            chunks.append(next(stream))
            left -= len(chunks[-1].raw)
    aux = np.vstack([chunk.aux for chunk in chunks])
    return Capture(np.vstack([chunk.raw for chunk in chunks]), aux_volts(aux))


def check_inputs(device: Device, inputs: Iterable[int]) -> None:
    count = front_end_of(device).aux
    if wrong := [index for index in inputs if not 0 <= index < count]:
        raise InputError(
            f"The board has {count} auxiliary inputs, counted from 0, so no input {wrong[0]}. "
            "Add more with `myomix configure --aux N`."
        )


def store_sensors(device: Device, fitted: Mapping[int, AuxSensor]) -> None:
    """Replace the calibrations of these auxiliary inputs, and keep the others."""
    check_inputs(device, fitted)
    end = front_end_of(device)
    sensors = tuple(fitted.get(index, held) for index, held in enumerate(end.sensors))
    device.configure(end.changed(sensors=sensors))
