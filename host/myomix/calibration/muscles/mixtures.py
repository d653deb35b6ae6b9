"""Synthetic efforts, put together from the streams' powers in those that were recorded.

Muscles fire independently, so their powers add. All powers here are above rest.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from myomix._base.arrays import Array
from myomix.calibration.streams import Streams

# A table's 0 is never quite true: a hand braces itself, so every muscle joins in a little.
BRACING = 0.2  # of the level of the muscle that works hardest

_COUNT = 4000
_EFFORTS = (0.4, 1.4)  # of the calibration's
_AT_ONCE = (1, 0.6, 0.25)  # the chance of a first, a second and a third movement
_MUSCLES_AT_ONCE = 2
_ALONE, _BESIDE = 0.15, 0.15  # the chance of an ignored movement, alone and beside the muscles
_IGNORED_EFFORTS = (0.5, 1.8)
_IGNORED_BRACING = 0.15
_VARIANTS, _VARIANT_SD = 4, 0.6  # of each ignored window, and of the logarithm of its powers
_FLICKER_MS = 16  # Over a window's length, the variance of a steady stream's log power.


class Mixtures(NamedTuple):
    power: Array  # (n_mixtures, n_streams)
    levels: Array  # (n_mixtures, n_muscles)

    @property
    def amplitudes(self) -> Array:
        return np.sqrt(np.maximum(self.power, 0))


def recorded(streams: Streams, table: Array, window_ms: float) -> Mixtures:
    """Take windows of the table's movements as they were made, with its levels."""
    windows = [streams.power(ticks, window_ms) for ticks in streams.holds[: len(table.T)]]
    levels = np.repeat(table.T, [len(each) for each in windows], axis=0)
    return Mixtures(np.vstack(windows) - streams.rest_power, levels)


def ignored(streams: Streams, table: Array, window_ms: float) -> Array:
    """Take the powers of windows of the movement that follows the table's, if there is one.

    It stands for others like it, so each source's two bands are scaled by chance, and alike for
    every `window_ms`.
    """
    ticks = np.concatenate([np.empty(0, np.intp), *streams.holds[len(table.T) :]])
    power = np.tile(streams.power(ticks, window_ms) - streams.rest_power, (_VARIANTS, 1))
    shape = len(power), len(streams.rest_power) // 2
    scales = np.random.default_rng(1).lognormal(-(_VARIANT_SD**2) / 2, _VARIANT_SD, shape)
    return np.asarray(power * np.tile(scales, 2))


def with_ignored(mixed: Mixtures, ignored: Array, random: np.random.Generator) -> Mixtures:
    """Add recorded windows of ignored movement to some mixtures, and put them in place of others.

    The muscles brace such a movement as they do any other.
    """
    if not len(ignored):
        return mixed
    count = len(mixed.power)
    chance = random.random((count, 1))
    efforts = random.uniform(*_IGNORED_EFFORTS, (count, 1)) * (chance < _ALONE + _BESIDE)
    added = efforts**2 * ignored[random.integers(len(ignored), size=count)]
    power, levels = (values * (chance >= _ALONE) for values in mixed)
    return Mixtures(power + added, np.hypot(levels, _IGNORED_BRACING * efforts))


def of_movements(made: Mixtures, random: np.random.Generator) -> Mixtures:
    """Add up to three recorded windows at a time, at random efforts."""
    shape = _COUNT, len(_AT_ONCE)
    drawn = random.integers(len(made.power), size=shape)
    gains = random.uniform(*_EFFORTS, shape) ** 2 * (random.random(shape) < _AT_ONCE)
    power, squares = (
        np.einsum("nk,nkc->nc", gains, values[drawn]) for values in (made.power, made.levels**2)
    )
    return Mixtures(power, np.sqrt(squares))


def muscle_gains(made: Mixtures) -> Array:
    """Fit each muscle's power in each stream at a level of 1, by non-negative least squares."""
    power = np.maximum(made.power, 0)
    weights = 1 / np.sqrt(power + 0.1 * power.mean(axis=0) + 1e-12)  # Large powers vary more.
    return np.column_stack(
        [
            nnls(made.levels**2 * weight[:, None], stream * weight, maxiter=1000)[0]
            for stream, weight in zip(made.power.T, weights.T, strict=True)
        ]
    )


def of_muscles(
    gains: Array, rest_power: Array, random: np.random.Generator, windows_ms: Iterable[float]
) -> Mixtures:
    """Mix any muscles or none, from their (n_muscles, n_streams) gains, at random efforts.

    The streams come once for each window, shortest first. The windows end together, so a shorter
    one flickers as the longer does, and more.
    """
    shape = _COUNT, len(gains)
    active = random.random(shape) < min(_MUSCLES_AT_ONCE / len(gains), 0.5)
    levels = random.uniform(*_EFFORTS, shape) * active
    levels = np.maximum(levels, BRACING * levels.max(axis=1, keepdims=True))
    power, powers = levels**2 @ gains + rest_power, []
    for variance in np.diff(_FLICKER_MS / np.array(list(windows_ms))[::-1], prepend=0):
        power = power * random.lognormal(-variance / 2, np.sqrt(variance), power.shape)
        powers.append(power - rest_power)
    return Mixtures(np.hstack(powers[::-1]), levels)
