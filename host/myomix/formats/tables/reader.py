"""This module reads CSV, TSV and other plain tables with a row for each sample."""

import re

import numpy as np

from myomix._base.text import from_cell, glimpse
from myomix.errors import InputError, option, warn
from myomix.formats.cues import markers
from myomix.formats.recorders import brainflow
from myomix.formats.signals import Request
from myomix.formats.tables.columns import LABEL, Column, interpret, is_clock
from myomix.formats.tables.layout import Cells, number
from myomix.formats.tables.long_form import widened
from myomix.formats.tables.parsing import Table, read_table
from myomix.formats.tables.rate_lines import stated_rate
from myomix.recording import Recording

_OTHER_TEXT = re.compile(r'\{\s*"|\[\s*[\[{]|<[?!]')  # JSON, XML and HTML


def recognises(head: bytes) -> bool:
    text = glimpse(head).strip()
    return bool(text) and not _OTHER_TEXT.match(text)


def read(path: str, request: Request) -> Recording:
    table = read_table(path, request.fs)
    layout = table.layout
    if {"onset", "duration"} <= {name.casefold() for name in layout.names}:
        raise InputError(
            f"{path} is a table of cues. Give a recording, and this with {option('cues')}."
        )
    if brainflow.is_its_table(table):
        is_indexed = layout.names[:2] == ["", "0"]  # pandas numbered the rows
        return brainflow.from_values(table.values[:, is_indexed:], request, path)
    is_named = any(number(name) is None for name in layout.names[1:])
    if len(table.values) < len(layout.cells) and len(layout.cells) > 64 and not is_named:
        raise InputError(
            f"{path} has {len(table.values)} rows of {len(layout.cells)} values, so it is probably "
            "transposed. Save it with a row for each sample and a column for each channel."
        )
    columns = _columns(table, path)
    if table.skipped and not any(map(is_clock, columns)):
        warn(
            f"{path}: {table.skipped} empty rows among the samples were skipped. If they are lost "
            "samples, write NaN in them, so that later ones keep their time."
        )
    fs = stated_rate(layout.above, layout.separator, path)
    return interpret(widened(columns, path), fs, request, path)


def _columns(table: Table, path: str) -> list[Column]:
    layout = table.layout
    columns = []
    for index, (name, unit) in enumerate(zip(layout.names, layout.units, strict=True)):
        values, words = table.words.get(index, (table.values[:, index], None))
        name, words = from_cell(name), words and [from_cell(word) for word in words]
        if words and LABEL.fullmatch(name):
            words = markers.one_spelling(words, path)
            codes: dict[str, int] = {}
            firsts = np.array([codes.setdefault(word, code) for code, word in enumerate(words)])
            values = np.where(np.isnan(values), np.nan, firsts[np.nan_to_num(values).astype(int)])
        columns.append(
            Column(name, "s" if layout.cells[index] is Cells.CLOCK else unit, values, words)
        )
    return columns
