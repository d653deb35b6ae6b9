from collections import Counter
from contextlib import ExitStack
from enum import StrEnum
from typing import Annotated

from typer import Option

from myomix.cli import options
from myomix.cli.console import show_json, show_table
from myomix.cli.reading import Reader, takes_recordings

_PLAIN = "A plain threshold, in place of the contrast rule"


class EnvelopeName(StrEnum):
    RMS = "rms"
    RECTIFIED = "rectified"
    LOWPASSED = "lowpassed"


@takes_recordings
def onsets(
    recording_file: options.RecordingFile,
    events: options.Events = None,
    levels: options.Levels = None,
    midi: options.Midi = None,
    mains: Annotated[options.MainsHz | None, Option(help="Notch only this. Default: both.")] = None,
    certainty: Annotated[
        float, Option(help="From 0, for the earliest notes, to 1, for the surest.")
    ] = 0.5,
    envelope: Annotated[
        EnvelopeName | None, Option(help="What to compare. Default: rms.", rich_help_panel=_PLAIN)
    ] = None,
    threshold: Annotated[
        float | None,
        Option(help="Starts a note; 1 is the recent effort. Default: 0.3.", rich_help_panel=_PLAIN),
    ] = None,
    ratio: Annotated[
        float | None,
        Option(
            help="The share of the threshold that ends a note; 1 makes it single. Default: 0.5.",
            rich_help_panel=_PLAIN,
        ),
    ] = None,
    force: options.Force = False,
    json: options.Json = False,
    *,
    read: Reader,
) -> None:
    """Find each channel's contractions, with no profile and no cues."""
    from myomix.cli.sinks import open_text
    from myomix.onsets import Batches, Trigger
    from myomix.outputs import Sink
    from myomix.outputs.midi.file import writing_midi
    from myomix.outputs.tables import EventsTable, LevelsTable

    options.check_targets([events, levels, midi], force=force, inputs=[recording_file])
    plain = {"envelope": envelope and envelope.value, "threshold": threshold, "ratio": ratio}
    given = {name: value for name, value in plain.items() if value is not None}
    batches = Batches(
        read(recording_file),
        mains=mains.hertz if mains else None,
        certainty=certainty,
        trigger=Trigger.checked(given) if given else None,
    )
    recording = batches.recording
    started: Counter[int] = Counter()
    with ExitStack() as stack:
        tables: list[Sink] = [
            table(open_text(stack, path, force=force), recording.channels, recording.fs)
            for table, path in ((EventsTable, events), (LevelsTable, levels))
            if path
        ]
        tracks: list[Sink] = []
        if midi:
            file = stack.enter_context(writing_midi(midi, overwrite=force))
            tracks += (
                file.track(profile, channel_shift=index)
                for index, profile in enumerate(batches.profiles)
            )
        for reports in batches.reports():
            merged = batches.merge(reports)
            started.update(merged.events["output"][merged.events["velocity"] > 0].tolist())
            for sink in tables:
                sink.write(merged)
            for sink, report in zip(tracks, reports, strict=False):
                sink.write(report)
    notes = {name: started[index] for index, name in enumerate(recording.channels)}
    if json:
        show_json({"duration_s": recording.duration_s, "notes": notes})
    else:
        show_table(["channel", "notes"], notes.items())
