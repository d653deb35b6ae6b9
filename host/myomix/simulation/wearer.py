"""The person: cues in, activations out, late and never twice the same."""

import zlib
from dataclasses import dataclass

import numpy as np
from scipy import signal

from myomix._base.arrays import Array
from myomix.simulation.anatomy import Anatomy
from myomix.simulation.movements import Action

_RISE_S = 0.03
_BRACING = 0.15  # Every muscle works at least at this share of the hardest worked one.
_HABIT_SD = 0.15  # Of each muscle's share in a movement, between people.
_EFFORT_SD = 0.05  # Of a whole repetition.
_STYLE_SD = 0.08  # Of each muscle's share, between repetitions.
_WANDER_S = 0.8
_SHARED_WANDER_SD, _OWN_WANDER_SD = 0.06, 0.09  # During a hold.
_TONE = 0.012  # The activation at rest: an arm that is held up is never silent.
_TENSION_SD = 0.3  # Of the logarithm of the whole limb's tone, between people.
_OWN_SD = 0.5  # Of the logarithms of a muscle's tone and bracing, between people.
_NEVER = 1 << 62


class Lag:
    """A first-order low-pass on columns, which carries on from block to block."""

    def __init__(self, time_s: float, fs: float, start: Array) -> None:
        self._pole = float(np.exp(-1 / (time_s * fs)))
        self._state = self._pole * start[None]
        self.noise_gain = float(np.sqrt((1 - self._pole) / (1 + self._pole)))

    def __call__(self, rows: Array) -> Array:
        if not rows.size:
            return rows
        pole = self._pole
        smooth, self._state = signal.lfilter([1 - pole], [1, -pole], rows, axis=0, zi=self._state)
        return np.asarray(smooth)


class Wander:
    """Columns of slow noise with an SD of 1."""

    def __init__(self, columns: int, time_s: float, fs: float, random: np.random.Generator) -> None:
        self._columns, self._random = columns, random
        self._lag = Lag(time_s, fs, random.standard_normal(columns))

    def __call__(self, samples: int) -> Array:
        white = self._random.standard_normal((samples, self._columns))
        return self._lag(white / self._lag.noise_gain)


@dataclass(eq=False)
class Exertion:
    start: int
    stop: int
    activation: Array
    pulls: Array


@dataclass(frozen=True)
class Manner:
    """The settings of the same names in Arm."""

    seed: int
    reaction_s: tuple[float, float]
    variation: float
    unsteadiness: float
    coactivation: float


class Wearer:
    """The manner fixes the habits, and `random` this run."""

    def __init__(
        self, limb: Anatomy, manner: Manner, sensors: int, fs: float, random: np.random.Generator
    ) -> None:
        self._limb, self._manner, self._sensors, self._fs = limb, manner, sensors, fs
        self._timing, self._style, wander = random.spawn(3)
        count = len(limb.muscles)
        self._brings = np.zeros((count, count))
        for row, muscle in zip(self._brings, limb.muscles.values(), strict=True):
            for name, share in muscle.brings.items():
                row[limb.members(name)] = share
        person = np.random.default_rng([manner.seed, 2])
        spread = np.exp(manner.variation * _OWN_SD * person.normal(size=(2, count)))
        tension = np.exp(manner.variation * _TENSION_SD * person.normal())
        self._tone = manner.coactivation * _TONE * tension * spread[0]
        self._bracing = _BRACING * spread[1]
        self._wander = Wander(count + 1, _WANDER_S, fs, wander)
        self._rise = Lag(_RISE_S, fs, np.zeros(count + sensors))
        self._reactions: dict[int, int] = {}
        self._holds: list[Exertion] = []
        self.sample = 0

    def begin(self, name: str, action: Action, effort: float, cued: int) -> Exertion:
        """Take up a movement that is cued at that sample, beside any that is being held."""
        wanted = np.zeros(len(self._brings))
        for muscle, level in action.activations.items():
            members = self._limb.members(muscle)
            wanted[members] = np.maximum(wanted[members], level)
        brought = wanted @ self._brings + wanted.max() * self._bracing
        wanted = np.maximum(wanted, self._manner.coactivation * brought)
        habits = np.random.default_rng([self._manner.seed, 3, zlib.crc32(name.casefold().encode())])
        style = self._manner.variation * _HABIT_SD * habits.standard_normal(len(wanted))
        style += self._manner.unsteadiness * _STYLE_SD * self._style.standard_normal(len(wanted))
        effort *= np.exp(self._manner.unsteadiness * _EFFORT_SD * self._style.standard_normal())
        pulls = np.zeros(self._sensors)
        pulls[list(action.pulls)] = list(action.pulls.values())
        activation = effort * wanted * np.exp(style)
        hold = Exertion(
            self._react(cued), _NEVER, activation, min(1, effort * action.share) * pulls
        )
        self._holds.append(hold)
        return hold

    def end(self, hold: Exertion, cued: int) -> None:
        hold.stop = min(hold.stop, self._react(cued))

    def end_all(self, cued: int) -> None:
        for hold in self._holds:
            self.end(hold, cued)

    def _react(self, cued: int) -> int:
        """What is cued together is done together."""
        if cued not in self._reactions:
            delay = round(self._timing.uniform(*self._manner.reaction_s) * self._fs)
            self._reactions[cued] = cued + delay
        return self._reactions[cued]

    def drive(self, samples: int) -> tuple[Array, Array]:
        """The next samples' activations, and the signed shares of the maximum on the sensors."""
        muscles = len(self._brings)
        wanted = np.zeros((samples, muscles + self._sensors))
        for hold in self._holds:
            rows = wanted[max(0, hold.start - self.sample) : max(0, hold.stop - self.sample)]
            np.maximum(rows[:, :muscles], hold.activation, out=rows[:, :muscles])
            rows[:, muscles:] += hold.pulls
        self.sample += samples
        self._holds = [hold for hold in self._holds if hold.stop > self.sample]
        self._reactions = {at: to for at, to in self._reactions.items() if at >= self.sample}
        wanted, wander = self._rise(wanted), self._manner.unsteadiness * self._wander(samples)
        wanted *= np.exp(_SHARED_WANDER_SD * wander[:, :1])
        activation = np.maximum(wanted[:, :muscles], self._tone)
        activation *= np.exp(_OWN_WANDER_SD * wander[:, 1:])
        return np.minimum(activation, 1), wanted[:, muscles:]
