"""Scoring one detector on one channel: as shares of time, and as notes."""

from dataclasses import dataclass, fields

import numpy as np

from myomix.analysis.roc.cued_time import CuedTime, starts
from myomix.analysis.roc.detection_theory import Curve
from myomix.analysis.roc.threshold_sweep import Depths, Tally, count_on, count_starts


@dataclass(frozen=True, eq=False)
class DetectorCounts:
    """A detector's counts, which add up over folds. The arrays have shape (n_thresholds,)."""

    contraction_samples: int
    rest_samples: int
    watched_samples: int
    windows: int
    on_in_contraction: Tally
    on_in_rest: Tally
    hits: Tally
    false_notes: Tally

    def __add__(self, other: "DetectorCounts") -> "DetectorCounts":
        return DetectorCounts(
            *(getattr(self, f.name) + getattr(other, f.name) for f in fields(self))
        )

    def at(self, threshold: int) -> "DetectorCounts":
        """Keep the counts of one threshold alone."""
        values = [getattr(self, field.name) for field in fields(self)]
        return DetectorCounts(
            *(value[[threshold]] if np.ndim(value) else value for value in values)
        )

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
