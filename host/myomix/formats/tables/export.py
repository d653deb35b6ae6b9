"""This module writes a recording as a table: the time, a column for each channel, and the cue."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from myomix._base.tidy import as_text
from myomix.errors import option
from myomix.formats.cues.labels import CueLabels, lanes
from myomix.formats.signals import Kind, is_unit, kind_of
from myomix.formats.survey import side_by_side
from myomix.formats.tables.layout import number
from myomix.recording import Recording

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f\x85\u2028\u2029\ud800-\udfff]")
# A spreadsheet that splits at semicolons would begin a cell there, whatever the quotation marks.
_INNER_FORMULA = re.compile(r'(?<=;)(?=[\s"]*[=+@-])')


def cell(name: str) -> str:
    """Put a name on one line, in a form that no spreadsheet takes for a formula."""
    return as_text(_INNER_FORMULA.sub("'", _UNPRINTABLE.sub(" ", name)))


def row(cells: Iterable[str], separator: str = ",") -> str:
    line = io.StringIO()
    csv.writer(line, delimiter=separator, lineterminator="\n").writerow(cells)
    return line.getvalue()


def write_table(
    path: Path, recording: Recording, aux: Sequence[Recording], separator: str
) -> list[str]:
    labels = [CueLabels(recording.with_cues(lane)) for lane in lanes(recording)]
    headings = [_heading(name, recording.unit) for name in recording.channels]
    headings += [
        _heading(_aux_name(n, each.unit), each.unit) for each in aux for n in each.channels
    ]
    # Fifteen digits are as many as a spreadsheet keeps, and hide the rounding in count * step.
    numbers = separator.join(["%.9f", *["%.15g"] * len(headings)])
    cells = [
        [*(separator + row([name], separator)[:-1] for name in _cue_cells(lane.names)), separator]
        for lane in labels
    ]
    cue_headings = [f"cue {index + 1}" if index else "cue" for index in range(len(labels))]
    header = row(["time_s", *headings, *cue_headings], separator)
    # Without the mark, Excel takes UTF-8 for the local code page.
    encoding = "utf-8" if (header + "".join(map("".join, cells))).isascii() else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        file.write(header)
        start = 0
        for block in side_by_side(recording, *aux):
            stop = start + len(block)
            rows = np.column_stack([np.arange(start, stop) / recording.fs, block]).tolist()
            ends = np.full(len(rows), "", object)
            for lane, texts in zip(labels, cells, strict=True):
                ends += np.array(texts, object)[lane.read(start, stop)]
            file.writelines(
                (numbers % tuple(values)).replace("nan", "NaN") + end + "\n"
                for values, end in zip(rows, ends, strict=True)
            )
            start = stop
    return _losses(recording, sum(lane.altered for lane in labels))


def _heading(name: str, unit: str) -> str:
    return cell(f"{name} ({unit})")


def _aux_name(name: str, unit: str) -> str:
    return name if kind_of(name, unit) is Kind.OTHER else f"auxiliary {name}"


def _cue_cells(names: Sequence[str]) -> list[str]:
    """Write cue names as cells. Among words a number is marked as text, to keep one type."""
    if all(re.fullmatch(r"[1-9][0-9]{0,8}", name) for name in names):
        return list(names)
    return [each if number(each) is None else f"'{each}" for each in map(cell, names)]


def _losses(recording: Recording, altered: int) -> list[str]:
    losses = []
    if altered:
        losses.append(
            f"A table has its cues beside the samples, so {altered} of {len(recording.cues)} "
            "cues that lie outside, or overlap many others, were cut or left out. "
            "Write .bdf or .npz to keep them."
        )
    if not is_unit(recording.unit):
        losses.append(f"The unit {recording.unit!r} will read back as a part of each name.")
    kinds = {name: kind_of(name, recording.unit) for name in recording.channels}
    if unlike := [name for name, kind in kinds.items() if kind in (Kind.NEVER, Kind.OTHER)]:
        losses.append(
            f"A table cannot mark {unlike[0]!r} as EMG, and its name says otherwise. "
            f"Name such channels with {option('channels')} when you read it."
        )
    return losses
