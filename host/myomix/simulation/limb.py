"""The limb at work: each muscle's activation in, potentials on the skin out."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from myomix._base.arrays import Array, Indices
from myomix.simulation.firing import FibreFatigue, Pool
from myomix.simulation.potentials import Potentials, Single

if TYPE_CHECKING:
    from myomix.simulation.arm import Arm

_TICK_S = 0.004  # The neurons look at their drive this often; they fire at any sample.
_SPARE_S = 0.1
_SPEED_STEPS = 100  # Tiring fibres get new potentials at each hundredth of their velocity.
_AS_DRAWN = 0.3  # The activation at which a muscle lies where the anatomy has it.


class LimbActivity(NamedTuple):
    skin: Array  # (n_samples, n_channels), in microvolts
    signals: Array  # (n_samples, n_muscles), in microvolts
    speeds: Array  # (n_samples, n_muscles), as shares of the fresh conduction velocity
    firings: Indices  # rows of sample, muscle and unit


class Limb:
    """Sums the motor units' potentials. Any division into blocks gives the same samples."""

    def __init__(self, arm: "Arm", potentials: Potentials, random: np.random.Generator) -> None:
        self._potentials, fs, endurance_s = potentials, arm.fs, arm.endurance_s
        muscles, self._sliding = len(potentials.units), arm.sliding
        self._tick = max(1, round(_TICK_S * fs))
        tick_s = self._tick / fs
        self._pools = [Pool(len(units.fibres), tick_s, random) for units in potentials.units]
        self._fatigue = FibreFatigue(muscles, tick_s, endurance_s) if endurance_s else None
        self._shapes: dict[int, tuple[float, Single, Single]] = {}
        self._speeds = np.ones((1, muscles))
        self._skin: Single = np.zeros((0, arm.channels), np.float32)
        self._signals: Array = np.zeros((0, muscles))
        self._sample, self._spare = 0, round(_SPARE_S * fs)

    def step(self, activation: Array, stretch: Array) -> LimbActivity:
        """Advance by activations from 0 to 1 and the joints' stretch, as (n_samples, n_muscles)."""
        samples, first = len(activation), -self._sample % self._tick
        drive = activation[first :: self._tick]
        # A tendon gives most at first, so a belly has come most of its way at a moderate effort.
        slack = 1 - np.tanh(drive / _AS_DRAWN) / np.tanh(1)
        slides = self._sliding * (slack + stretch[first :: self._tick])
        speeds = np.ones_like(drive)
        if self._fatigue:
            speeds = np.rint(self._fatigue.speeds(drive) * _SPEED_STEPS) / _SPEED_STEPS
        self._make_room(samples)
        firings = [np.zeros((0, 3), np.int64)]
        for muscle, pool in enumerate(self._pools):
            ticks, early, units = pool.fire(drive[:, muscle])
            if not len(units):
                continue
            starts = first + (ticks + 1) * self._tick - 1 - (early * self._tick).astype(np.int64)
            fired_at, slid = speeds[ticks, muscle], slides[ticks, muscle]
            for speed in sorted(set(fired_at.tolist()), reverse=True):
                chosen = fired_at == speed
                self._add(muscle, speed, starts[chosen], units[chosen], slid[chosen])
            firings.append(np.array([self._sample + starts, [muscle] * len(units), units]).T)
        fired = np.concatenate(firings)
        speeds = np.vstack([self._speeds[-1], speeds])
        activity = LimbActivity(
            self._skin[:samples].astype(np.float64),
            self._signals[:samples].copy(),
            speeds[(np.arange(samples) - first) // self._tick + 1],
            fired[np.lexsort(fired.T[::-1])],
        )
        self._skin, self._signals = self._skin[samples:], self._signals[samples:]
        self._speeds, self._sample = speeds, self._sample + samples
        return activity

    def _add(self, muscle: int, speed: float, starts: Indices, units: Indices, slid: Array) -> None:
        if muscle not in self._shapes or self._shapes[muscle][0] != speed:
            self._shapes[muscle] = (speed, *self._potentials.of(muscle, speed))
        _, shapes, true_shapes = self._shapes[muscle]
        count, terms, length, channels = shapes.shape
        self._make_room(int(starts.max()) + length)
        skin, flat = self._skin.reshape(-1), shapes.reshape(count, terms, -1)
        weights = np.vander(slid, terms, increasing=True).astype(np.float32)
        for at, unit, own in zip(
            (starts * channels).tolist(), units.tolist(), weights, strict=True
        ):
            under = skin[at : at + length * channels]
            under += own.dot(flat[unit])
        places = (starts[:, None] + np.arange(length)).ravel()
        signal = self._signals[:, muscle]
        signal += np.bincount(places, true_shapes[units].ravel(), len(signal))

    def _make_room(self, samples: int) -> None:
        if (more := samples - len(self._skin)) > 0:
            more += self._spare  # So that short blocks seldom copy.
            self._skin = np.pad(self._skin, ((0, more), (0, 0)))
            self._signals = np.pad(self._signals, ((0, more), (0, 0)))
