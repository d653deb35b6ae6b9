from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from myomix.cli import options
from myomix.cli.console import say, show, show_json, show_table
from myomix.cli.stopping import on_interrupt
from myomix.errors import warn

if TYPE_CHECKING:
    from myomix.playing.session import LiveTake


def play(
    ports: Annotated[
        list[str] | None,
        Option("--port", metavar="PORT", help="Repeat it for two arms. Default: search USB."),
    ] = None,
    levels: options.Levels = None,
    events: options.Events = None,
    midi: options.Midi = None,
    midi_port: Annotated[
        str | None,
        Option(metavar="NAME", help="Play to this MIDI port, or to a virtual one of this name."),
    ] = None,
    osc: Annotated[str | None, Option(metavar="HOST:PORT", help="Send OSC there.")] = None,
    lsl: Annotated[bool, Option("--lsl", help="Offer EMG, levels and notes over LSL.")] = False,
    record: Annotated[
        Path | None, options.target(endings=".bdf", help="Record the raw EMG here.")
    ] = None,
    maps: Annotated[
        list[str] | None,
        Option("--map", metavar="NAME|FILE", help="A MIDI map for all devices, or one for each."),
    ] = None,
    duration: Annotated[
        float | None, Option(metavar="SECONDS", help="Stop after this many seconds.")
    ] = None,
    fit_check: Annotated[
        bool, Option(help="Say when the band has moved. This streams the raw EMG too.")
    ] = True,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Play live from the device. With no destination, open a MIDI port that a DAW sees."""
    from myomix.cli.meters import Meters
    from myomix.playing.session import files_of_each, open_take

    ports, maps = ports or [], maps or []
    files = [
        own for path in (levels, events, record) for own in files_of_each(path, len(ports) or 1)
    ]
    options.check_duration(duration)
    options.check_targets(
        [midi, *files], force=force, inputs=[options.preset_file("maps", name) for name in maps]
    )
    opening = open_take(
        *ports,
        levels=levels,
        events=events,
        midi=midi,
        midi_port=midi_port,
        osc=osc,
        lsl=lsl,
        record=record,
        maps=maps,
        duration_s=duration,
        fit_check=fit_check,
        overwrite=force,
    )
    # The handler outlasts the take, so that a second Ctrl-C does not cost its files.
    with ExitStack() as signals, opening as take, closing(Meters(take.arms)) as meters:
        signals.enter_context(on_interrupt(take.stop))
        _announce(take, midi_port, has_midi=bool(take.midi_port or midi))
        take.run(meters.draw)
    devices = take.summary()["devices"]
    for device in devices:
        if device["lost_packets"]:
            warn(f"{device['name']} lost {device['lost_packets']} packets. Close busy programs.")
    if json:
        show_json(take.summary())
        return
    for device in devices:
        show(f"{device['name']}: {device['duration_s']:.2f} s from {device['port']}")
        show_table(["output", "notes"], device["notes"].items())


def _announce(take: "LiveTake", wanted: str | None, *, has_midi: bool) -> None:
    port = take.midi_port
    if port and port.is_virtual:
        say(f"Opened the virtual MIDI port {port.name!r}. Choose it as an input in your DAW.")
        if wanted and port.existing:
            say(f"No port had that name. There are: {', '.join(port.existing)}.")
    elif port:
        say(f"Sending MIDI to {port.name!r}.")
    for arm in take.arms:
        feed, channels = arm.feed, ", ".join(map(str, arm.midi_channels))
        if not feed.status.has_profile:
            reason = feed.status.profile_fault or "`myomix push` gives it one"
            warn(f"{feed.device.port} has no profile, so each channel is an output: {reason}.")
        where = f", on MIDI channel {channels}" if has_midi and channels else ""
        say(f"Playing {feed.device.port} as {arm.name}{where}. Ctrl-C ends the take.")
