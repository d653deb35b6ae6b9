"""Load cells and dynamometers, by regression on known loads."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

from myomix._base import units
from myomix._base.arrays import Array, Indices
from myomix._base.files import StrPath
from myomix._base.native import lib
from myomix._base.tidy import Columns
from myomix.device import Device
from myomix.device.auxiliary.sensors import AuxSensor, in_units
from myomix.errors import InputError, warn
from myomix.formats.tables.parsing import read_table
from myomix.live.sensors.board import capture

_NEWTONS = {"n": 1.0, "kg": 9.81, "g": 0.00981}
_READING_S = 1.0
_LEAST_R2 = 0.5
_MOST_CROSSTALK = 0.5
_LARGE_ERROR = 0.05  # of the greatest load
_COLUMN = re.compile(r"(input|force|load|aux([0-9]))(?:[ _(\[]+([^\])]*)[\])]?)?")
_EXAMPLE = "Its columns are input, force_N, and aux0_V, aux1_V and so on."


class Loads(NamedTuple):
    """Readings under known loads: the input whose axis was loaded, the load, and the volts."""

    inputs: Indices
    newtons: Array
    volts: Array  # readings x inputs; NaN for an input that was not read

    @property
    def table(self) -> Columns:
        """The readings as `read_loads` takes them."""
        read = np.flatnonzero(~np.isnan(self.volts).all(axis=0))
        volts = {f"aux{index}_V": self.volts[:, index].round(6) for index in read}
        return {"input": self.inputs, "force_N": self.newtons, **volts}


class LoadRegression(NamedTuple):
    volts_per_newton: float
    offset_v: float
    r2: float
    worst_residual_v: float


@dataclass(frozen=True)
class Axis:
    """One axis's regressions: of all loads, and of each direction in which it was loaded.

    Attributes:
        crosstalk: what each other input reads, in volts per newton on this axis.
        worst_error_n: of the stored calibration, for a load that was left out of its fit.
    """

    input: int
    whole: LoadRegression
    negative: LoadRegression | None
    positive: LoadRegression | None
    crosstalk: dict[int, float]
    worst_error_n: float | None
    sensor: AuxSensor


def newtons_of(value: float, unit: str) -> float:
    if unit.casefold() not in _NEWTONS:
        raise InputError(f"A load cannot be in {unit!r}. Give it in N, kg or g.")
    return value * _NEWTONS[unit.casefold()]


def measure_volts(device: Device, inputs: Sequence[int]) -> Array:
    """Average each auxiliary input's volts over a second; NaN for those not among `inputs`."""
    volts = np.nanmean(capture(device, _READING_S).aux_v, axis=0)
    return np.where(np.isin(np.arange(len(volts)), inputs), volts, np.nan)


def read_loads(path: StrPath) -> Loads:
    """Read a table of `input`, `force_N` (or `force_kg`) and `aux0_V`, `aux1_V` and so on."""
    table = read_table(str(path))
    columns: dict[str, Array] = {}
    layout = table.layout
    for index, (name, stated) in enumerate(zip(layout.names, layout.units, strict=True)):
        if found := _COLUMN.fullmatch(name.strip().casefold()):
            key = "force" if found[1] == "load" else found[1]
            if key in columns or index in table.words:
                raise InputError(f"{path} has {name} twice, or words in it. {_EXAMPLE}")
            columns[key] = table.values[:, index] * _factor(key, found[3] or stated, path)
    read = [index for index in range(lib.MX_MAX_AUX) if f"aux{index}" in columns]
    if "force" not in columns or not read or (len(read) > 1 and "input" not in columns):
        raise InputError(f"{path} is not a table of loads. {_EXAMPLE}")
    newtons = columns["force"]
    inputs = columns.get("input", np.full(len(newtons), read[0]))
    volts = np.full((len(newtons), max(read) + 1), np.nan)
    volts[:, read] = np.column_stack([columns[f"aux{index}"] for index in read])
    filled = ~np.isnan(np.column_stack([newtons, volts])).all(axis=1)
    for row in np.flatnonzero(filled):
        if inputs[row] not in read or np.isnan(newtons[row] + volts[row, int(inputs[row])]):
            raise InputError(
                f"Reading {row + 1} of {path} lacks its input, its load or that input's volts. "
                "Fill it in, or delete it."
            )
    return Loads(inputs[filled].astype(int), newtons[filled], volts[filled])


def _factor(key: str, unit: str, path: StrPath) -> float:
    if key == "input":
        return 1.0
    if key == "force" and unit:
        return newtons_of(1, unit)
    if key == "force" or not (factor := units.volts(unit)):
        raise InputError(f"{path} gives no known unit for {key}. {_EXAMPLE}")
    return factor


