"""Level r and gate r on cued runs that the fit never saw, and whether levels follow effort."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

import myomix
from benchmarks import baselines
from benchmarks.common import data, print_table
from benchmarks.judging import FLEXEMG, RING, Scores, fitted, judge_run, judge_take, mean
from myomix.profile import Method, Style

# Each subject, and the run on which it is scored.
_TESTS = {
    "64 ch": [(subject, f"{subject}_test.npz") for subject in FLEXEMG],
    "64 ch re-worn": [(s, f"{s.replace('session1', 'session2')}_test.npz") for s in FLEXEMG],
    "10 ch": [(subject, f"{subject}_test.npz") for subject in RING],
}
_EFFORTS = (20, 50, 80)
_CLEAR_RISE = 1.15

Scorer = Callable[[str, Path], Scores]


def _ours(method: Method, style: Style = "hold") -> Scorer:
    return lambda subject, test: judge_run(fitted(subject, method, style), test)


def _baseline(train: Callable[[baselines.Run], baselines.Player]) -> Scorer:
    players = {s: train(baselines.load(data(f"{s}_train.npz"))) for s in FLEXEMG + RING}
    return lambda subject, test: judge_take(players[subject](baselines.load(test)), test)


def _row(title: str, scorer: Scorer) -> list[str | float]:
    scores = [[scorer(subject, data(test)) for subject, test in runs] for runs in _TESTS.values()]
    means = (mean(each, key) for key in ("level_r", "gate_r") for each in scores)
    return [title, *("" if np.isnan(value) else value for value in means)]


def _levels_at_efforts(subject: int) -> list[list[float]]:
    """Fitted on the ramps, which come first, and the rests between them."""
    path = data(f"intensity-8ch/s0{subject}.npz")
    recording, truth = myomix.read(path), dict(np.load(path))
    ramps_end_s = (np.flatnonzero(truth["effort"] == -1)[-1] + 1) / recording.fs
    cues = [cue for cue in recording.cues if cue.onset_s < ramps_end_s - 0.01]
    take = myomix.run(myomix.fit(recording.with_cues(cues)), recording)
    at = np.rint(take.times_s * recording.fs).astype(int)
    name, effort = truth["label_names"][truth["label"][at]], truth["effort"][at]
    return [
        [level[(name == output) & (effort == percent)].mean() for percent in _EFFORTS]
        for output, level in zip(take.outputs, take.levels.T, strict=True)
    ]


def _print_proportionality() -> None:
    levels = np.vstack([_levels_at_efforts(subject) for subject in (1, 3, 5)])
    low, middle, high = levels.T
    rises = (middle > _CLEAR_RISE * low) & (high > _CLEAR_RISE * middle) & (high >= 2 * low)
    print_table(
        "Median level at graded efforts, intensity-8ch, fitted on the ramps",
        [*(f"{percent} %" for percent in _EFFORTS), "gestures that rise and double"],
        [[*np.median(levels, axis=0), f"{rises.sum()} of {len(rises)}"]],
    )


def main() -> None:
    methods: tuple[Method, ...] = ("auto", "ica", "channel")
    others = baselines.UNMIXERS | baselines.CLASSIFIERS
    print_table(
        "Cued runs, by judge.py, mean over subjects",
        ["Method", *(f"{score} r, {test}" for score in ("level", "gate") for test in _TESTS)],
        [
            *(_row(f"myomix `{method}`", _ours(method)) for method in methods),
            _row("myomix `auto`, style `strike`", _ours("auto", "strike")),
            *(_row(title, _baseline(train)) for title, train in others.items()),
        ],
    )
    _print_proportionality()
