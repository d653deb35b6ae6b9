"""The gesture readout: logistic regression on log envelopes, trained on spliced onsets.

A calibration holds few onsets, at unknown times. Powers add, so a window that is part rest and part
steady contraction can be put together for any age of the onset, and at any effort.
"""

import numpy as np

from myomix._base.arrays import Array, Indices
from myomix._base.native import lib
from myomix.calibration.logistic import logistic_regression
from myomix.calibration.streams import Streams
from myomix.profile import LogisticReadout, RmsWindows

_LOG_ONE = 1 << lib.MX_LOG_BITS
_PER_GESTURE = 1000
_PER_REST = 2000
_ONSET_SHARE = 0.6
_RELEASE_SHARE = 0.3
_YOUNGEST_MS = 6
_EFFORT_OCTAVES = (-0.8, 0.5)
_NOISE_OCTAVES = (0.0, 0.3)


def fit_gesture_readouts(streams: Streams, windows: RmsWindows) -> list[LogisticReadout]:
    """Fit each gesture's log odds against rest."""
    examples = _Examples(streams, windows)
    classes = [*map(examples.gesture, streams.holds), examples.rest()]
    weights, biases = logistic_regression(classes)
    weights = np.clip(weights[:-1] - weights[-1], -255, 255)
    # Digits that the core would drop only fill the device's store.
    weights = (np.rint(weights * _LOG_ONE) / _LOG_ONE).round(len(str(_LOG_ONE)))
    return [
        LogisticReadout(bias=bias, short=short.tolist(), long=long.tolist())
        for bias, (short, long) in zip(
            biases[:-1] - biases[-1], weights.reshape(len(weights), 2, -1), strict=True
        )
    ]


class _Examples:
    """Makes features as the core computes them, with shape (n_examples, 2 * n_streams)."""

    def __init__(self, streams: Streams, windows: RmsWindows) -> None:
        self._streams = streams
        self._lengths = [streams.clock.ticks(ms) for ms in (windows.short_ms, windows.long_ms)]
        self._youngest = streams.clock.ticks(_YOUNGEST_MS)
        self._effort = np.concatenate(streams.holds)
        self._random = np.random.default_rng(0)

    def gesture(self, ticks: Indices) -> Array:
        ages = self._ages(_PER_GESTURE, _ONSET_SHARE, self._youngest)
        return self._spliced(self._streams.rest, _NOISE_OCTAVES, ticks, _EFFORT_OCTAVES, ages)

    def rest(self) -> Array:
        ages = self._ages(_PER_REST, _RELEASE_SHARE, self._lengths[0])
        return self._spliced(
            self._effort, _EFFORT_OCTAVES, self._streams.rest, _NOISE_OCTAVES, ages
        )

    def _ages(self, count: int, young_share: float, youngest: int) -> Indices:
        ages = np.full(count, self._lengths[1])
        young = round(count * young_share)
        ages[:young] = self._random.integers(min(youngest, ages[0]), ages[0] + 1, young)
        return ages

    def _spliced(
        self,
        before: Indices,
        before_octaves: tuple[float, float],
        after: Indices,
        after_octaves: tuple[float, float],
        ages: Indices,
    ) -> Array:
        old, new = (self._random.choice(ticks, len(ages)) for ticks in (before, after))
        old_gain, new_gain = (
            4 ** self._random.uniform(*octaves, (len(ages), 1))
            for octaves in (before_octaves, after_octaves)
        )
        features = []
        for length in self._lengths:
            recent = np.minimum(ages, length)
            total = self._scaled(new, recent, new_gain) + self._scaled(
                old, length - recent, old_gain
            )
            features.append(np.log2(1 + total / (length * self._streams.rest_power)))
        return np.hstack(features)

    def _scaled(self, ticks: Indices, lengths: Indices, gain: Array) -> Array:
        """Scale the windows' summed power by `gain`. Less effort leaves the noise as it was."""
        noise = np.maximum(1 - gain, 0) * lengths[:, None] * self._streams.rest_power
        return np.asarray(gain * self._streams.sums(ticks, lengths) + noise)
