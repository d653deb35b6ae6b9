"""Deep muscles on simulated arms: what is resolved, how truly, and whether verdicts hold."""

from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from benchmarks import muscle_arms as arms
from benchmarks.common import print_table
from benchmarks.headline import Headline, Scored
from benchmarks.muscle_arms import (
    CHANNELS,
    CONTROLS,
    FEW_SEEDS,
    NO_WRIST,
    OTHER_METHODS,
    SEEDS,
    STUDIES,
    Results,
)
from myomix._base.arrays import Array
from myomix.calibration.papers.agreement import Agreement
from myomix.calibration.papers.pooling import Pooled, fisher_z, pool
from myomix.protocol import Protocol

PUBLISHED = {
    "thumb": (0.81, 0.88, 0.92, 0.83, 0.38, 0.36),
    "finger": (0.79, 0.77, 0.59, 0.70, 0.65, 0.72, 0.76, 0.69),
}
PUBLISHED_ACCURACY = (0.76, 0.87, 0.94, 0.80, 0.52, 0.47)  # Only the thumb study has one.
TRUE_R = 0.85

_RESAMPLES = 4000
_PARTS = ("r", "verdict")
_AGREEING = ("ICA, in-sample", "`auto`, held out")
_HEADLINES: dict[str, tuple[str, Scored]] = {
    "ICA, ranking rule, in-sample": ("the study's ICA", "in-sample"),
    "ICA, held out": ("that ICA on another run", "held out"),
    "`auto`, held out": ("our `auto`", "held out"),
    "Generic effort, free of noise": ("a noise-free signal that separates nothing", "no fit"),
}


def main() -> None:
    found = arms.measure(SEEDS, arms.improved)
    found |= arms.measure(FEW_SEEDS, arms.other_ways, arms.as_published, arms.false_arms)
    for study in STUDIES:
        _print_truth(found, study)
    _print_notes(found)
    _print_wrist(found)
    _print_trust(found)
    for study in STUDIES:
        _print_own_measure(found, study)
    _print_channels(arms.measure(FEW_SEEDS, arms.layouts))


def headlines() -> list[Headline]:
    found, lines = arms.measure(FEW_SEEDS, arms.as_published), []
    for study in STUDIES:
        muscles = ", ".join(Protocol.load(study).output_names)
        published = _listed(PUBLISHED[study])
        for index, (key, (method, scored)) in enumerate(_HEADLINES.items()):
            what = f"r with the predicted envelope of {muscles}" if index == 0 else "The same"
            ours = _listed(pool(muscle) for muscle in found[study, "own", key].T)
            printed = published if index == 0 else "not given"
            lines.append(Headline(study, f"{what}: {method}", printed, ours, "simulated", scored))
        if study == "thumb":
            ica, auto = (
                _listed(each.accuracy or 0 for each in row)
                for row in _agreements(found, study, "moving")
            )
            what = "Accuracy during the tasks, where a simulated hand's bracing counts as false"
            published = _listed(PUBLISHED_ACCURACY)
            lines += [
                Headline(study, f"{what}: ICA", published, ica, "simulated", "in-sample"),
                Headline(study, "The same: `auto`", "not given", auto, "simulated", "held out"),
            ]
        what = "Muscles that `auto` resolves with the study's protocol, at a true r of .85 or more"
        ours = f"{_proven(found, study, 'auto')} of {len(PUBLISHED[study])}"
        ours += f", on {len(FEW_SEEDS)} arms"
        lines.append(Headline(study, what, "not measured", ours, "simulated", "held out"))
    return lines


def pool_over_people(people: Sequence[Sequence[float]]) -> Pooled:
    """Pool r with each person counting once, however many runs, and bootstrap the interval."""
    means = np.array([fisher_z(person).mean() for person in people])
    if len(means) < 2:
        return Pooled(float(np.tanh(means[0])), -1, 1)
    drawn = np.random.default_rng(0).choice(means, (_RESAMPLES, len(means))).mean(axis=1)
    return Pooled(*np.tanh([means.mean(), *np.quantile(drawn, [0.025, 0.975])]).tolist())


def _listed(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.2f}" for value in values)


def _agreements(found: Results, study: str, span: str) -> list[list[Agreement]]:
    """For each of _AGREEING and each muscle, over all arms."""
    counts = found[study, span].sum(axis=0).swapaxes(0, 1).tolist()
    return [[Agreement(*muscle) for muscle in row] for row in counts]


def _proven(found: Results, *key: str) -> str:
    """Resolved, and truly so: on the median arm, and the range."""
    counts = ((found[*key, "verdict"] == 2) & (found[*key, "r"] >= TRUE_R)).sum(axis=1)
    return f"{np.median(counts):g} ({counts.min()} to {counts.max()})"


