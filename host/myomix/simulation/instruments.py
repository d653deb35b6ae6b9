"""What lies between the limb and the numbers: contact, hum, noise, and force and flex sensors."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from myomix._base.arrays import Array
from myomix.protocol import Sensor
from myomix.simulation.artefacts import TRANSIENT_SHAPES, TRANSIENTS, Artefact
from myomix.simulation.wearer import Lag, Wander

if TYPE_CHECKING:
    from myomix.simulation.arm import Arm

VOLTS_PER_NEWTON = 0.018  # The thumb study's dynamometer.

_GAIN_SD = 0.05
_NOISE_SD = 0.25
_REFERENCE_NOISE = 0.5  # Of a channel's own; all monopolar channels share it.
_HARMONICS = ((1, 1.0), (3, 0.05), (5, 0.01))

_ARTEFACT_UV = (50, 10_000)

_STRONGEST_N = (60.0, 0.25)  # The median, and the SD of its logarithm.
_TWITCH_S, _JOINT_S = 0.04, 0.07
_OFF_AXIS_SD = 0.05
_FORCE_NOISE_N, _FORCE_DRIFT_N = 0.05, 0.1
_FLEX_REST_V, _FLEX_SWING_V, _FLEX_NOISE_V, _FLEX_DRIFT_V = 2.2, 0.8, 0.004, 0.04
_FULL_POSE = 0.1  # An unloaded joint is near its stop at this share of the maximum.
_DRIFT_S = 10.0


class Amplifier:
    """Each channel's gain, offset and hum, which last for a wearing, and noise from `random`."""

    def __init__(self, arm: "Arm", random: np.random.Generator) -> None:
        contact, channels = np.random.default_rng([arm.seed, 5, arm.wearing]), arm.channels
        self._random, self._cycles_per_sample = random, arm.mains_hz / arm.fs
        self._gains = contact.lognormal(0, _GAIN_SD, channels)
        self._noise_uv = arm.noise_uv * contact.lognormal(0, _NOISE_SD, channels)
        self._reference_uv = 0 if arm.bipolar else arm.noise_uv * _REFERENCE_NOISE
        self._offsets = arm.offset_uv * contact.uniform(-1, 1, channels)
        self._hum = arm.hum_uv * contact.lognormal(0, 0.5, channels)
        self._lags = contact.normal(0, 0.3, channels)
        self._sample = 0

    def read(self, skin: Array) -> Array:
        """Measure the skin's potentials, in microvolts with shape (n_samples, n_channels)."""
        noise = self._random.standard_normal((len(skin), skin.shape[1] + 1))
        read = skin * self._gains + self._offsets
        read += noise[:, 1:] * self._noise_uv + noise[:, :1] * self._reference_uv
        phase = 2 * np.pi * self._cycles_per_sample * (self._sample + np.arange(len(skin)))
        for order, size in _HARMONICS:
            if order * self._cycles_per_sample < 0.5:
                waves = np.c_[np.sin(order * phase), np.cos(order * phase)]
                lags = order * self._lags
                read += waves @ (size * self._hum * np.array([np.cos(lags), np.sin(lags)]))
        self._sample += len(skin)
        return np.asarray(read)


class Disturbances:
    """Spikes, knocks and steps at random times. One in three reaches every channel."""

    def __init__(self, arm: "Arm", random: np.random.Generator) -> None:
        self._arm, self._random = arm, random
        self._under_way: list[tuple[int, Array, Array]] = []
        self._sample, self._next = 0, self._gap()

    def _gap(self) -> float:
        every_s = self._arm.artefact_every_s
        return self._random.exponential(every_s * self._arm.fs) if every_s else np.inf

    def add(self, emg: Array) -> tuple[Artefact, ...]:
        """Add artefacts to the next samples in place, and list those that began in them."""
        random, fs, channels, began = self._random, self._arm.fs, self._arm.channels, []
        while self._next < self._sample + len(emg):
            start, kind = int(self._next), TRANSIENTS[random.integers(len(TRANSIENTS))]
            wave = TRANSIENT_SHAPES[kind](random, fs) * np.exp(
                random.uniform(*np.log(_ARTEFACT_UV))
            )
            sizes = random.uniform(0.5, 1, channels) * random.choice([-1, 1])
            if random.random() > 1 / 3:
                sizes *= np.arange(channels) == random.integers(channels)
            self._under_way.append((start, wave, sizes))
            reached = tuple(np.flatnonzero(sizes).tolist())
            began.append(Artefact(kind, start / fs, len(wave) / fs, reached))
            self._next += self._gap()
        for start, wave, sizes in self._under_way:
            rows = emg[max(0, start - self._sample) :]
            part = wave[max(0, self._sample - start) :][: len(rows)]
            rows[: len(part)] += np.outer(part, sizes)
        self._sample += len(emg)
        self._under_way = [way for way in self._under_way if way[0] + len(way[1]) > self._sample]
        return tuple(began)


class Sensors:
    """Load cells in newtons and flex sensors in volts. The arm's seed fixes its strength."""

    def __init__(self, arm: "Arm", sensors: Sequence[Sensor], random: np.random.Generator) -> None:
        person, count, fs = np.random.default_rng([arm.seed, 6]), len(sensors), arm.fs
        self._is_force = np.array([sensor.kind == "force" for sensor in sensors], bool)
        # Each sensor has one scale for each of its two directions.
        self._newtons = _STRONGEST_N[0] * person.lognormal(0, _STRONGEST_N[1], (2, count))
        self._volts = _FLEX_SWING_V * person.lognormal(0, 0.15, (2, count))
        off_axis = person.normal(0, _OFF_AXIS_SD, (count, count)) * (1 - np.eye(count))
        self._crosstalk = np.eye(count) + off_axis * np.equal.outer(self._is_force, self._is_force)
        self._twitch = Lag(_TWITCH_S, fs, np.zeros(count))
        self._joint = Lag(_JOINT_S, fs, np.zeros(count))
        self._random, drift = random.spawn(2)
        self._drift = Wander(count, _DRIFT_S, fs, drift)

    def read(self, loads: Array) -> Array:
        """Measure signed shares of the maximum effort, with shape (n_samples, n_sensors)."""
        force = self._twitch(loads @ self._crosstalk)
        bend = self._joint(np.tanh(loads / _FULL_POSE) @ self._crosstalk)
        drift, noise = self._drift(len(loads)), self._random.standard_normal(loads.shape)
        newtons = force * np.where(force > 0, *self._newtons)
        newtons += _FORCE_DRIFT_N * drift + _FORCE_NOISE_N * noise
        volts = _FLEX_REST_V + bend * np.where(bend > 0, *self._volts)
        volts += _FLEX_DRIFT_V * drift + _FLEX_NOISE_V * noise
        return np.where(self._is_force, newtons, volts)
