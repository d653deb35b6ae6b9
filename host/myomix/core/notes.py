"""Turning the core's events into whole notes, and its reports into a take."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from myomix.core.report import LEVEL_ONE, ROW, Report
from myomix.take import Note, Take


class NotePairing:
    """Joins note ons to their note offs, and gives the notes in the order in which they began."""

    def __init__(self, outputs: Sequence[str], fs: float) -> None:
        self._outputs, self._fs = outputs, fs
        self._waiting: deque[list[Note]] = deque()
        self._held: dict[int, list[Note]] = {}

    def add(self, report: Report) -> Iterator[Note]:
        for sample, onset_lag, output, velocity in report.events.tolist():
            time_s = sample / self._fs
            if slot := self._held.pop(output, None):
                slot[0] = replace(slot[0], offset_s=time_s)
            if velocity:
                onset_s = max(0, sample - onset_lag) / self._fs
                self._held[output] = [Note(self._outputs[output], onset_s, time_s, -1, velocity)]
                self._waiting.append(self._held[output])
        while self._waiting and self._waiting[0][0].offset_s >= 0:
            yield self._waiting.popleft()[0]


def collect(reports: Iterable[Report], outputs: Sequence[str], fs: float) -> Take:
    """Gather reports that end with every note released."""
    pairing = NotePairing(outputs, fs)
    notes: list[Note] = []
    parts = [np.empty(0, ROW)]
    for report in reports:
        notes += pairing.add(report)
        parts.append(report.rows)
    rows = np.concatenate(parts)
    levels = rows["level"][:, : len(outputs)] / LEVEL_ONE
    return Take(tuple(outputs), rows["sample"] / fs, levels, tuple(notes))