def _print_truth(found: Results, study: str) -> None:
    keys = [(study, "auto"), (study, "ica")]
    keys += [(f"{study}-plus", how) for how in ("auto", NO_WRIST, *OTHER_METHODS)]
    rows = []
    for name, how in keys:
        cells = (f"{r:.2f}" for r in np.median(found[name, how, "r"], axis=0))
        rows.append([name, how, str(len(found[name, how, "r"])), *cells, _proven(found, name, how)])
    print_table(
        f"Simulated, {study} muscles: median r with the true envelope, in new combinations",
        [
            "Protocol",
            "Method",
            "Arms",
            *Protocol.load(study).output_names,
            "Resolved at .85 or more",
        ],
        rows,
    )


def _print_notes(found: Results) -> None:
    def f1(counts: Array) -> float:
        hits, played, wanted, _ = counts.reshape(-1, 4).sum(axis=0)
        return float(2 * hits / max(played + wanted, 1))

    rows = []
    for study in STUDIES:
        name = f"{study}-plus"
        counts, resolved = found[name, "notes"], found[name, "auto", "verdict"] == 2
        each = [f1(muscle) for muscle in counts.swapaxes(0, 1)]
        worst = f"{Protocol.load(name).output_names[np.argmin(each)]}, {min(each):.2f}"
        hits, *_, latencies_s = counts[resolved].sum(axis=0)
        scores = (f"{f1(part):.2f}" for part in (counts[resolved], counts))
        rows.append([name, *scores, worst, f"{1000 * latencies_s / hits:.0f}"])
    header = ["Protocol", "F1, resolved outputs", "F1, all muscles", "Worst", "Mean latency, ms"]
    print_table("Simulated: notes for two muscles at once", header, rows)


def _print_wrist(found: Results) -> None:
    rows = []
    for study, (tasks, how) in product(STUDIES, (("without", NO_WRIST), ("with", "auto"))):
        resolved, any_output, level = found[f"{study}-plus", how, "wrist"].reshape(-1, 3).T
        shares = (f"{100 * each.mean():.0f} %" for each in (resolved, any_output))
        rows.append([f"{study}-plus", tasks, str(len(level)), *shares, f"{level.mean():.2f}"])
    header = ["Protocol", "Wrist tasks", "Holds", "A resolved note", "Any note", "Highest level"]
    print_table("Simulated: holds of one wrist muscle", header, rows)


def _print_trust(found: Results) -> None:
    rows = []
    for control in CONTROLS:
        verdicts = np.concatenate([found[key].ravel() for key in found if key[0] == control])
        shares = (f"{100 * np.mean(verdicts == each):.1f} %" for each in (2, 1))
        rows.append([control, str(len(verdicts)), *shares])
    header = ["Control", "Outputs", "Resolved", "Ambiguous"]
    print_table("Simulated: verdicts under the negative controls", header, rows)

    keys = [key[:2] for key in found if key[-1] == "verdict"]
    usual = [(f"{study}-plus", "auto") for study in STUDIES]
    groups = {"`auto`, improved protocols": usual, "All others": set(keys) - set(usual)}
    rows = []
    for title, group in groups.items():
        r, verdicts = (np.hstack([found[*key, part].ravel() for key in group]) for part in _PARTS)
        for code, name in ((2, "resolved"), (1, "ambiguous"), (0, "unresolved")):
            if len(own := r[verdicts == code]):
                share = f"{100 * np.mean(own >= TRUE_R):.0f} %"
                figures = str(len(own)), f"{np.median(own):.2f}", share, f"{own.min():.2f}"
                rows.append([title, name, *figures])
    header = ["Fits", "Verdict", "Outputs", "Median true r", "At .85 or more", "Lowest"]
    print_table("Simulated: what a verdict means, over the fits above", header, rows)


def _print_channels(found: Results) -> None:
    rows = []
    for count in map(str, CHANNELS):
        cells = [count]
        for study in STUDIES:
            key = f"{study}-plus", count
            good = (found[*key, "verdict"] == 2) & (found[*key, "r"] >= TRUE_R)
            usual = np.array(Protocol.load(study).output_names)[good.mean(axis=0) > 0.5]
            cells += [_proven(found, *key), ", ".join(usual) or "none"]
        rows.append(cells)
    header = ["Channels", "thumb-plus, of 6", "On most arms", "finger-plus, of 8", "On most arms"]
    print_table("Simulated: muscles resolved at .85 or more, by channels", header, rows)


def _print_own_measure(found: Results, study: str) -> None:
    rows = [["Published, on real arms, in-sample", *(f"{r:.2f}" for r in PUBLISHED[study]), ""]]
    for key in (key for key in found if key[:2] == (study, "own")):
        mean = pool_over_people(found[key].tolist())
        cells = (f"{pool(muscle):.2f}" for muscle in found[key].T)
        rows.append([key[2], *cells, f"{mean.r:.2f} ({mean.low:.2f} to {mean.high:.2f})"])
    for title, row in zip(_AGREEING, _agreements(found, study, "whole run"), strict=True):
        cells = (f"{muscle.balanced_accuracy:.2f}" for muscle in row)
        rows.append([f"Balanced accuracy: {title}", *cells, ""])
    print_table(
        f"Simulated, the {study} study's own measure: r with the predicted envelope",
        ["", *Protocol.load(study).output_names, "All (95 % over arms)"],
        rows,
    )
