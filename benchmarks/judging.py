"""Putting myomix and its baselines before the scoring scripts that come with the data."""

import contextlib
import io
import warnings
from collections.abc import Iterator
from dataclasses import asdict
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import myomix
from benchmarks.common import data, tool
from myomix.cli import app
from myomix.onsets import onsets
from myomix.profile import Method, Style

FLEXEMG = [f"flexemg-64ch/s{subject}_session1" for subject in (1, 2)]
RING = [f"3dc-10ch/s0{subject}" for subject in (1, 3, 5, 7)]

Scores = dict[str, float]
Arrays = dict[str, Any]  # of a recording, as its .npz holds them
PlayedNote = tuple[str, float, float, int]  # output, decided_s, offset_s and velocity


@cache
def fitted(subject: str, method: Method = "auto", style: Style = "hold") -> myomix.Profile:
    return myomix.fit(myomix.read(data(f"{subject}_train.npz")), method=method, style=style)


class InProcess:
    """The `Product` of natural.py and stage.py, without starting Python anew for each call."""

    def __init__(self, style: Style = "hold") -> None:
        self._style = style

    def fit(self, run: Arrays) -> myomix.Profile:
        with _stored(run) as path:
            return myomix.fit(path, style=self._style)

    def events(self, profile: myomix.Profile | None, run: Arrays) -> list[PlayedNote]:
        """Play a run without its labels, and without segments that would give its cues away."""
        blind = ["emg", "fs", "scale", "unit", *(["grid", "segment"] if "grid" in run else [])]
        with _stored({key: run[key] for key in blind}) as path:
            take = myomix.run(profile, path) if profile else onsets(path)
        return [(note.output, note.decided_s, note.offset_s, note.velocity) for note in take.notes]


@contextlib.contextmanager
def _stored(run: Arrays) -> Iterator[Path]:
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", myomix.MyomixWarning)
        np.savez(path := Path(folder, "run.npz"), **run)
        yield path


def judge_run(profile: myomix.Profile, recording: Path, *, spliced: bool = False) -> Scores:
    with TemporaryDirectory() as folder:
        stored, levels, events = (f"{folder}/{name}" for name in ("a.json", "a.csv", "b.csv"))
        profile.save(stored)
        with contextlib.redirect_stdout(io.StringIO()):
            arguments = ["run", stored, str(recording), "--levels", levels, "--events", events]
            app(arguments, standalone_mode=False)
        return dict(tool("judge").judge(recording, None if spliced else levels, events, spliced))


def judge_take(take: myomix.Take, recording: Path, *, spliced: bool = False) -> Scores:
    judge, truth = tool("judge"), dict(np.load(recording))
    events = [asdict(note) for note in take.notes]
    if spliced:
        return dict(judge.note_scores(truth, events))
    levels = dict(zip(take.outputs, take.levels.T, strict=True))
    level_r = judge.cue_correlation(
        truth, lambda name, at: np.interp(at, take.times_s, levels[name])
    )
    return {"level_r": level_r, "gate_r": judge.gate_r(truth, events) if events else np.nan}


def mean(scores: list[Scores], key: str) -> float:
    return float(np.mean([each[key] for each in scores]))
