"""Each muscle's log odds of leading an effort, against bracing another's or resting."""

import numpy as np

from myomix._base.arrays import Array
from myomix.calibration.logistic import logistic_regression
from myomix.calibration.muscles import mixtures
from myomix.calibration.muscles.mixtures import Mixtures
from myomix.calibration.streams import Streams
from myomix.profile import LogisticReadout, RmsWindows

_LEADING, _FOLLOWING = 0.7, 0.5  # shares of the level of the muscle that works hardest
_FAINTEST = 0.4  # Below this level no muscle leads, even if it works alone.
_ONSET_SHARE = 0.4
_DECIMALS = 4  # More would only fill the device's store.


def fit_muscle_readouts(
    streams: Streams, table: Array, windows: RmsWindows
) -> list[LogisticReadout]:
    power, levels = _examples(streams, table, windows)
    features = np.log2(2 + np.maximum(power / np.tile(streams.rest_power, 2), -1))
    readouts = []
    for share in levels.T / levels.max(axis=1).clip(_FAINTEST):
        classes = features[share > _LEADING], features[share < _FOLLOWING]
        weights, biases = logistic_regression(classes)
        short, long = np.split(np.clip(weights[0] - weights[1], -255, 255).round(_DECIMALS), 2)
        readouts.append(
            LogisticReadout(bias=biases[0] - biases[1], short=short.tolist(), long=long.tolist())
        )
    return readouts


def _examples(streams: Streams, table: Array, windows: RmsWindows) -> Mixtures:
    """Make synthetic efforts, some just begun, with the short window's powers and the long's."""
    random, lengths = np.random.default_rng(0), np.array([windows.short_ms, windows.long_ms])
    short, long = (mixtures.recorded(streams, table, length) for length in lengths)
    made = mixtures.of_movements(
        Mixtures(np.hstack([short.power, long.power]), long.levels), random
    )
    apart = mixtures.of_muscles(mixtures.muscle_gains(long), streams.rest_power, random, lengths)
    power, levels = (np.vstack(parts)[::2] for parts in zip(made, apart, strict=True))
    ignored = np.hstack([mixtures.ignored(streams, table, length) for length in lengths])
    power, levels = mixtures.with_ignored(Mixtures(power, levels), ignored, random)
    is_young = random.random(len(power)) < _ONSET_SHARE
    ages = np.where(is_young, random.uniform(lengths[0] / 2, lengths[1], len(power)), lengths[1])
    filled = np.minimum(ages[:, None] / lengths, 1)
    return Mixtures(power * np.repeat(filled, len(streams.rest_power), axis=1), levels)
