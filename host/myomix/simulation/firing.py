"""When motor units fire, after Fuglevand, Winter and Patla, and how their fibres tire."""

import numpy as np

from myomix._base.arrays import Array, Indices

_FIRST, _LAST = 0.005, 0.8  # The activations that recruit the first unit and the last.
_SLOWEST_HZ = 8.0
_PEAK_HZ = (35.0, 25.0)  # Of the first unit and the last, at full activation.
_INTERVAL_COV = 0.2
_DRAWS = 1 << 14
_CYCLE = 1 << 20  # Phases are integers, so that any block size gives the same firings.

# The fatigue study's course at half the maximum: shares of the endurance time, and of the velocity.
_COURSE = ((0, 0.282, 0.741, 1), (1, 0.791, 0.791, 0.61))
_COURSE_ACTIVATION = 0.5
_RECOVERY_S = 300.0
_RESTING = 0.05


def thresholds(units: int) -> Array:
    """Give the activation that recruits each unit. Many are recruited early, and few late."""
    rank = (np.arange(units) + 0.5) / units
    return np.asarray(_FIRST + (_LAST - _FIRST) * rank * np.exp(2 * (rank - 1)))


class Pool:
    """One muscle's motor neurons. Each fires when its rate has added up to its next interval."""

    def __init__(self, units: int, tick_s: float, random: np.random.Generator) -> None:
        self._thresholds = thresholds(units)
        self._peak_hz = np.interp(self._thresholds, (_FIRST, _LAST), _PEAK_HZ)
        self._tick_s = tick_s
        spread = np.clip(random.standard_normal(_DRAWS), -3, 3)
        self._intervals = (_CYCLE * (1 + _INTERVAL_COV * spread)).astype(np.int64)
        self._draw = random.integers(_DRAWS, size=units)
        self._stride = 2 * random.integers(_DRAWS // 2, size=units) + 1
        self._due = random.integers(1, _CYCLE, size=units)

    def fire(self, activation: Array) -> tuple[Indices, Array, Indices]:
        """From one activation a tick, give each firing's tick, the share of it left, and unit."""
        count = int(np.searchsorted(self._thresholds, activation.max(initial=0)))
        if not count:
            return np.zeros(0, np.int64), np.zeros(0), np.zeros(0, np.int64)
        threshold, peak_hz = self._thresholds[:count, None], self._peak_hz[:count, None]
        above = (activation - threshold) / (1 - threshold)
        # Rates rise steeply after recruitment, and then level off.
        hertz = _SLOWEST_HZ + (peak_hz - _SLOWEST_HZ) * above * (1.5 - 0.5 * above)
        steps = np.where(above > 0, hertz * (self._tick_s * _CYCLE), 0).astype(np.int64)
        # One running sum over all the units lets one search serve them all.
        phase = np.cumsum(steps)
        gained = steps.sum(axis=1)
        start = np.cumsum(gained) - gained
        due, reached = self._due[:count], [np.zeros(0, np.int64)]
        while len(units := np.flatnonzero(due <= gained)):
            reached.append(start[units] + due[units])
            self._draw[units] += self._stride[units]
            due[units] += self._intervals[self._draw[units] % _DRAWS]
        due -= gained
        moments = np.concatenate(reached)
        found = np.searchsorted(phase, moments)
        units, ticks = np.divmod(found, len(activation))
        return ticks, (phase[found] - moments) / steps.flat[found], units


class FibreFatigue:
    """Slows each muscle's fibres. A hold at half the maximum ends after `endurance_s`."""

    def __init__(self, muscles: int, tick_s: float, endurance_s: float) -> None:
        self._tick_s, self._endurance_s = tick_s, endurance_s
        self._spent = np.zeros(muscles)

    def speeds(self, activation: Array) -> Array:
        """Give the share of the fresh velocity that is left, with shape (n_ticks, n_muscles)."""
        load = (activation / _COURSE_ACTIVATION) ** 2 / self._endurance_s
        change = np.where(activation < _RESTING, -1 / _RECOVERY_S, load) * self._tick_s
        spent = np.cumsum(np.vstack([self._spent, change]), axis=0)
        spent -= np.minimum(np.minimum.accumulate(spent), 0)
        self._spent = spent[-1]
        return np.asarray(np.interp(spent[1:], *_COURSE))