def fit_axes(loads: Loads) -> list[Axis]:
    """Fit each loaded axis by least squares. Raises InputError if one does not follow its loads."""
    inputs = np.unique(loads.inputs).tolist()
    if not inputs:
        raise InputError("There are no loads. Give at least three for each sensor.")
    for index in inputs:
        _check(loads, index)
    axes = []
    for index, sensor in zip(inputs, _sensors(loads, inputs), strict=True):
        own = loads.inputs == index
        newtons, volts = loads.newtons[own], loads.volts[own]
        negative, positive = (
            _line(newtons[side], volts[side, index]) for side in (newtons <= 0, newtons >= 0)
        )
        error = _worst_error(loads, inputs, index)
        if error is not None and error > _LARGE_ERROR * np.abs(newtons).max():
            warn(
                f"Input {index} misjudges a load by up to {error:.2g} N. Check that nothing rubs "
                "or slips and that the amplifier is warm, or load it again."
            )
        whole = _line(newtons, volts[:, index])
        assert whole
        axes.append(Axis(index, whole, negative, positive, _crosstalk(loads, index), error, sensor))
    return axes


def _line(newtons: Array, volts: Array) -> LoadRegression | None:
    known = ~np.isnan(volts)
    if len(set(newtons[known])) < 2:
        return None
    if np.ptp(volts[known]) == 0:
        return LoadRegression(0.0, float(volts[known][0]), 0.0, 0.0)
    slope, offset, r, *_ = stats.linregress(newtons[known], volts[known])
    residuals = volts[known] - slope * newtons[known] - offset
    return LoadRegression(float(slope), float(offset), float(r**2), float(np.abs(residuals).max()))


def _check(loads: Loads, index: int) -> None:
    own = loads.inputs == index
    line = _line(loads.newtons[own], loads.volts[own, index])
    if line is None or len(set(loads.newtons[own])) < 3:
        raise InputError(f"Input {index} has under three different loads. Give it more, and 0.")
    if line.r2 < _LEAST_R2:
        raise InputError(
            f"Input {index} does not follow its loads (R squared {line.r2:.2f}). Check that the "
            "sensor is on that input, and that loads in the other direction are negative."
        )
    for other, slope in _crosstalk(loads, index).items():
        if abs(slope) > abs(line.volts_per_newton) * _MOST_CROSSTALK:
            raise InputError(
                f"Loading input {index} moves input {other} by {slope / line.volts_per_newton:.0%} "
                "as much. Check that the load lies along the axis, and the inputs' order."
            )


def _crosstalk(loads: Loads, index: int) -> dict[int, float]:
    own = loads.inputs == index
    lines = {i: _line(loads.newtons[own], volts) for i, volts in enumerate(loads.volts[own].T)}
    return {i: line.volts_per_newton for i, line in lines.items() if line and i != index}


def _sensors(loads: Loads, inputs: Sequence[int]) -> list[AuxSensor]:
    """Fit each axis two slopes that meet at no load, and the weights that undo cross-talk."""
    zeros, slopes = [], []
    mixing = np.eye(lib.MX_MAX_AUX)
    for index in inputs:
        own = loads.inputs == index
        newtons, volts = loads.newtons[own], loads.volts[own, index]
        overall, zero = np.polyfit(newtons, volts, 1)
        pair = [overall, overall]
        if newtons.min() < 0 < newtons.max():
            design = np.column_stack([newtons.clip(max=0), newtons.clip(min=0), newtons * 0 + 1])
            *pair, zero = np.linalg.lstsq(design, volts)[0]
        if pair[0] * pair[1] <= 0:
            raise InputError(
                f"Input {index} moves the same way in both directions, or only in one. "
                "Check the signs of the loads, or give one direction only."
            )
        zeros.append(zero)
        slopes.append(pair if overall > 0 else pair[::-1])
        for other, slope in _crosstalk(loads, index).items():
            mixing[other, index] = slope / overall * (other in inputs)
    return [
        AuxSensor("force", zero, (1 / below, 1 / above), tuple(weights))
        for zero, (below, above), weights in zip(
            zeros, slopes, np.linalg.inv(mixing)[list(inputs)], strict=True
        )
    ]


def _worst_error(loads: Loads, inputs: Sequence[int], index: int) -> float | None:
    """Give the worst error in newtons when each load, with its repetitions, is left out in turn."""
    own = loads.inputs == index
    errors = []
    for load in set(loads.newtons[own]):
        hidden = own & (loads.newtons == load)
        try:
            others = Loads(loads.inputs[~hidden], loads.newtons[~hidden], loads.volts[~hidden])
            fitted = _sensors(others, inputs)
        except InputError:
            return None
        sensors = [AuxSensor()] * loads.volts.shape[1]
        for at, sensor in zip(inputs, fitted, strict=True):
            sensors[at] = sensor
        unread = [sensor.zero_v for sensor in sensors]
        volts = np.where(np.isnan(loads.volts[hidden]), unread, loads.volts[hidden])
        errors.append(np.abs(in_units(volts, sensors)[:, index] - load).max())
    return float(max(errors))
