"""Tidy tables: named columns of one length, which `pandas.DataFrame` takes as they are."""

import csv
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from myomix.files import StrPath, replacing
from myomix.outputs.tables import as_text

Columns = Mapping[str, Sequence[Any] | np.ndarray[Any, Any]]


def write_tidy(path: StrPath, columns: Columns, *, overwrite: bool = False) -> None:
    """A value that could not be had is an empty cell."""
    cells = [map(_cell, plain(column)) for column in columns.values()]
    with (
        replacing(path, overwrite=overwrite) as temporary,
        temporary.open("w", encoding="utf-8", newline="") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(as_text, columns))
        writer.writerows(zip(*cells, strict=True))


def plain(value: Any) -> Any:
    """The same in the types that JSON has, with None for a number that is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {name: plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return value


def _cell(value: str | float | None) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return as_text(value)
    return f"{value:.9g}" if isinstance(value, float) else str(value)
