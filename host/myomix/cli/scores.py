"""What `fit` and `score` share, and the table of scores that `calibrate` and `demo` print too."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from myomix.cli.console import say, show_table
from myomix.cli.options import cue_tables
from myomix.cli.reading import Reader

if TYPE_CHECKING:
    from myomix.calibration.played import HeldOutLevels
    from myomix.profile import Output
    from myomix.recording import Recording

FollowedProtocol = Annotated[
    str | None,
    Option("--protocol", metavar="NAME|FILE", help="The protocol that the recordings followed."),
]
Studies = Annotated[
    bool, Option("--studies", help="For muscles: add the thumb and finger studies' own measures.")
]


def read_runs(read: Reader, paths: Sequence[Path], cues: list[Path] | None) -> list["Recording"]:
    tables = cue_tables(cues or [], len(paths))
    return [read(path, cues=table) for path, table in zip(paths, tables, strict=True)]


def show_scores(outputs: Sequence["Output"], played: "HeldOutLevels | None" = None) -> None:
    if any(output.scores and output.scores.muscle for output in outputs):
        _show_muscles(outputs)
    else:
        _show_gestures(outputs)
    if played and (remark := played.ignored_remark(outputs)):
        say(remark)


def _verdict(output: "Output") -> str:
    rival = output.scores.rival if output.scores else None
    return (
        f"ambiguous (like {rival})" if output.verdict == "ambiguous" and rival else output.verdict
    )


def _show_muscles(outputs: Sequence["Output"]) -> None:
    rows, advice = [], []
    for output in outputs:
        if (scores := output.scores) and (own := scores.muscle):
            baselines = scores.channel_r, own.generic_r, scores.chance_r
            checks = own.contrast_r, own.partial_r, own.mixed_r, own.purity
            rows.append((output.name, scores.level_r, *baselines, *checks, _verdict(output)))
            advice.append(own.advice)
    header = "muscle r channel generic chance contrast partial mixed purity verdict"
    show_table(header.split(), rows)
    for line in filter(None, advice):
        say(line)


def _show_gestures(outputs: Sequence["Output"]) -> None:
    from myomix.calibration.gestures.misfires import percent

    rows, advice = [], []
    for output in outputs:
        if scores := output.scores:
            own = scores.level_r, scores.gate_r
            baselines = scores.channel_r, scores.effort_r, scores.chance_r
            heard = _cell(scores.notes_per_movement), percent(scores.played_right).rjust(5)
            rows.append((output.name, *own, *baselines, *heard, output.verdict))
            advice.append(scores.advice)
    header = "output r gate channel effort chance notes right verdict"  # fits 80 columns
    show_table(header.split(), rows)
    say("Notes are for each movement. Right means one note, its own, held to the middle.")
    for line in filter(None, advice):
        say(line)


def show_studies(studies: dict[str, Any]) -> None:
    from myomix.calibration.papers.agreement import SHARES

    muscles, ranked = studies["muscles"], f"{studies['separation'].upper()} ranked"
    baselines = "optimal", "monopolar", "bipolar", "generic"
    say(
        "The studies' r. All but the output's is fitted and chosen on the run that it is scored on:"
    )
    show_table(
        ["muscle", "output", "grade", ranked, *baselines],
        [
            (
                muscle["name"],
                muscle["output"]["r"],
                muscle["output"]["grade"],
                muscle["ranked"]["r"],
                *(_cell(muscle[f"{key}_r"]) for key in baselines),
            )
            for muscle in muscles
        ],
    )
    say("Samples above rest by 3 SD, over the whole run, and cases of 30 that the sweep excludes:")
    show_table(
        ["muscle", "of", "accuracy", "sensitivity", "specificity", "balanced", "excluded"],
        [
            (
                muscle["name"],
                title,
                *(_cell(muscle[key]["whole_run"][share]) for share in SHARES),
                sum(case["excluded_runs"] > 0 for case in muscle[key]["sweep"]),
            )
            for key, title in (("output", "output"), ("ranked", ranked))
            for muscle in muscles
        ],
    )


def _cell(value: float | None) -> float | str:
    return "-" if value is None else value
