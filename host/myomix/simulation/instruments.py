"""What lies between the limb and the numbers: contact, hum, noise, and force and flex sensors."""

from collections.abc import Sequence

import numpy as np

from myomix._base.arrays import Array
from myomix.protocol import Sensor
from myomix.simulation.artefacts import Artefact, knock, spike, step
from myomix.simulation.wearer import Lag, Wander

VOLTS_PER_NEWTON = 0.018  # The thumb study's dynamometer.

_GAIN_SD = 0.05
_NOISE_SD = 0.25
_REFERENCE_NOISE = 0.5  # Of a channel's own; all monopolar channels share it.
_HARMONICS = ((1, 1.0), (3, 0.05), (5, 0.01))

_ARTEFACT_UV = (50, 10_000)
_SHAPES = (spike, knock, step)

_STRONGEST_N = (60.0, 0.25)  # The median, and the SD of its logarithm.
_TWITCH_S, _JOINT_S = 0.04, 0.07
_OFF_AXIS_SD = 0.05
_FORCE_NOISE_N, _FORCE_DRIFT_N = 0.05, 0.1
_FLEX_REST_V, _FLEX_SWING_V, _FLEX_NOISE_V, _FLEX_DRIFT_V = 2.2, 0.8, 0.004, 0.04
_FULL_POSE = 0.1  # An unloaded joint is near its stop at this share of the maximum.
_DRIFT_S = 10.0


class Amplifier:
    """`contact` fixes what lasts while the band is on, and `random` this run's noise."""

    def __init__(
        self,
        channels: int,
        fs: float,
        mains_hz: float,
        *,
        noise_uv: float,
        hum_uv: float,
        offset_uv: float,
        has_reference: bool,
        contact: np.random.Generator,
        random: np.random.Generator,
    ) -> None:
        self._random, self._cycles_per_sample = random, mains_hz / fs
        self._gains = contact.lognormal(0, _GAIN_SD, channels)
        self._noise_uv = noise_uv * contact.lognormal(0, _NOISE_SD, channels)
        self._reference_uv = noise_uv * _REFERENCE_NOISE * has_reference
        self._offsets = offset_uv * contact.uniform(-1, 1, channels)
        self._hum = hum_uv * contact.lognormal(0, 0.5, channels)
        self._lags = contact.normal(0, 0.3, channels)
        self._sample = 0

    def read(self, skin: Array) -> Array:
        """Samples x channels, in microvolts."""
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

    def __init__(
        self, channels: int, fs: float, every_s: float | None, random: np.random.Generator
    ) -> None:
        self._channels, self._fs, self._every_s, self._random = channels, fs, every_s, random
        self._under_way: list[tuple[int, Array, Array]] = []
        self._sample, self._next = 0, self._gap()

    def _gap(self) -> float:
        return self._random.exponential(self._every_s * self._fs) if self._every_s else np.inf

    def add(self, emg: Array) -> tuple[Artefact, ...]:
        """Spoil the next samples in place, and say what began in them."""
        random, fs, began = self._random, self._fs, []
        while self._next < self._sample + len(emg):
            start, shape = int(self._next), _SHAPES[random.integers(len(_SHAPES))]
            wave = shape(random, fs) * np.exp(random.uniform(*np.log(_ARTEFACT_UV)))
            sizes = random.uniform(0.5, 1, self._channels) * random.choice([-1, 1])
            if random.random() > 1 / 3:
                sizes *= np.arange(self._channels) == random.integers(self._channels)
            self._under_way.append((start, wave, sizes))
            reached = tuple(np.flatnonzero(sizes).tolist())
            began.append(Artefact(shape.__name__, start / fs, len(wave) / fs, reached))
            self._next += self._gap()
        for start, wave, sizes in self._under_way:
            rows = emg[max(0, start - self._sample) :]
            part = wave[max(0, self._sample - start) :][: len(rows)]
            rows[: len(part)] += np.outer(part, sizes)
        self._sample += len(emg)
        self._under_way = [way for way in self._under_way if way[0] + len(way[1]) > self._sample]
        return tuple(began)


class Sensors:
    """Load cells read newtons, and flex sensors volts. `person` fixes strength and range."""

    def __init__(
        self,
        sensors: Sequence[Sensor],
        fs: float,
        person: np.random.Generator,
        random: np.random.Generator,
    ) -> None:
        count = len(sensors)
        self._is_force = np.array([sensor.kind == "force" for sensor in sensors], bool)
        # For the two ways of each sensor.
        self._newtons = _STRONGEST_N[0] * person.lognormal(0, _STRONGEST_N[1], (2, count))
        self._volts = _FLEX_SWING_V * person.lognormal(0, 0.15, (2, count))
        off_axis = person.normal(0, _OFF_AXIS_SD, (count, count)) * (1 - np.eye(count))
        self._spill = np.eye(count) + off_axis * np.equal.outer(self._is_force, self._is_force)
        self._twitch = Lag(_TWITCH_S, fs, np.zeros(count))
        self._joint = Lag(_JOINT_S, fs, np.zeros(count))
        self._random, drift = random.spawn(2)
        self._drift = Wander(count, _DRIFT_S, fs, drift)

    def read(self, pulls: Array) -> Array:
        """From samples x sensors of signed shares of the maximum."""
        force = self._twitch(pulls @ self._spill)
        bend = self._joint(np.tanh(pulls / _FULL_POSE) @ self._spill)
        drift, noise = self._drift(len(pulls)), self._random.standard_normal(pulls.shape)
        newtons = force * np.where(force > 0, *self._newtons)
        newtons += _FORCE_DRIFT_N * drift + _FORCE_NOISE_N * noise
        volts = _FLEX_REST_V + bend * np.where(bend > 0, *self._volts)
        volts += _FLEX_DRIFT_V * drift + _FLEX_NOISE_V * noise
        return np.where(self._is_force, newtons, volts)
