"""The placement study's own 70 channels, by its fixed cuts and by ranking within each person."""

import csv
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from benchmarks.common import ROOT, print_table
from myomix._base.arrays import Array, Mask
from myomix.analysis.check.indices import RATE_HZ, RULES, Index, ranks


class Study(NamedTuple):
    """Arrays of people x channels."""

    labels: NDArray[np.str_]
    values: dict[Index, Array]

    @property
    def is_good(self) -> Mask:
        return np.asarray(self.labels == "H")


def load() -> Study:
    lines = (ROOT / "benchmarks/placement_study.csv").read_text("utf-8").splitlines()
    rows = list(csv.DictReader(line for line in lines if not line.startswith("#")))
    columns = {name: np.array([row[name] for row in rows]).reshape(10, 7) for name in rows[0]}
    columns["aanap_ms"] = columns["aanap"].astype(float) * 1000 / RATE_HZ
    return Study(columns["label"], {name: columns[name].astype(float) for name in RULES})


def passes(name: Index, values: Array) -> Mask:
    """Mark the channels that the study's cut for an index accepts."""
    rule = RULES[name]
    return np.asarray(values < rule.cut if rule.is_lower_better else values > rule.cut)


def badness(study: Study, name: Index) -> Array:
    return study.values[name] * (1 if RULES[name].is_lower_better else -1)


def ranked(study: Study, name: Index) -> Array:
    return np.array([ranks(row) for row in badness(study, name)])


def held_out(scores: Array, is_good: Mask) -> float:
    """Channels judged rightly by the best cut of the other people. Tied cuts count equally."""
    correct = 0.0
    for person in range(len(scores)):
        others, truth = (np.delete(each, person, axis=0).ravel() for each in (scores, is_good))
        values = np.unique(others).astype(np.float64)
        cuts = np.r_[(values[1:] + values[:-1]) / 2, np.inf][:, None]
        right = ((others < cuts) == truth).sum(axis=1)
        best = cuts[right == right.max()]
        correct += ((scores[person] < best) == is_good[person]).sum(axis=1).mean()
    return correct


def by_position(is_good: Mask) -> int:
    """With no look at the signal: each channel gets its place's commoner label in the others."""
    votes = (is_good.sum(axis=0) - is_good) / (len(is_good) - 1)
    return int(((votes > 0.5) == is_good).sum())


def mcnemar_p(first: Mask, second: Mask) -> float:
    """Exact, from whether each of two rules judged each channel rightly."""
    return float(stats.binomtest((first & ~second).sum(), (first != second).sum()).pvalue)


def silhouette(good: Array, poor: Array) -> float:
    own = np.abs(good[:, None] - good).sum(axis=1) / (len(good) - 1)
    other = np.abs(good[:, None] - poor).mean(axis=1)
    return float(((other - own) / np.maximum(own, other)).mean())


def picks(study: Study, name: Index) -> tuple[float, int]:
    """People who get a good channel: by taking any that passes the cut, and the best ranked."""
    accepted = passes(name, study.values[name])
    chances = (accepted & study.is_good).sum(axis=1) / np.maximum(accepted.sum(axis=1), 1)
    return float(chances.sum()), int(study.is_good[ranked(study, name) == 1].sum())


def _published(study: Study, name: Index) -> list[str]:
    values, good = study.values[name], study.is_good
    kept = passes(name, values)
    kinds = (~good, study.labels == "I", study.labels == "T")
    return [
        f"{(kept == good).sum()} ({(kept == good).mean():.1%})",
        ", ".join(str(each.sum()) for each in (kept & good, ~kept & kinds[1], ~kept & kinds[2])),
        f"{(kept & ~good).sum()}/{kept.sum()}",
        ", ".join(f"{silhouette(values[good], values[kind]):.2f}" for kind in kinds),
        f"{mcnemar_p(kept == good, good):.2f}",
    ]


def _ranking(study: Study, name: Index) -> list[str]:
    order, (by_cut, by_rank) = ranked(study, name), picks(study, name)
    return [
        f"{held_out(badness(study, name), study.is_good):.1f}",
        f"{held_out(order, study.is_good):.1f}",
        f"{by_cut:.1f}",
        str(by_rank),
        str((~study.is_good[order == order.max()]).sum()),
    ]


def main() -> None:
    study = load()

    def rows(cells: Callable[[Study, Index], list[str]]) -> list[list[str]]:
        return [[rule.title, *cells(study, name)] for name, rule in RULES.items()]

    print_table(
        "The study's 70 channels, by its own cuts (in-sample)",
        ["Index", "Right", "Good kept, zones, tendons", "False accepts", "Silhouettes", "p"],
        rows(_published),
    )
    print_table(
        "Leaving one person out, and choosing one channel for each of the 10",
        ["Index", "Right, cut", "Right, rank", "Good, any passed", "Good, best", "Poor, worst"],
        rows(_ranking),
    )
    print(
        f"\nAccepting all gets {study.is_good.sum()} right. Position alone, learned on the others, "
        f"gets {by_position(study.is_good)}. The place that is most often good is so in "
        f"{study.is_good.sum(axis=0).max()} of 10."
    )
