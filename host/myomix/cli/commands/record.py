import sys
import threading
from pathlib import Path
from typing import Annotated

from typer import Option

from myomix.cli import options
from myomix.cli.console import say, show, show_json
from myomix.cli.stopping import on_interrupt
from myomix.errors import DeviceError

_PROGRESS_CELLS = 32  # A cue's line has to cover that of the progress.


def record(
    output: Annotated[
        Path, options.target("--output", "-o", endings=".bdf", help="The recording to write.")
    ],
    port: options.Port = None,
    duration: Annotated[
        float | None, Option(metavar="SECONDS", help="Stop after this many seconds.")
    ] = None,
    cues: options.Cues = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Record raw EMG from the device as BDF+, until Ctrl-C or the end of the cues."""
    from myomix import Cue, Device
    from myomix.formats import read_cues
    from myomix.live import recording

    def announce(cue: Cue) -> None:
        say(f"Now: {cue.name} for {cue.duration_s:g} s.".ljust(_PROGRESS_CELLS))

    def show_progress(seconds: int, lost: int) -> None:
        if not seconds:
            say(f"Recording from {device.port}. Ctrl-C ends it.")
        elif sys.stderr.isatty():
            print(f"  {seconds} s, {lost} samples lost", end="\r", file=sys.stderr)

    options.check_duration(duration)
    options.check_targets([output], force=force, inputs=[cues])
    table, stop = read_cues(cues) if cues else [], threading.Event()
    # Ctrl-C must not cut short the file's opening or closing.
    with Device(port) as device, on_interrupt(stop.set):
        try:
            run = recording.record(
                device,
                output,
                table,
                duration_s=duration,
                on_cue=announce,
                on_progress=show_progress,
                stop=stop,
                overwrite=force,
            )
        except recording.RecordingCut as cut:
            raise DeviceError(f"{cut} {output} keeps the first {cut.kept_s:.2f} s.") from cut
    if json:
        show_json(run.summary())
    else:
        show(f"Saved {output}: {run.duration_s:.2f} s, {run.lost} samples lost.")
