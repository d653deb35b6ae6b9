import math
import sys
import threading
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from myomix.cli import options
from myomix.cli.console import say, show, show_json
from myomix.cli.stopping import on_interrupt
from myomix.errors import DeviceError, warn

if TYPE_CHECKING:
    from myomix.device import Stream
    from myomix.device.recorder import Recorder
    from myomix.recording import Cue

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
    from myomix import Device
    from myomix.device.recorder import Recorder
    from myomix.formats import read_cues

    options.check_duration(duration)
    options.check_targets([output], force=force, inputs=[cues])
    table = read_cues(cues) if cues else []
    if table and duration is None:
        duration = max(cue.end_s for cue in table)
    interrupted = threading.Event()
    with (
        Device(port) as device,
        on_interrupt(interrupted.set),  # Ctrl-C must not cut short the file's opening or closing.
        Recorder(output, device, cues=table, duration_s=duration, overwrite=force) as recorder,
        device.stream(raw=True, levels=False, events=False) as stream,
        on_interrupt(stream.stop),
    ):
        if (health := stream.status.health) and health.fault:
            warn(health.fault)
        say(f"Recording from {device.port}. Ctrl-C ends it.")
        if interrupted.is_set():
            stream.stop()
        try:
            _save(stream, recorder, table)
        except DeviceError as error:
            kept_s = recorder.samples / recorder.fs
            raise DeviceError(f"{error} {output} keeps the first {kept_s:.2f} s.") from error
    duration_s = recorder.samples / recorder.fs
    if recorder.lost:
        warn(f"{recorder.lost} samples were lost, and are marked as gaps. Close busy programs.")
    if late := sum(cue.onset_s >= duration_s for cue in table):
        warn(f"The recording ended before {late} of the {len(table)} cues, which were left out.")
    if json:
        show_json({"samples": recorder.samples, "duration_s": duration_s, "lost": recorder.lost})
    else:
        show(f"Saved {output}: {duration_s:.2f} s, {recorder.lost} samples lost.")


def _save(stream: "Stream", recorder: "Recorder", cues: Sequence["Cue"]) -> None:
    """Each cue is said as it begins, so that a wearer can follow the table."""
    from myomix.device.health import BATTERY_LOW

    has_warned, coming = False, deque(sorted(cues))
    shown_s = 0 if sys.stderr.isatty() else math.inf
    for chunk in stream:
        recorder.write(chunk)
        if chunk.status.battery_low and not has_warned:
            has_warned = True
            warn(BATTERY_LOW)
        if recorder.is_full:
            break
        while coming and coming[0].onset_s * recorder.fs < recorder.samples:
            cue = coming.popleft()
            say(f"Now: {cue.name} for {cue.duration_s:g} s.".ljust(_PROGRESS_CELLS))
        if (seconds := int(recorder.samples / recorder.fs)) > shown_s:
            shown_s = seconds
            print(f"  {seconds} s, {recorder.lost} samples lost", end="\r", file=sys.stderr)
