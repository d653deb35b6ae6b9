"""Asking the wearer for rest and a contraction, and recording both."""

import threading
from dataclasses import replace
from pathlib import Path

from typer import Exit

from myomix.calibration.session_feed import Feed
from myomix.cli.console import say
from myomix.cli.reading import Reader
from myomix.cli.stopping import on_interrupt
from myomix.device import Device
from myomix.device.aux_scale import AuxScale
from myomix.device.recorder import Recorder
from myomix.errors import warn
from myomix.recording import REST, Cue, Recording

REST_S, HOLD_S = 4.0, 5.0

_EFFORT = 0.5  # of a simulated wearer's maximum
_STOPPED = 130  # as a shell reports Ctrl-C


def record_check(
    port: str | None, path: Path, read: Reader, gesture: str | None, *, overwrite: bool
) -> Recording:
    """The recording is written to `path`, and read back with the user's options."""
    stopped = threading.Event()
    with Device(port) as device, on_interrupt(stopped.set):
        status = device.status()
        if status.health and status.health.fault:
            warn(status.health.fault)
        limit_s = REST_S + HOLD_S if status.is_replay else None
        with Recorder(path, device, duration_s=limit_s, overwrite=overwrite) as recorder:
            if status.is_replay:
                _listen(device, recorder, stopped)
            else:
                _ask(device, recorder, gesture, stopped)
    if stopped.is_set():
        say("Stopped.")
        raise Exit(_STOPPED)
    return replace(read(path), name=f"The recording from {device.port}")


def _listen(device: Device, recorder: Recorder, stopped: threading.Event) -> None:
    say(f"A replay follows no cue, so its first {REST_S + HOLD_S:g} s are checked as they are.")
    with device.stream(raw=True, levels=False, events=False) as stream:
        for chunk in stream:
            recorder.write(chunk)
            if recorder.is_full or stopped.is_set():
                return


def _ask(device: Device, recorder: Recorder, gesture: str | None, stopped: threading.Event) -> None:
    move = f"make the movement '{gesture}'" if gesture else "tense the muscle (or make a fist)"
    steps = (
        (REST, 0.0, REST_S, f"Relax completely for {REST_S:g} s. Next you will {move}."),
        (gesture or "fist", _EFFORT, HOLD_S, f"NOW {move}, firm and steady, for {HOLD_S:g} s."),
    )
    with Feed(device, AuxScale.of(device), recorder) as feed:
        for name, effort, length_s, words in steps:
            say(words)
            samples = round(length_s * feed.fs)
            start = feed.cue(name, effort, samples)
            label = name if gesture or name == REST else "contraction"
            recorder.annotate(Cue(start / feed.fs, length_s, label))
            for _ in feed.until(start + samples):
                if stopped.is_set():
                    return
        say("Relax.")
    device.cue(REST)
