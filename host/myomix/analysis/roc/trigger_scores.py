"""Scoring a single or double threshold at every level in one pass: as shares of time, and as notes.

Whenever a threshold's detector is on, so is that of each lower one. One number a sample, how many
are on, therefore holds the state of them all: detector k is on where that *depth* exceeds k.
"""

from dataclasses import dataclass
from operator import add

import numpy as np
from numpy.typing import NDArray

from myomix._base.arrays import Array, Indices
from myomix.analysis.roc.cued_time import CuedTime, starts
from myomix.analysis.roc.detection_theory import Curve

Depths = NDArray[np.int16]

FRACTIONS = np.arange(1, 501) / 500  # of the maximum contraction


@dataclass(frozen=True, eq=False)
class DetectorCounts:
    """A detector's counts, which add up over folds. The arrays have shape (n_thresholds,)."""

    contraction_samples: int
    rest_samples: int
    watched_samples: int
    windows: int
    on_in_contraction: Indices
    on_in_rest: Indices
    hits: Indices
    false_notes: Indices

    def __add__(self, other: "DetectorCounts") -> "DetectorCounts":
        return DetectorCounts(*map(add, vars(self).values(), vars(other).values()))

    def at(self, threshold: int) -> "DetectorCounts":
        """Keep the counts of one threshold alone."""
        values = vars(self).values()
        return DetectorCounts(*(each[[threshold]] if np.ndim(each) else each for each in values))

    @property
    def curve(self) -> Curve:
        contraction, rest = max(self.contraction_samples, 1), max(self.rest_samples, 1)
        return Curve(
            self.on_in_contraction / contraction, self.on_in_rest / rest, contraction, rest
        )

    def best_threshold(self) -> int:
        """Pick the threshold with the highest F1 of notes plus H - F; the middle of equals.

        F1 alone would accept a note that never ends or is a blip, and H - F alone one that
        chatters.
        """
        f1 = 2 * self.hits / np.maximum(self.windows + self.hits + self.false_notes, 1)
        merit = f1 + self.curve.hit_rates - self.curve.false_alarm_rates
        best = np.flatnonzero(merit == merit.max())
        return int(best[len(best) // 2])


def sweep(envelope: Array, thresholds: Array, ratio: float) -> Depths:
    """Count, at each sample of `envelope`, how many of the rising `thresholds` are on.

    A detector turns on at its threshold, and off below `ratio` times it. 1 is the single threshold.
    """
    least = np.searchsorted(thresholds, envelope, "right").astype(np.int16)
    if ratio == 1:
        return least
    most = np.searchsorted(ratio * thresholds, envelope, "right").astype(np.int16)
    # Each sample clamps the depth before it between `least` and `most`. Two clamps in a row are one
    # clamp, so each round doubles how far back the bounds reach.
    reach = 1
    while reach < len(envelope):
        low, high = least[reach:], most[reach:]
        least[reach:], most[reach:] = (
            np.minimum(np.maximum(least[:-reach], low), high),
            np.minimum(np.maximum(most[:-reach], low), high),
        )
        reach *= 2
    return least


def count_on(depths: Depths, thresholds: int) -> Indices:
    """Count, for each threshold, the samples at which it is on."""
    return len(depths) - np.cumsum(np.bincount(depths, minlength=thresholds + 1))[:-1]


def count_starts(before: Depths, depths: Depths, thresholds: int) -> Indices:
    """Count, for each threshold, the samples at which it is on and was not `before`."""
    rising = depths > before
    return count_on(depths[rising], thresholds) - count_on(before[rising], thresholds)


def score_folds(depths: Depths, thresholds: int, time: CuedTime) -> list[DetectorCounts]:
    """Score each fold. A window's first note is a hit; any other, or one held into rest, false."""
    before = np.concatenate([np.zeros(1, np.int16), depths[:-1]])
    resumed = starts(time.watched)
    resumed[[window.start for window in time.windows if window.timed]] = False
    before[resumed] = depths[resumed]
    before[starts(time.rest)] = 0
    before[[window.start for window in time.windows if not window.timed]] = 0

    scores = []
    for fold in range(time.folds):
        own = time.fold == fold
        contraction, rest, watched = time.contraction & own, time.rest & own, time.watched & own
        windows = [window for window in time.windows if window.fold == fold]
        hits = np.zeros(thresholds, np.int64)
        for start, stop, _, _ in windows:
            hits += count_starts(before[start:stop], depths[start:stop], thresholds) > 0
        scores.append(
            DetectorCounts(
                int(contraction.sum()),
                int(rest.sum()),
                int(watched.sum()),
                len(windows),
                count_on(depths[contraction], thresholds),
                count_on(depths[rest], thresholds),
                hits,
                count_starts(before[watched], depths[watched], thresholds) - hits,
            )
        )
    return scores


def latencies(depths: Depths, threshold: int, time: CuedTime, fold: int) -> list[int]:
    """List the samples from cue to note, for the fold's hits that started from rest."""
    found = []
    for start, stop, timed, own_fold in time.windows:
        if timed and own_fold == fold:
            began = starts(depths[start - 1 : stop] > threshold)[1:]
            found += np.flatnonzero(began)[:1].tolist()
    return found
