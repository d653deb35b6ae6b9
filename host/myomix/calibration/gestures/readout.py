"""The gesture readout: multinomial logistic regression on log envelopes.

A calibration holds few onsets. Powers add, so a window that is part rest and part steady
contraction can be spliced together for any age of the onset, and at any effort.
"""

from collections.abc import Sequence

import numpy as np

from myomix._base.arrays import Array, Indices
from myomix.calibration.gestures.styles import StyleSettings
from myomix.calibration.logistic import logistic_regression
from myomix.calibration.streams import Streams
from myomix.profile import LogisticReadout

_DECIMALS = 3  # More would leave the device's store no room for 16 gestures.
_REAL_SHARE = 0.3  # examples from real onsets, for each that is spliced
_IGNORED_SHARE = 0.4  # the same for each of several ignored classes
_REAL_OCTAVES = (-0.3, 0.3)
_ONSET_SHARE = 0.6
_RELEASE_SHARE = 0.3
_EFFORT_OCTAVES = (-0.8, 0.5)
_NOISE_OCTAVES = (0.0, 0.3)


def fit_gesture_readouts(
    streams: Streams,
    style: StyleSettings,
    holds: Sequence[Indices],
    onsets: Sequence[Indices],
    returns: Sequence[Indices],
    ignored: Sequence[Indices],
) -> list[LogisticReadout]:
    """Fit the log odds against rest of each gesture, and then of each reject class.

    `holds` and `onsets` have each gesture's steady ticks and those of its real onsets.
    """
    examples = _Examples(streams, style, holds)
    classes = [*map(examples.gesture, holds, onsets), *(examples.real(each, 1) for each in returns)]
    classes += [examples.spliced(each, max(_IGNORED_SHARE, 1 / len(ignored))) for each in ignored]
    weights, biases = logistic_regression([*classes, examples.rest()], style.penalty, style.ridge)
    weights = np.clip(weights[:-1] - weights[-1], -255, 255)
    weights = weights.round(_DECIMALS) + 0.0
    return [
        LogisticReadout(bias=bias, short=short.tolist(), long=long.tolist())
        for bias, (short, long) in zip(
            biases[:-1] - biases[-1], weights.reshape(len(weights), 2, -1), strict=True
        )
    ]


def usual_odds(
    streams: Streams, style: StyleSettings, ticks: Indices, readout: LogisticReadout
) -> float:
    """Give the median of a readout's log odds on some of these ticks."""
    ticks = ticks[:: 1 + len(ticks) // style.examples]
    powers = np.hstack([streams.sums(ticks, n) / n for n in _window_ticks(streams, style)])
    features = np.log2(1 + powers / np.tile(streams.rest_power, 2))
    return float(np.median(features @ (readout.short + readout.long)) + readout.bias)


def _window_ticks(streams: Streams, style: StyleSettings) -> list[int]:
    windows = style.windows.short_ms, style.windows.long_ms
    by_rows = style.detector.get("style") == "hold"
    return [streams.clock.window_ticks(ms, by_rows=by_rows) for ms in windows]


class _Examples:
    """Makes features as the core computes them, with shape (n_examples, 2 * n_streams)."""

    def __init__(self, streams: Streams, style: StyleSettings, holds: Sequence[Indices]) -> None:
        self._streams, self._count = streams, style.examples
        self._lengths = _window_ticks(streams, style)
        self._youngest = streams.clock.ticks(style.youngest_onset_ms)
        self._effort = np.concatenate(holds)
        self._random = np.random.default_rng(0)

    def gesture(self, steady: Indices, onsets: Indices) -> Array:
        spliced = self.spliced(steady, 1)
        return np.vstack([spliced, self.real(onsets, _REAL_SHARE)]) if len(onsets) else spliced

    def spliced(self, steady: Indices, share: float) -> Array:
        """Splice these ticks onto rest, `share` as many times as for a gesture."""
        ages = self._ages(round(share * self._count), _ONSET_SHARE, self._youngest)
        return self._windows(self._streams.rest, _NOISE_OCTAVES, steady, _EFFORT_OCTAVES, ages)

    def rest(self) -> Array:
        ages = self._ages(2 * self._count, _RELEASE_SHARE, self._lengths[0])
        return self._windows(
            self._effort, _EFFORT_OCTAVES, self._streams.rest, _NOISE_OCTAVES, ages
        )

    def real(self, ticks: Indices, share: float) -> Array:
        """Take unspliced windows that end at these ticks, `share` as many as a gesture has."""
        ages = self._ages(round(share * self._count), 0, 1)
        return self._windows(ticks, (0, 0), ticks, _REAL_OCTAVES, ages)

    def _ages(self, count: int, young_share: float, youngest: int) -> Indices:
        ages = np.full(count, self._lengths[1])
        young = round(count * young_share)
        ages[:young] = self._random.integers(min(youngest, ages[0]), ages[0] + 1, young)
        return ages

    def _windows(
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
