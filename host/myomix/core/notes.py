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
            if held := self._held.pop(output, None):
                held[0] = replace(held[0], offset_s=time_s)
            if velocity:
                onset_s = max(0, sample - onset_lag) / self._fs
                self._held[output] = [Note(self._outputs[output], onset_s, time_s, -1, velocity)]
                self._waiting.append(self._held[output])
        while self._waiting and self._waiting[0][0].offset_s >= 0:
            yield self._waiting.popleft()[0]


class NoteCounter:
    """A sink that counts each output's notes."""

    def __init__(self, outputs: Sequence[str]) -> None:
        self._outputs, self.notes = outputs, dict.fromkeys(outputs, 0)

    def write(self, report: Report) -> None:
        for output in report.events["output"][report.events["velocity"] > 0].tolist():
            self.notes[self._outputs[output]] += 1


def collect(
    reports: Iterable[Report], outputs: Sequence[str], fs: float, duration_s: float | None = None
) -> Take:
    """Gather a take from reports that end with every note released."""
    pairing = NotePairing(outputs, fs)
    notes: list[Note] = []
    parts = []
    for report in reports:
        notes += pairing.add(report)
        parts.append(report.rows)
    rows = np.concatenate(parts or [np.empty(0, ROW)])
    levels = rows["level"][:, : len(outputs)] / LEVEL_ONE
    return Take(tuple(outputs), rows["sample"] / fs, levels, tuple(notes), duration_s)
