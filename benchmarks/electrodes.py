"""Playing on when an electrode fails. The movements are real, and the failures made in software."""

from collections import defaultdict
from typing import Any

import numpy as np

from benchmarks.common import data, print_table, tool
from benchmarks.judging import InProcess

_SETS = ("flexemg-64ch", "3dc-10ch")
_KINDS = {
    "clean": "None",
    "flat": "One electrode flat",
    "noise10": "One noisy, at 10 times rest",
    "noise100": "One noisy, at 100 times rest",
    "hum": "Hum with harmonics on all, at 10 times rest",
}


def _f1_by_kind(name: str) -> dict[tuple[str, str], float]:
    """Score each kind of trouble, with and without substitutes, on the channels of stage.py."""
    natural, stage, product = tool("natural"), tool("stage"), InProcess()
    tallies: dict[tuple[str, str], list[Any]] = defaultdict(list)
    for seed, (train, tests) in enumerate(natural.wearers(data(""), name)):
        fitted, (run, scored) = product.fit(train), tests[0]
        profiles = {name: fitted}
        if fitted.substitutes:
            profiles[f"{name}, no substitutes"] = fitted.model_copy(update={"substitutes": None})
        moves = list(natural.movements(run, scored))
        for kind in _KINDS:
            troubled = stage.troubled(run, kind, np.random.default_rng(seed))
            for title, profile in profiles.items():
                notes = product.events(profile, troubled)
                tallies[kind, title].append(natural.tally(run, scored, notes, moves=moves))
    return {key: natural.pool(rows)["f1"] for key, rows in tallies.items()}


def main() -> None:
    found = {key: f1 for name in _SETS for key, f1 in _f1_by_kind(name).items()}
    columns = list(dict.fromkeys(column for _, column in found))
    print_table(
        "F1 of natural movements when trouble begins after 2 s",
        ["Trouble", *columns],
        [[title, *(found[kind, column] for column in columns)] for kind, title in _KINDS.items()],
    )
