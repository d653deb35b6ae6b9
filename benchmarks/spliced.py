"""Notes in the style strike, on what splice.py makes of runs that the fit never saw."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.figure import Figure

from benchmarks import baselines
from benchmarks.common import data, picture_path, print_table, tool
from benchmarks.judging import FLEXEMG, RING, Scores, fitted, judge_run, judge_take, mean

_SETS = {"flexemg-64ch, 4 gestures": FLEXEMG, "3dc-10ch, 10 gestures": RING}
_CERTAINTIES = (0.0, 0.25, 0.5, 0.75, 1.0)
_KEYS = ("f1", "latency_ms", "latency_p95_ms", "onset_error_ms")


def _scores(subject: str) -> dict[float | str, Scores]:
    """By certainty, and by the title of a baseline."""
    scores: dict[float | str, Scores] = {}
    with TemporaryDirectory() as folder:
        path = Path(folder, "spliced.npz")
        np.savez(path, **tool("splice").splice(dict(np.load(data(f"{subject}_test.npz")))))
        profile = fitted(subject, style="strike")
        for certainty in _CERTAINTIES:
            detector = profile.detector.model_copy(update={"certainty": certainty})
            changed = profile.model_copy(update={"detector": detector})
            scores[certainty] = judge_run(changed, path, spliced=True)
        for title, train in baselines.CLASSIFIERS.items():
            player = train(baselines.load(data(f"{subject}_train.npz")))
            scores[title] = judge_take(player(baselines.load(path)), path, spliced=True)
    return scores


def main() -> None:
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    for axes, (title, subjects) in zip(figure.subplots(1, 2), _SETS.items(), strict=True):
        each = [_scores(subject) for subject in subjects]
        means = {row: [mean([s[row] for s in each], key) for key in _KEYS] for row in each[0]}
        print_table(
            f"Spliced notes, {title}, by judge.py, mean over subjects",
            ["Method", "F1", "median latency, ms", "95th percentile, ms", "onset error, ms"],
            [
                [row if isinstance(row, str) else f"myomix, certainty {row:g}", *values]
                for row, values in means.items()
            ],
        )
        f1, latency = np.array([means[certainty][:2] for certainty in _CERTAINTIES]).T
        axes.plot(latency, f1, "o-", label="myomix, by certainty")
        for certainty, *point in zip(_CERTAINTIES, latency, f1, strict=True):
            axes.annotate(f"{certainty:g}", tuple(point), (2, -13), textcoords="offset points")
        for name in baselines.CLASSIFIERS:
            axes.plot(means[name][1], means[name][0], "s", label=name)
        axes.set(title=f"{title}, spliced", xlabel="median latency, ms", ylabel="note F1")
        axes.margins(0.15)
        axes.set_ylim(top=min(axes.get_ylim()[1], 1.005))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.savefig(picture_path("gesture_latency.png"), dpi=100)
    print(f"\nDrew {picture_path('gesture_latency.png')}")
