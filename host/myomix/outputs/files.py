"""Levels and notes as CSV, and opening the files of a take, which appear whole or not at all."""

import csv
from collections.abc import Sequence
from contextlib import ExitStack
from typing import TextIO

import numpy as np

from myomix._base.files import StrPath, replacing
from myomix._base.tidy import as_text
from myomix.core.notes import NotePairing
from myomix.core.report import LEVEL_ONE, Report
from myomix.outputs import Sink
from myomix.profile import Profile
from myomix.take import Note


def open_text(stack: ExitStack, path: StrPath, *, force: bool) -> TextIO:
    """Open a text file that is put in place when the stack closes without an error."""
    temporary = stack.enter_context(replacing(path, overwrite=force))
    return stack.enter_context(temporary.open("w", encoding="utf-8", newline=""))


def open_files(
    stack: ExitStack,
    profile: Profile,
    *,
    levels: StrPath | None = None,
    events: StrPath | None = None,
    midi: StrPath | None = None,
    force: bool,
) -> list[Sink]:
    """Open a sink for each path that is given, on the same terms as `open_text`."""
    sinks: list[Sink] = []
    if levels:
        sinks.append(LevelsTable(open_text(stack, levels, force=force), profile.names, profile.fs))
    if events:
        sinks.append(EventsTable(open_text(stack, events, force=force), profile.names, profile.fs))
    if midi:
        from myomix.outputs.midi.file import writing_midi

        sinks.append(stack.enter_context(writing_midi(midi, overwrite=force)).track(profile))
    return sinks


class LevelsTable:
    def __init__(self, file: TextIO, outputs: Sequence[str], fs: float) -> None:
        self._file, self._outputs, self._fs = file, len(outputs), fs
        self._line = "%.6f" + ",%.4g" * len(outputs) + "\n"
        csv.writer(file, lineterminator="\n").writerow(["time_s", *map(as_text, outputs)])

    def write(self, report: Report) -> None:
        rows = report.rows
        table = np.column_stack(
            [rows["sample"] / self._fs, rows["level"][:, : self._outputs] / LEVEL_ONE]
        )
        self._file.write(self._line * len(rows) % tuple(table.ravel().tolist()))


class EventsTable:
    def __init__(self, file: TextIO, outputs: Sequence[str], fs: float) -> None:
        self._pairing = NotePairing(outputs, fs)
        self._writer = csv.writer(file, lineterminator="\n")
        self._writer.writerow(["output", "onset_s", "decided_s", "offset_s", "velocity"])

    def write(self, report: Report) -> None:
        for note in self._pairing.add(report):
            self.write_note(note)

    def write_note(self, note: Note) -> None:
        times = (f"{time_s:.6f}" for time_s in (note.onset_s, note.decided_s, note.offset_s))
        self._writer.writerow([as_text(note.output), *times, note.velocity])
