"""Whether the ranking of envelopes and detectors in Amon (2013) holds on other people's arms."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from matplotlib.figure import Figure

from benchmarks.common import data, picture_path, print_table, tool
from benchmarks.headline import Headline
from myomix import Cue, Recording, read
from myomix.analysis.roc.envelope_modes import MODES, mode_title
from myomix.analysis.roc.evaluation import evaluate
from myomix.analysis.roc.result import (
    DETECTORS,
    TRIGGERS,
    DetectorChoice,
    Evaluation,
    RocSettings,
    Row,
    row,
)
from myomix.reports.roc import add_legend, draw_curves

FLEXEMG = [f"flexemg-64ch/s{person}_session1_train.npz" for person in (1, 2)]
THREE_DC = [f"3dc-10ch/s0{person}_train.npz" for person in (1, 3, 5, 7)]
INTENSITY = [f"intensity-8ch/s0{person}.npz" for person in (1, 3, 5)]
FULL, GRADED = "intensity-8ch, full effort", "intensity-8ch, graded"
RAMP = -1
# The study's da for modes 1 to 4.
PUBLISHED = {
    (FULL, "single"): (1.26, 4.30, 2.88, 5.07),
    (FULL, "double"): (1.65, 4.51, 3.13, 5.02),
    (GRADED, "single"): (0.73, 2.44, 1.92, 3.17),
    (GRADED, "double"): (0.83, 2.79, 2.24, 3.43),
}


def at_efforts(name: str, efforts: Sequence[int]) -> Recording:
    """With only the contractions of these efforts, and all the rest."""
    recording, effort = read(data(name)), np.load(data(name))["effort"]

    def wanted(cue: Cue) -> bool:
        return cue.is_rest or effort[round(cue.onset_s * recording.fs)] in efforts

    return recording.with_cues(list(filter(wanted, recording.cues)))


def spliced(name: str, gesture: str, effort: int | None = None) -> Recording:
    arrays = tool("splice").splice(dict(np.load(data(name))), gesture=gesture, effort=effort)
    with TemporaryDirectory() as folder:
        np.savez(Path(folder, "spliced.npz"), **arrays)
        return replace(read(Path(folder, "spliced.npz")), name=f"{name}, spliced,")


def cued_sets() -> Iterator[tuple[str, Evaluation]]:
    """The study's people squeezed a ball, so each set gives its grip."""
    yield "flexemg-64ch", evaluate((read(data(n)) for n in FLEXEMG), RocSettings(gesture="fist"))
    yield "3dc-10ch", evaluate((read(data(n)) for n in THREE_DC), RocSettings(gesture="power grip"))
    yield from intensity_sets()


def intensity_sets() -> Iterator[tuple[str, Evaluation]]:
    grip = RocSettings(gesture="chuck grip")
    yield FULL, evaluate((at_efforts(name, [100]) for name in INTENSITY), grip)
    yield GRADED, evaluate((at_efforts(name, [RAMP, 20, 50, 80]) for name in INTENSITY), grip)


def print_curves(sets: dict[str, Evaluation]) -> None:
    print_table(
        "da (empirical area); * marks a saturated curve or a flat line",
        ["Data", "Detector", *map(mode_title, MODES), "By da"],
        [
            (
                title,
                detector,
                *(
                    f"{each['da']:.2f}{'*' if each['degenerate'] else ''} ({each['area']:.4f})"
                    for each in evaluation.rows
                    if each["detector"] == detector
                ),
                evaluation.ranking(detector),
            )
            for title, evaluation in sets.items()
            for detector in DETECTORS
        ],
    )


