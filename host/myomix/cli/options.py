"""Arguments and options that several commands share."""

from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from myomix.errors import InputError
from myomix.files import check_target


class MainsHz(StrEnum):
    FIFTY = "50"
    SIXTY = "60"

    @property
    def hertz(self) -> Literal[50, 60]:
        return 50 if self is MainsHz.FIFTY else 60


ProfileFile = Annotated[Path, Argument(metavar="PROFILE", help="A profile from `myomix fit`.")]
RecordingFile = Annotated[
    Path, Argument(metavar="RECORDING", help="BDF, EDF, WAV, CSV, MATLAB and more.")
]
Cues = Annotated[
    Path | None,
    Option("--cues", metavar="TSV", help="A table of onset, duration and trial_type to use."),
]
CuesOfEach = Annotated[
    list[Path] | None,
    Option(metavar="TSV", help="A cue table to use: one for all recordings, or one for each."),
]
Levels = Annotated[Path | None, Option("--levels", metavar="CSV", help="Write the levels here.")]
Events = Annotated[Path | None, Option("--events", metavar="CSV", help="Write the notes here.")]
Midi = Annotated[Path | None, Option("--midi", metavar="FILE", help="Write a .mid file here.")]
Map = Annotated[
    str | None,
    Option("--map", metavar="NAME|FILE", help="A MIDI map to use; `myomix map` lists them."),
]
Montage = Annotated[
    str | None,
    Option("--montage", metavar="NAME|FILE", help="Where the electrodes sit on the limb."),
]
Report = Annotated[
    Path | None, Option("--report", metavar="HTML", help="Write a page with pictures and advice.")
]
Csv = Annotated[Path | None, Option("--csv", metavar="FILE", help="Write a tidy table here.")]
Port = Annotated[
    str | None,
    Option(
        "--port",
        metavar="PORT",
        help="A port, pyserial URL, lsl:NAME or audio:NAME. Default: search USB.",
    ),
]
Force = Annotated[bool, Option("--force", help="Overwrite files that exist.")]
Json = Annotated[bool, Option("--json", help="Print the result as one JSON object.")]


def map_file(name: str | None) -> Path | None:
    """The file behind `--map`, so that it can be kept from being overwritten."""
    from myomix.midi_map import PRESETS
    from myomix.presets import find_preset

    return None if name is None else find_preset(PRESETS, name)


def montage_file(name: str | None) -> Path | None:
    """The same for `--montage`."""
    from myomix.montage import PRESETS
    from myomix.presets import find_preset

    return None if name is None else find_preset(PRESETS, name)


def cue_tables(cues: list[Path], recordings: int) -> list[Path | None]:
    if len(cues) not in (0, 1, recordings):
        raise InputError(
            f"There are {len(cues)} cue tables for {recordings} recordings. "
            "Give --cues once for all, or once for each in the same order."
        )
    return [cues[index % len(cues)] if cues else None for index in range(recordings)]


def check_targets(
    targets: Iterable[Path | None], *, force: bool, inputs: Iterable[Path | None] = ()
) -> None:
    """Refuse, before any work, files that exist, are inputs, or are named twice."""
    taken = [path for path in inputs if path]
    for target in filter(None, targets):
        if any(_same_file(target, other) for other in taken):
            raise InputError(
                f"{target} is named twice in this command. Give each file its own name."
            )
        taken.append(check_target(target, overwrite=force))


def _same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.is_file() and first.samefile(second)
    return first.resolve() == second.resolve()
