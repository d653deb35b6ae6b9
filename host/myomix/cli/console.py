"""Printing. Results go to standard output, and everything else to standard error."""

import json
import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: str, stream: TextIO) -> str:
    """Make text safe to print: a name from a file must not steer the terminal or fail in it."""
    encoding = stream.encoding or "utf-8"
    return _CONTROL.sub("?", text).encode(encoding, "backslashreplace").decode(encoding)


def say(message: str) -> None:
    print(printable(message, sys.stderr), file=sys.stderr, flush=True)


def show(result: str) -> None:
    print(printable(result, sys.stdout), flush=True)


def show_json(result: dict[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False), flush=True)


def show_table(header: Sequence[str], rows: Iterable[Sequence[str | float]]) -> None:
    """Print a table, in which numbers get two decimals and are aligned to the right."""
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    titles = (Column(Text(_cell(title))) for title in header)
    table = Table(*titles, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(*(Text(_cell(value)) for value in row))
        for column, value in zip(table.columns, row, strict=True):
            column.justify = "left" if isinstance(value, str) else "right"
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        return printable(value, sys.stdout)
    return str(value) if isinstance(value, int) else f"{value:.2f}"