def print_claims(sets: dict[str, Evaluation]) -> None:
    """Person by person, by the empirical area, which no fit can distort."""

    def areas(titles: Sequence[str], detectors: Sequence[str], modes: str) -> list[float]:
        return [
            outcome.curve.area
            for title in titles
            for detector in detectors
            for mode in modes
            for outcome in sets[title].outcomes(DetectorChoice(detector, mode))
        ]

    every = list(sets)
    claims = {
        f"Mode {high} over mode {low}": (
            areas(every, DETECTORS, high),
            areas(every, DETECTORS, low),
        )
        for high, low in (("4", "2"), ("2", "3"), ("3", "1"))
    }
    for modes, title in (("13", "modes 1 and 3"), ("24", "modes 2 and 4")):
        pair = areas(every, ["double"], modes), areas(every, ["single"], modes)
        claims[f"Double over single threshold, {title}"] = pair
    claims["Full over graded effort"] = (
        areas([FULL], DETECTORS, "1234"),
        areas([GRADED], DETECTORS, "1234"),
    )
    table = []
    for claim, (high, low) in claims.items():
        lead = np.round(np.subtract(high, low), 3)
        table.append((claim, (lead > 0).sum(), (lead == 0).sum(), (lead < 0).sum()))
    print_table(
        "The study's claims for each person, by area to three decimals",
        ["Claim", "Holds", "Tied", "Reversed"],
        table,
    )


def notes_cell(result: Row) -> str:
    cell = f"{100 * result['hits'] / result['cues']:.0f} %, {result['false_notes_per_minute']:.1f}"
    if result["latency_ms"] is None:
        return cell
    return cell + ", {latency_ms:.0f} ({latency_p95_ms:.0f})".format(**result)


def print_notes(title: str, sets: dict[str, Evaluation]) -> None:
    print_table(
        f"{title}: hits, false notes a minute, median latency in ms (95th percentile)",
        ["Detector", "Mode", *sets],
        [
            (
                trigger.detector,
                mode_title(trigger.mode),
                *(notes_cell(row(trigger, each.outcomes(trigger))) for each in sets.values()),
            )
            for trigger in TRIGGERS
        ],
    )


def spliced_sets() -> dict[str, Evaluation]:
    sharp = RocSettings(reaction_s=0.2)
    weak = [spliced(name, "chuck grip", 50) for name in INTENSITY]
    return {
        "flexemg-64ch": evaluate((spliced(name, "fist") for name in FLEXEMG), sharp),
        "3dc-10ch": evaluate((spliced(name, "power grip") for name in THREE_DC), sharp),
        "intensity-8ch, 50 %": evaluate(weak, sharp),
        "the same, ratio 0.6": evaluate(weak, replace(sharp, ratio=0.6)),
    }


def among_movements(alone: Evaluation) -> Evaluation:
    """The same grip, with the wrist movements and forearm turns as negatives."""
    names = {cue.name for cue in read(data(THREE_DC[0])).cues if not cue.is_rest}
    moves = sorted(name for name in names if "grip" not in name and "hand" not in name)
    return evaluate((read(data(n)) for n in THREE_DC), replace(alone.settings, negatives=moves))


def draw(sets: dict[str, Evaluation]) -> None:
    figure = Figure(figsize=(8.5, 3.8), layout="constrained")
    for axes, title in zip(figure.subplots(1, 2, sharey=True), (FULL, GRADED), strict=True):
        draw_curves(axes, sets[title])
        axes.set_title(title)
        axes.label_outer()
    add_legend(figure)
    figure.savefig(picture_path("roc.png"), dpi=85)
    print(f"\nThe curves are drawn in {picture_path('roc.png')}.")


def headlines() -> list[Headline]:
    sets, found = dict(intensity_sets()), []
    for (title, detector), published in PUBLISHED.items():
        triggers = [DetectorChoice(detector, mode) for mode in "1234"]
        ours = [row(trigger, sets[title].outcomes(trigger))["da"] for trigger in triggers]
        effort = "full" if title == FULL else "graded"
        result = f"da of envelope modes 1, 2, 3 and 4: {detector} threshold, {effort} effort"
        cells = (", ".join(f"{da:.2f}" for da in each) for each in (published, ours))
        found.append(Headline("trigger", result, next(cells), next(cells), "real", "held out"))
    return found


def main() -> None:
    sets = dict(cued_sets())
    print_curves(sets)
    print_claims(sets)
    print_notes("Cued", {**sets, "3dc-10ch among arm movements": among_movements(sets["3dc-10ch"])})
    print_notes("Spliced", spliced_sets())
    draw(sets)
