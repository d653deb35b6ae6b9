"""Recordings laid end to end as the core's counts, and read a stretch at a time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from myomix._base.arrays import Counts, Indices
from myomix._base.native import lib
from myomix.core.counts import to_counts
from myomix.recording import Cue, Recording, respelt

_VALUES_AT_ONCE = 1 << 17


class Joined:
    """Each recording begins on a new row of `row_samples`, and missing counts fill its last.

    Attributes:
        rows: in all.
        starts: rows at which each recording begins.
        breaks: rows at which a separately recorded piece begins, and the end.
        cues: of all the recordings, on the shared clock, with one spelling for each name.
    """

    def __init__(
        self, recordings: Sequence[Recording], scales: Sequence[float], row_samples: int
    ) -> None:
        self._row_samples, self.channels = row_samples, len(recordings[0].channels)
        lengths = [-(-recording.samples // row_samples) for recording in recordings]
        self.rows = sum(lengths)
        self.starts = [sum(lengths[:index]) for index in range(len(lengths))]
        firsts = [start * row_samples for start in self.starts]
        self._parts = list(zip(firsts, recordings, scales, strict=True))
        self._joins = np.array(
            [
                first + join
                for first, recording, _ in self._parts
                for join in (0, *recording.joins)
                if join < recording.samples
            ],
            np.intp,
        )
        self.breaks: Indices = np.unique([*self._joins // row_samples, self.rows])
        self.cues: list[Cue] = respelt(
            [
                _shifted(cue, recording.duration_s, first / recordings[0].fs)
                for first, recording, _ in self._parts
                for cue in recording.cues
            ]
        )

    def read(self, start: int, stop: int) -> Counts:
        """Give the counts of these rows, with shape (n_samples, n_channels)."""
        start, stop = start * self._row_samples, min(stop, self.rows) * self._row_samples
        counts = np.full((max(stop - start, 0), self.channels), lib.MX_MISSING, np.int32)
        step = _VALUES_AT_ONCE // self.channels
        for first, recording, scale in self._parts:
            last = min(stop, first + recording.samples)
            for at in range(max(start, first), last, step):
                end = min(at + step, last)
                values = recording.source.read(at - first, end - first)
                counts[at - start : end - start] = to_counts(values, scale)
        joins = self._joins[(start <= self._joins) & (self._joins < stop)]
        counts[joins - start] = lib.MX_MISSING  # The DC block then starts afresh.
        return counts


def _shifted(cue: Cue, duration_s: float, by_s: float) -> Cue:
    onset_s, end_s = np.clip([cue.onset_s, cue.end_s], 0, duration_s)
    return replace(cue, onset_s=onset_s + by_s, duration_s=end_s - onset_s)
