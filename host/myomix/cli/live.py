"""Printing the cues of a live `check` or `realign`, and reading back what was recorded."""

import threading
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from typer import Exit

from myomix.cli.console import say
from myomix.cli.reading import Reader
from myomix.cli.stopping import STOPPED_STATUS, on_interrupt
from myomix.device import Device
from myomix.live.cueing import Demand
from myomix.live.recording import record
from myomix.recording import ArraySource, Cue, Recording


def recorded(
    device: Device,
    cues: Mapping[Cue, Demand],
    read: Reader,
    *,
    manner: str,
    move: str | None = None,
    keep: Path | None = None,
    overwrite: bool = False,
) -> Recording:
    """Record the cues. Each movement is asked for by name, or else as `move`, in that `manner`."""

    def announce(cue: Cue) -> None:
        hold = next((each for each in cues if each >= cue and not each.is_rest), cue)
        action = move or f"make the movement '{hold.name}'"
        if cue.is_rest:
            say(f"Relax completely for {cue.duration_s:g} s. Next you will {action}.")
        else:
            say(f"NOW {action}, {manner}, for {cue.duration_s:g} s.")

    stopped, duration_s = threading.Event(), max(cues).end_s
    if device.status().is_replay:
        say(f"A replay follows no cue, so its first {duration_s:g} s are used as they are.")
        cues = {}
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        with on_interrupt(stopped.set):
            run = record(
                device,
                keep or Path(folder) / "live.bdf",
                cues,
                duration_s=duration_s,
                demands=cues,
                on_cue=announce,
                stop=stopped,
                overwrite=overwrite,
            )
        if stopped.is_set():
            say("Stopped.")
            raise Exit(STOPPED_STATUS)
        if cues:
            say("Relax.")
        recording = read(run.path)
        name = f"The recording from {device.port}"
        return replace(recording, source=ArraySource(recording.emg), name=name, origin=None)
