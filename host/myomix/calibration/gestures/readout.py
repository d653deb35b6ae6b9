"""The gesture readout: logistic regression on log envelopes, taught with spliced onsets.

A calibration holds few onsets, at unknown times. Powers add, so a window that is part rest and part
steady contraction can be put together for any age of the onset, and at any effort.
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, optimize

from myomix._base.arrays import Array, Indices
from myomix._base.native import lib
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
_RIDGE = 0.1
_PENALTY = 0.015
_ITERATIONS = 20


def fit_odds(streams: Streams, windows: RmsWindows) -> list[LogisticReadout]:
    """Each gesture's log odds against rest."""
    examples = _Examples(streams, windows)
    weights, biases = logistic([*map(examples.gesture, streams.holds), examples.rest()])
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
    """Feature vectors as the core computes them: examples x (short and long window, streams)."""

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
        """Less effort leaves the noise as it was."""
        noise = np.maximum(1 - gain, 0) * lengths[:, None] * self._streams.rest_power
        return np.asarray(gain * self._streams.sums(ticks, lengths) + noise)


def logistic(classes: Sequence[Array]) -> tuple[Array, Array]:
    """Weights (classes x features) and biases, penalised where features vary within a class."""
    deviations = np.vstack([examples - examples.mean(axis=0) for examples in classes])
    within = deviations.T @ deviations / len(deviations)
    whitening = linalg.inv(linalg.cholesky(within + _RIDGE * np.eye(len(within))))
    features = np.vstack(classes)
    centre = features.mean(axis=0)
    inputs = np.vstack([whitening.T @ (features - centre).T, np.ones(len(features))])
    inputs = inputs.astype(np.float32)
    truth = np.repeat(np.eye(len(classes), dtype=np.float32), [len(c) for c in classes], axis=1)
    penalty = np.append(np.full(len(within), _PENALTY), 0)

    def cost(flat: Array) -> tuple[float, Array]:
        weights = flat.reshape(len(classes), -1)
        scores = weights.astype(np.float32) @ inputs
        scores -= scores.max(axis=0)
        odds = np.exp(np.maximum(scores, -30))
        total = odds.sum(axis=0)
        loss = np.mean(np.log(total) - (truth * scores).sum(axis=0), dtype=float)
        gradient = (odds / total - truth) @ inputs.T / len(features) + penalty * weights
        return loss + np.sum(penalty * weights**2) / 2, gradient.ravel()

    start = np.zeros(len(classes) * len(inputs))
    found = optimize.minimize(
        cost, start, jac=True, method="L-BFGS-B", options={"maxiter": _ITERATIONS}
    ).x.reshape(len(classes), -1)
    weights = found[:, :-1] @ whitening.T
    return weights, found[:, -1] - weights @ centre
