"""The rule that holds a released surface names each kind of loss, and lets additions pass."""

from collections import namedtuple
from enum import StrEnum
from typing import Annotated

import pytest
import typer

from tests.stored.facts import Facts, losses


def lost(add, before, after):
    released, present = Facts(), Facts()
    add(released, "it", before)
    add(present, "it", after)
    return "; ".join(losses(released, present))


@pytest.mark.parametrize(
    ("later", "loss"),
    [
        (lambda path, fs=1000, unit=None, *, raw=False, more=1: None, ""),
        (lambda path, rate=1000, *, raw=False: None, "it(fs=) is gone"),
        (lambda path, fs=2000, *, raw=False: None, "it(fs=): default was 1000, and is 2000"),
        (lambda path, fs, *, raw=False: None, "it(fs=): default was 1000, and is absent"),
        (lambda path, fs=1000, *, raw=False, unit: None, "it(unit=) is new, and required"),
        (lambda path, unit=None, fs=1000, *, raw=False: None, "it(fs=): passed by was"),
        (lambda path, /, fs=1000, *, raw=False: None, "it(path=): passed by was"),
    ],
)
def test_parameters(later, loss):
    found = lost(Facts.name, lambda path, fs=1000, *, raw=False: None, later)
    assert found.startswith(loss) if loss else not found


@pytest.mark.parametrize(
    ("before", "after", "loss"),
    [
        ({"rows": [{"r": 1}]}, {"rows": [{"r": 0.5, "p": 0}], "more": 1}, ""),
        ({"poor": {"ch3": "hum"}, "rival": None}, {"poor": {}, "rival": "fist"}, ""),
        ((1, 2), namedtuple("Span", "start end")(1, 2), ""),
        ({"rows": [{"r": 1}]}, {"rows": [{"level_r": 1}]}, "it[rows][][r] is gone"),
        ({"rows": [{"r": 1}]}, {"results": [{"r": 1}]}, "it[rows] is gone"),
        ({"rows": [{"r": 1}]}, {"rows": []}, "it[rows][] is gone"),
        ({"rival": None}, {}, "it[rival] is gone"),
        ({"r": 1}, {"r": "1"}, "it[r]: type was ['number'], and is ['string']"),
        ({"r": 1}, {"r": None}, "it[r]: type was ['number'], and is ['null']"),
        ((1, 2), [1, 2], "it: type was ['tuple'], and is ['list']"),
    ],
)
def test_values(before, after, loss):
    assert lost(Facts.value, before, after) == loss


@pytest.mark.parametrize(
    ("later", "is_lost"), [("a b c", False), ("b a", True), ("a c b", True), ("a", True)]
)
def test_columns(later, is_lost):
    assert bool(lost(Facts.columns, ["a", "b"], later.split())) == is_lost


def command_of(flags=("--method", "-m"), choices="ica sobi", default="ica"):
    app, kind = typer.Typer(add_completion=False), StrEnum("Method", choices)

    @app.command()
    def fit(method: Annotated[kind, typer.Option(*flags)] = default):
        pass

    return typer.main.get_command(app)


@pytest.mark.parametrize(
    ("change", "loss"),
    [
        ({"flags": ("--method", "-m", "--way"), "choices": "ica sobi pca"}, ""),
        ({"flags": ("--method",)}, "it -m is gone"),
        ({"choices": "ica pca"}, "it --method: choices was"),
        ({"default": "sobi"}, "it --method: default was 'ica', and is 'sobi'"),
    ],
)
def test_flags(change, loss):
    found = lost(Facts.command, command_of(), command_of(**change))
    assert loss in found if loss else not found
