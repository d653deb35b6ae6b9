"""Tidy tables, which `pandas.DataFrame` takes as they are, and the results that have one."""

import csv
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from myomix._base.files import StrPath, replacing

Columns = Mapping[str, Sequence[Any] | np.ndarray[Any, Any]]


def write_tidy(path: StrPath, columns: Columns, *, overwrite: bool = False) -> None:
    """Write a table as CSV, with an empty cell for a value that could not be had."""
    write_tidy_parts(path, [columns], overwrite=overwrite)


def write_tidy_parts(path: StrPath, parts: Iterable[Columns], *, overwrite: bool = False) -> None:
    """Write one table from parts with the same columns, holding one part in memory at a time."""
    with (
        replacing(path, overwrite=overwrite) as temporary,
        temporary.open("w", encoding="utf-8", newline="") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        for index, columns in enumerate(parts):
            if index == 0:
                writer.writerow(map(as_text, columns))
            writer.writerows(zip(*map(_cells, columns.values()), strict=True))


def as_text(cell: str) -> str:
    """Keep a spreadsheet from taking a user's name for a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def number_text(value: float | None, form: str = ".3g") -> str:
    """Write a number for a person to read, and a dash for one that could not be had."""
    if value is None or not math.isfinite(value):
        return "-"
    # Three significant digits would give an exponent from 1000 up.
    is_large = form.endswith(".3g") and 999.5 <= abs(value) < 1e6
    return format(value, ".0f" if is_large else form)


def columns_of(rows: Sequence[Mapping[str, Any]]) -> Columns:
    """Turn rows into columns. A row that lacks a column has None there."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: plain([row.get(name) for row in rows]) for name in names}


def plain(value: Any) -> Any:
    """Convert a value to the types that JSON has, with None for a number that is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {name: plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return value


def _cells(column: Sequence[Any] | np.ndarray[Any, Any]) -> Iterable[str]:
    if not (isinstance(column, np.ndarray) and column.dtype.kind == "f"):
        return map(_cell, plain(column))
    # Several times as fast as a cell at a time, for tables of millions of numbers.
    numbers = np.where(np.isfinite(column), column, np.nan).tolist()
    return ("%.9g," * len(numbers) % tuple(numbers)).replace("nan", "").split(",")[:-1]


def _cell(value: str | float | None) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return as_text(value)
    return f"{value:.9g}" if isinstance(value, float) else str(value)


class Result(ABC):
    """A result with a table, a summary and a short repr. A dataclass needs `repr=False`."""

    @property
    @abstractmethod
    def table(self) -> Columns:
        """The tidy table that `--csv` writes, which `pandas.DataFrame` takes as it is."""

    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """The object that `--json` prints, in plain Python types."""

    @abstractmethod
    def _headline(self) -> str:
        """A few words on what the result holds, such as `3 contractions on 8 channels`."""

    def __str__(self) -> str:
        return repr(self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._headline():.300}; see .table and .summary()>"
