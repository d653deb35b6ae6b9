"""Effort as a share of the wearer's maximum: force where there is a sensor, and else EMG."""

from dataclasses import dataclass

import numpy as np

from myomix._base.arrays import Array, Counts, Mask
from myomix._base.native import lib
from myomix.core import envelopes, filters as design
from myomix.core.pipeline import filter_channels
from myomix.device.auxiliary.scale import AuxScale
from myomix.device.status import Status
from myomix.live.guided.guide import Gauge
from myomix.profile import Filters
from myomix.protocol import Protocol
from myomix.protocol.movement import Movement

RECENT_S = 0.75  # what a gauge reads: its window, and time for the notches to settle

_WINDOW_S = 0.25
_PEAK_QUANTILE = 0.9
_STEADY_SHARE = 0.6  # of a hold, at its end
_LEAST_MAXIMUM = 5  # times the amplitude at rest, so that noise does not fill a gauge
_SENSOR_SWING = 8  # times its noise, for a sensor to count as connected
_IDLE_FORCE, _IDLE_EMG = 0.05, 0.1
_IDLE_TOP = 0.25  # A gauge that should stay at zero is more sensitive.
_MOST_MISSING = 0.2
_LEAST_RISE = 1.5  # in power over rest, on the channel that rises most
_FAR_UNDER = 1 / 3  # of the target's low edge. EMG is too rough a measure to insist on more.


@dataclass(frozen=True)
class _Windows:
    """The `good` channels' power and the auxiliary inputs' mean, with a row for each 250 ms."""

    power: Array
    aux: Array


