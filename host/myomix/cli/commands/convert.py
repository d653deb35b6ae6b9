from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from myomix.cli import options
from myomix.cli.console import show, show_json
from myomix.cli.reading import Reader, takes_recordings
from myomix.errors import InputError, number_of


def _bids(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="BIDS-EMG")


@takes_recordings
def convert(
    recording_file: options.RecordingFile,
    # As text, because a Path would drop the slash that marks a folder.
    out: Annotated[
        str, Argument(metavar="OUT", help=".bdf, .edf, .csv, .tsv, .wav, .npz, or a BIDS folder.")
    ],
    cues: options.Cues = None,
    bids: Annotated[
        bool, Option("--bids", help="OUT is a data set's folder.", rich_help_panel="BIDS-EMG")
    ] = False,
    subject: Annotated[str | None, _bids("LABEL", "Default: 01.")] = None,
    task: Annotated[str | None, _bids("LABEL", "Default: recording.")] = None,
    session: Annotated[str | None, _bids("LABEL", "For a subject's several visits.")] = None,
    run: Annotated[int | None, _bids("NUMBER", "For a task's several recordings.")] = None,
    mains: Annotated[Literal[50, 60] | None, _bids("50|60", "The mains frequency.")] = None,
    reference: Annotated[
        str | None, _bids("NAME", "The reference electrode, Bipolar or ChannelSpecific.")
    ] = None,
    placement: Annotated[str | None, _bids("TEXT", "How the electrodes were placed.")] = None,
    force: options.Force = False,
    json: options.Json = False,
    *,
    read: Reader,
) -> None:
    """Save a recording in another format, with its own rate, cues and gaps."""
    from myomix.formats import describe
    from myomix.formats.bids.export import Bids
    from myomix.formats.bids.sidecars import data_file
    from myomix.formats.writing import destination, names_a_format, write

    facts: dict[str, Any] = {
        "subject": subject,
        "task": task,
        "session": session,
        "run": run,
        "mains_hz": mains,
        "reference": reference,
        "placement": placement,
    }
    given = {name: value for name, value in facts.items() if value is not None}
    if (bids or given) and names_a_format(out):
        raise InputError(
            f"{out} names a file, and the BIDS options are for a folder. Give a folder, or leave "
            "them out."
        )
    place = Bids(**given) if bids or given else None
    target = destination(out, place, overwrite=force)
    if target.exists():
        inputs = [Path(data_file(str(recording_file))), cues]
        options.check_targets([target], force=force, inputs=inputs)
    recording = read(recording_file, cues=cues)
    write(out, recording, aux="auto", bids=place, overwrite=force)
    if json:
        show_json({"path": str(target), **describe(recording)})
    else:
        show(
            f"Wrote {target}: {number_of(len(recording.channels), 'channel')}, "
            f"{recording.duration_s:.2f} s at {recording.fs:.10g} Hz, "
            f"{number_of(len(recording.cues), 'cue')}."
        )
