"""A long table has a row for each channel of each sample, as pandas' melt makes it."""

import re

import numpy as np

from myomix.errors import InputError
from myomix.formats import limits
from myomix.formats.signals import Kind, split_unit
from myomix.formats.tables.columns import Column, is_clock, kind_of_column

_KEY = re.compile(r"(?i)(?:ch|chan|channel|variable|muscle|sensor|electrode)(?:[ _]?(?:name|id))?")
_FEWEST_SAMPLES = 8


def widened(columns: list[Column], path: str) -> list[Column]:
    """Pivot a long table to a column for each channel. Any other table is returned as it is."""
    key = next((column for column in columns if _KEY.fullmatch(column.name)), None)
    if key is None:
        return columns
    codes, firsts, counts = np.unique(key.values, return_index=True, return_counts=True)
    if not 1 < len(codes) <= len(key.values) / _FEWEST_SAMPLES or np.isnan(codes).any():
        return columns
    others = [column for column in columns if column is not key]
    signals = [column for column in others if kind_of_column(column) is not Kind.NEVER]
    is_even = np.ptp(counts) <= 1
    if not signals or not (key.words or (is_even and not (codes % 1).any())):
        return columns
    takes_turns = np.mean(np.diff(key.values) != 0) > 0.5
    is_melted = [column.name.casefold() for column in signals] == ["value"]
    if not (takes_turns or is_melted or _repeats_its_times(others)):
        return columns
    if not is_even:
        raise InputError(
            f"{path} has a row for each {key.name} of each sample, but {counts.min()} rows for one "
            f"and {counts.max()} for another. Save it with a column for each channel."
        )
    limits.check_channels(len(codes) * len(signals), path)
    rows = np.split(np.argsort(key.values, kind="stable"), np.cumsum(counts)[:-1])
    order, held = np.argsort(firsts), counts.min()
    wide = [
        column._replace(values=column.values[rows[order[0]][:held]])
        for column in others
        if not any(column is signal for signal in signals)
    ]
    for signal in signals:
        for index in order:
            code = codes[index]
            name, unit = split_unit(key.words[int(code)] if key.words else f"ch{code:g}")
            name = f"{name} {signal.name}" if signals[1:] else name
            wide.append(Column(name, unit or signal.unit, signal.values[rows[index][:held]]))
    return wide


def _repeats_its_times(columns: list[Column]) -> bool:
    clocks = (column.values for column in columns if column.name and is_clock(column))
    return any(len(np.unique(values)) < 0.6 * len(values) for values in clocks)