class EffortMeter:
    """Measures effort in `frames` of counts, with shape (n_samples, n_channels + n_aux)."""

    def __init__(self, protocol: Protocol, status: Status, scale: AuxScale, good: Mask) -> None:
        fs, aux = status.fs, status.aux
        self._protocol, self._window = protocol, round(_WINDOW_S * fs)
        self._good = good if good.any() else ~good
        filters = envelopes.FILTERS if status.has_envelopes else Filters()
        self._filters = design.dc_shift(filters, fs), design.design_filters(filters, fs)
        self._force_inputs = {
            index: sensor.name
            for index, sensor in enumerate(protocol.sensor[:aux])
            if sensor.kind == "force"
        }
        self._rest = np.ones(np.count_nonzero(self._good))
        self._zero, self._noise = np.zeros(aux), np.ones(aux)
        self._resolution = scale.resolution
        self._maxima: dict[str, _Windows] = {}

    def learn_rest(self, frames: Counts) -> None:
        windows = self._windows(frames)
        self._rest = np.maximum(np.median(windows.power, axis=0), 1e-9)
        self._zero = np.median(windows.aux, axis=0)
        aux = frames[:, len(self._good) :]
        spread = np.median(np.abs(aux - self._zero), axis=0) / 0.675  # MAD, scaled to an SD
        self._noise = np.maximum(spread, self._resolution / 2)  # A quiet one stays on one code.

    def learn_maximum(self, movement: Movement, frames: Counts) -> None:
        """Keep a movement's maximum voluntary contraction: of several rounds, the highest."""
        tries = [self._windows(frames)]
        if self._protocol.maximum_rounds > 1 and movement.name in self._maxima:
            tries.append(self._maxima[movement.name])

        def height(windows: _Windows) -> tuple[float, float]:
            self._maxima[movement.name] = windows
            index = self._force_input(movement)
            force = 0 if index is None else abs(self._swing(movement, index))
            return force, float(np.quantile(self._amplitude(windows.power), _PEAK_QUANTILE))

        self._maxima[movement.name] = max(tries, key=height)

    def sensor_faults(self, movement: Movement) -> list[str]:
        """Describe the sensors that did not time this movement's maximum as they should."""
        faults = []
        for index, sensor, way in self._protocol.timing(movement):
            if index >= len(self._zero):
                continue
            if not (swing := self._swing(movement, index)):
                faults.append(f"The sensor {sensor.name} did not move. Check it and its lead.")
            elif swing * way < 0:
                faults.append(
                    f"The sensor {sensor.name} went the other way than the protocol says for "
                    f"{movement.name}. Calibrate it with `myomix sensors`, or correct `timing` "
                    "in a copy of the protocol."
                )
        return faults

    def gauges(self, movement: Movement | None, recent: Counts, *, is_maximum: bool) -> list[Gauge]:
        """Give the gauges to show, from the last RECENT_S of frames."""
        now = self._windows(recent)
        power, aux = now.power[-1:], now.aux[-1]
        target = self._protocol.target(movement) if movement and not is_maximum else None
        own = self._force_input(movement) if movement else None
        gauges = []
        if not is_maximum and (own is not None or not movement):
            gauges = [
                Gauge(name, float(self._force(movement, index, aux[index])), target)
                if movement and index == own
                else Gauge(name, self._idle_force(index, aux[index]), (0, _IDLE_FORCE), _IDLE_TOP)
                for index, name in self._force_inputs.items()
                if self._range(index)
            ]
        band = target if movement else (0, _IDLE_EMG)
        return gauges or [Gauge("EMG", float(self._emg(movement, power)[0]), band)]

    def fault(self, movement: Movement, frames: Counts, *, is_maximum: bool) -> str | None:
        """Say why a hold cannot be used, or return None if it can."""
        if (frames[:, : len(self._good)][:, self._good] == lib.MX_MISSING).mean() > _MOST_MISSING:
            return "samples were lost"
        if movement.ignore:  # It may be as light and as unsteady as it is in life.
            return None
        windows = self._windows(frames)
        steady = slice(int(len(windows.power) * (1 - _STEADY_SHARE)), None)
        target = None if is_maximum else self._protocol.target(movement)
        if target and (index := self._force_input(movement)) is not None:
            force = np.median(self._force(movement, index, windows.aux[steady, index]))
            if not target[0] <= force <= target[1]:
                return f"the force was {force:.0%}, outside {target[0]:.0%} to {target[1]:.0%}"
            return None
        power = np.median(windows.power[steady], axis=0, keepdims=True)
        if (power / self._rest).max() < _LEAST_RISE:
            return "no effort was seen"
        if target and movement.name in self._maxima:
            effort = self._emg(movement, power)[0]
            if effort < _FAR_UNDER * target[0]:
                return f"the effort was {effort:.0%}, far under {target[0]:.0%}"
        return None

    def _windows(self, frames: Counts) -> _Windows:
        """Cut windows that end with the frames. Up to two are left for the filters to settle."""
        length = min(self._window, len(frames))
        count = len(frames) // length
        count -= min(2, count - 1, count * 2 // 3)
        channels = len(self._good)
        filtered = filter_channels(frames[:, :channels][:, self._good], *self._filters)
        power = np.square(filtered[-count * length :], dtype=np.float64).reshape(count, length, -1)
        aux = frames[-count * length :, channels:].reshape(count, length, len(self._zero))
        present = aux != lib.MX_MISSING
        means = ((aux - self._zero) * present).sum(axis=1) / np.maximum(present.sum(axis=1), 1)
        return _Windows(power.mean(axis=1), means + self._zero)

    def _amplitude(self, power: Array) -> Array:
        return np.asarray(np.sqrt(np.maximum((power - self._rest).sum(axis=1), 0)))

    def _emg(self, movement: Movement | None, power: Array) -> Array:
        """Give the RMS above rest as a share of the movement's maximum, or of the greatest."""
        own = self._maxima.get(movement.name) if movement else None
        peaks = [
            np.quantile(self._amplitude(maximum.power), _PEAK_QUANTILE)
            for maximum in ([own] if own else self._maxima.values())
        ]
        least = _LEAST_MAXIMUM * np.sqrt(self._rest.sum())
        return np.asarray(self._amplitude(power) / (max(peaks, default=0) or least))

    def _swing(self, movement: Movement, index: int) -> float:
        """Give a sensor's signed swing in a movement's maximum; 0 if it did not clearly move."""
        if movement.name not in self._maxima:
            return 0
        moved = self._maxima[movement.name].aux[:, index] - self._zero[index]
        swing = max(np.quantile(moved, [1 - _PEAK_QUANTILE, _PEAK_QUANTILE]), key=abs)
        return float(swing) if abs(swing) > _SENSOR_SWING * self._noise[index] else 0

    def _force_input(self, movement: Movement) -> int | None:
        inputs = (index for index, _, _ in self._protocol.timing(movement))
        forces = (index for index in inputs if index in self._force_inputs)
        return next((index for index in forces if self._swing(movement, index)), None)

    def _force(self, movement: Movement, index: int, aux: Array) -> Array:
        return np.asarray((aux - self._zero[index]) / self._swing(movement, index))

    def _range(self, index: int) -> float:
        own = (each for each in self._protocol.movement if self._force_input(each) == index)
        return max((abs(self._swing(each, index)) for each in own), default=0)

    def _idle_force(self, index: int, aux: float) -> float:
        return float(abs(aux - self._zero[index]) / self._range(index))
