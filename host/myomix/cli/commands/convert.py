import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from myomix.cli import options
from myomix.cli.console import show, show_json
from myomix.cli.reading import Reader, takes_recordings
from myomix.errors import InputError, MyomixWarning, number_of, warn

if TYPE_CHECKING:
    from myomix.recording import Recording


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
    mains: Annotated[options.MainsHz | None, _bids("50|60", "The mains frequency.")] = None,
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
    from myomix.formats.bids.export import Bids
    from myomix.formats.bids.sidecars import data_file
    from myomix.formats.writing import destination, names_a_format, write

    facts: dict[str, Any] = {
        "subject": subject,
        "task": task,
        "session": session,
        "run": run,
        "mains_hz": mains and mains.hertz,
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
    aux = _auxiliary(recording_file, recording, read)
    write(out, recording, aux=aux, bids=place, overwrite=force)
    if json:
        show_json(
            {
                "path": str(target),
                "fs": recording.fs,
                "samples": recording.samples,
                "channels": recording.channels,
                "unit": recording.unit,
                "cues": len(recording.cues),
            }
        )
    else:
        show(
            f"Wrote {target}: {number_of(len(recording.channels), 'channel')}, "
            f"{recording.duration_s:.2f} s at {recording.fs:.10g} Hz, "
            f"{number_of(len(recording.cues), 'cue')}."
        )


def _auxiliary(path: Path, recording: "Recording", read: Reader) -> "Recording | None":
    """The signals beside the EMG, but for those that --channels has made a part of it."""
    from myomix.formats import read_aux
    from myomix.formats.derivation import combined

    try:
        # Reading the EMG has already reported the file's faults.
        with warnings.catch_warnings(action="ignore", category=MyomixWarning):
            aux = read_aux(path, fs=read.fs)
    except InputError:
        return None
    kept = {i: name for i, name in enumerate(aux.channels) if name not in recording.channels}
    if not kept:
        return None
    if (aux.samples, aux.fs) != (recording.samples, recording.fs):
        warn(f"{', '.join(kept.values())} are out of step with the EMG, and were left out.")
        return None
    return replace(combined(aux, [{index: 1.0} for index in kept], list(kept.values())), cues=())
