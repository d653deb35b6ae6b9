"""Asking the wearer for rest and movements, and recording them, for `check` and `realign`."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from typer import Exit

from myomix.cli.console import say
from myomix.cli.reading import Reader
from myomix.cli.stopping import STOPPED_STATUS, on_interrupt
from myomix.device import Device
from myomix.device.auxiliary.scale import AuxScale
from myomix.device.client import check_match
from myomix.device.recorder import Recorder
from myomix.errors import InputError, warn
from myomix.live.guided.feed import USUAL_EFFORT, EpochFeed, asked_effort
from myomix.profile import Profile
from myomix.recording import REST, Cue, Recording

REST_S, HOLD_S = 4.0, 5.0

_EFFORT = 0.5  # of a simulated wearer's maximum


class CuedStep(NamedTuple):
    """`movement`, `effort` and `muscles` are what a simulated wearer is told."""

    cue: str
    length_s: float
    words: str
    movement: str = REST
    effort: float = 0
    muscles: Mapping[str, float] | None = None


def check_steps(gesture: str | None) -> list[CuedStep]:
    move = f"make the movement '{gesture}'" if gesture else "tense the muscle (or make a fist)"
    words = f"NOW {move}, firm and steady, for {HOLD_S:g} s."
    return [
        _rest(move),
        CuedStep(gesture or "contraction", HOLD_S, words, gesture or "fist", _EFFORT),
    ]


def realign_steps(profile: Profile, gestures: Sequence[str]) -> list[CuedStep]:
    """With no `gestures`, the profile's first two movements."""
    from myomix.calibration.realign.realigning import fitted_placement

    known = {each.name.casefold(): each.name for each in fitted_placement(profile).footprints}
    protocol = profile.calibration.protocol if profile.calibration else None
    steps = []
    for gesture in gestures or list(known)[:2]:
        if not (name := known.get(gesture.casefold())):
            raise InputError(
                f"The profile has no movement {gesture!r}. "
                f"Choose from: {', '.join(known.values())}."
            )
        asked = USUAL_EFFORT, dict[str, float]()
        if protocol and (movement := protocol.find(name)):
            asked = asked_effort(protocol, movement)
        move = f"make the movement '{name}'"
        words = f"NOW {move}, as hard as in the calibration, for {HOLD_S:g} s."
        steps += [_rest(move), CuedStep(name, HOLD_S, words, name, *asked)]
    return steps


def _rest(move: str) -> CuedStep:
    return CuedStep(REST, REST_S, f"Relax completely for {REST_S:g} s. Next you will {move}.")


@contextmanager
def recorded(
    port: str | None,
    steps: Sequence[CuedStep],
    read: Reader,
    *,
    profile: Profile | None = None,
    keep: Path | None = None,
    overwrite: bool = False,
) -> Iterator[Recording]:
    """The steps as the device recorded them, read back with the user's options.

    With a `profile`, the device must suit it, and must have a wearer.
    """
    stopped = threading.Event()
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = keep or Path(folder) / "live.bdf"
        with Device(port) as device, on_interrupt(stopped.set):
            status = device.status()
            if profile:
                check_match(profile, status)
                if status.is_replay:
                    raise InputError("A replay cannot follow cues. Give its file as the recording.")
            if status.health and status.health.fault:
                warn(status.health.fault)
            limit_s = sum(step.length_s for step in steps) if status.is_replay else None
            with Recorder(path, device, duration_s=limit_s, overwrite=overwrite) as recorder:
                if limit_s:
                    say(
                        f"A replay follows no cue, so its first {limit_s:g} s are used as they are."
                    )
                    _listen(device, recorder, stopped)
                else:
                    _ask(device, recorder, steps, stopped)
        if stopped.is_set():
            say("Stopped.")
            raise Exit(STOPPED_STATUS)
        yield replace(read(path), name=f"The recording from {device.port}")


def _listen(device: Device, recorder: Recorder, stopped: threading.Event) -> None:
    with device.stream(raw=True, levels=False, events=False) as stream:
        for chunk in stream:
            recorder.write(chunk)
            if recorder.is_full or stopped.is_set():
                return


def _ask(
    device: Device, recorder: Recorder, steps: Sequence[CuedStep], stopped: threading.Event
) -> None:
    with EpochFeed(device, AuxScale.of(device), recorder) as feed:
        for step in steps:
            say(step.words)
            samples = round(step.length_s * feed.fs)
            start = feed.cue(step.movement, step.effort, samples, step.muscles)
            recorder.annotate(Cue(start / feed.fs, step.length_s, step.cue))
            for _ in feed.until(start + samples):
                if stopped.is_set():
                    return
        say("Relax.")
    device.cue(REST)
