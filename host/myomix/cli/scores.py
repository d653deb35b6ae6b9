"""What `fit` and `score` share, and the table of scores that `calibrate` and `demo` print too."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from myomix.cli.console import say, show_table
from myomix.cli.options import cue_tables
from myomix.cli.reading import Reader

if TYPE_CHECKING:
    from myomix.profile import Output
    from myomix.recording import Recording

FollowedProtocol = Annotated[
    str | None,
    Option("--protocol", metavar="NAME|FILE", help="The protocol that the recordings followed."),
]


def protocol_file(name: str | None) -> Path | None:
    """The file behind `--protocol`, so that it can be kept from being overwritten."""
    from myomix._base.presets import find_preset
    from myomix.protocol import PRESETS

    return None if name is None else find_preset(PRESETS, name)


def read_runs(read: Reader, paths: Sequence[Path], cues: list[Path] | None) -> list["Recording"]:
    tables = cue_tables(cues or [], len(paths))
    return [read(path, cues=table) for path, table in zip(paths, tables, strict=True)]


def scores_json(outputs: Sequence["Output"]) -> list[dict[str, Any]]:
    return [
        {"name": output.name, "verdict": output.verdict, "r": scores.level_r}
        | scores.model_dump(exclude={"muscle"})
        | (scores.muscle.model_dump() if scores.muscle else {})
        for output in outputs
        if (scores := output.scores)
    ]


def write_scores(path: Path | None, outputs: Sequence["Output"], *, force: bool) -> None:
    """A row for each output, with those figures of `--json` that fit in a cell."""
    from myomix._base.tidy import columns_of, write_tidy

    if path:
        rows = [
            {"output": row["name"]}
            | {
                key: value
                for key, value in row.items()
                if key not in ("name", "r") and not isinstance(value, list | tuple | dict)
            }
            for row in scores_json(outputs)
        ]
        write_tidy(path, columns_of(rows), overwrite=force)


def show_scores(outputs: Sequence["Output"]) -> None:
    if any(output.scores and output.scores.muscle for output in outputs):
        _show_muscles(outputs)
    else:
        _show_gestures(outputs)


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
    show_table(
        ["output", "level r", "gate r", "best channel", "any effort", "chance", "verdict"],
        [
            (
                output.name,
                scores.level_r,
                scores.gate_r,
                scores.channel_r,
                scores.effort_r,
                scores.chance_r,
                _verdict(output),
            )
            for output in outputs
            if (scores := output.scores)
        ],
    )
    if any(output.verdict != "resolved" for output in outputs):
        say(
            "To resolve more outputs, record more repetitions, choose gestures that differ more, "
            "or move the electrodes."
        )
