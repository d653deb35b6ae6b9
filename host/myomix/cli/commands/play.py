from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from myomix.cli import options
from myomix.cli.console import say, show, show_json, show_table
from myomix.cli.stopping import on_interrupt
from myomix.errors import InputError, MyomixError, warn

if TYPE_CHECKING:
    from myomix.outputs.midi.port import MidiPort
    from myomix.outputs.osc import OscClient
    from myomix.playing import PlayedDevice


@dataclass(frozen=True)
class _Files:
    """Those of one device."""

    levels: Path | None
    events: Path | None
    record: Path | None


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
    from myomix.outputs.lsl import require_lsl
    from myomix.outputs.midi.port import MidiPort
    from myomix.outputs.osc import OscClient
    from myomix.playing import Feed, Player, make_arms

    devices = _pair(ports or [], maps or [])
    files = _name_files(len(devices), levels, events, record)
    options.check_duration(duration)
    options.check_targets(
        [midi, *(path for each in files for path in (each.levels, each.events, each.record))],
        force=force,
        inputs=map(options.map_file, maps or []),
    )
    has_port = midi_port is not None or not (levels or events or midi or osc or lsl or record)
    failures: list[Exception] = []  # Raised once the files are in place.
    with ExitStack() as signals, ExitStack() as stack:
        if lsl:
            require_lsl()
        client = None if osc is None else stack.enter_context(OscClient(osc))
        port = stack.enter_context(MidiPort(midi_port)) if has_port else None
        feeds = [
            stack.enter_context(
                Feed(
                    name,
                    midi_map=midi_map,
                    raw=bool(record or lsl),
                    watched=fit_check,
                    duration_s=duration,
                )
            )
            for name, midi_map in devices
        ]
        arms = make_arms(feeds, shares_midi=bool(port or midi))
        player, meters = Player(arms), Meters(arms)
        signals.enter_context(on_interrupt(player.stop))
        _open_live(arms, port, client, lsl=lsl)
        _open_files(lambda: stack.enter_context(_apart(failures)), arms, files, midi, force=force)
        _announce(arms, port, midi_port, has_midi=bool(port or midi))
        try:
            player.run(meters.draw)
        except (MyomixError, OSError) as error:
            failures.append(error)
        finally:
            meters.clear()
    if failures:
        raise failures[0]
    _summarise(arms, json=json)


def _pair(ports: Sequence[str], maps: Sequence[str]) -> list[tuple[str | None, str | None]]:
    """Each device's port and map."""
    if len(set(ports)) < len(ports):
        raise InputError("One --port is given twice. Give each device's port once.")
    names: list[str | None] = [*ports] or [None]
    if len(maps) > 1 and len(maps) != len(names):
        raise InputError(f"There are {len(maps)} maps. Give one --map, or one for each --port.")
    return [(name, maps[index % len(maps)] if maps else None) for index, name in enumerate(names)]


def _name_files(devices: int, *paths: Path | None) -> list[_Files]:
    from myomix.playing import arm_name

    def own(path: Path | None, index: int) -> Path | None:
        if path is None or devices == 1:
            return path
        return path.parent / f"{path.stem}-{arm_name(index)}{path.suffix}"

    return [_Files(*(own(path, index) for path in paths)) for index in range(devices)]


def _open_live(
    arms: Sequence["PlayedDevice"],
    port: "MidiPort | None",
    client: "OscClient | None",
    *,
    lsl: bool,
) -> None:
    from myomix.outputs.lsl import LslSink
    from myomix.outputs.midi.port import PortSink
    from myomix.outputs.osc import OscSink

    for arm in arms:
        profile = arm.feed.profile
        if port:
            arm.live.append(PortSink(port, profile, arm.channel_shift))
        if client:
            arm.live.append(OscSink(client, arm.name, profile.names))
        if lsl:
            outlets = LslSink(arm.name, profile, arm.feed.status.unit)
            arm.stored.append(outlets)
            arm.record_values(outlets.write_raw)


@contextmanager
def _apart(failures: list[Exception]) -> Iterator[ExitStack]:
    """A stack for one file, so that a drive that fails costs only the files on it."""
    with ExitStack() as own:
        yield own
        try:
            own.close()
        except (MyomixError, OSError) as error:
            failures.append(error)


def _open_files(
    new_stack: Callable[[], ExitStack],
    arms: Sequence["PlayedDevice"],
    files: Sequence[_Files],
    midi: Path | None,
    *,
    force: bool,
) -> None:
    from myomix.device.recorder import Recorder
    from myomix.outputs.files import open_files
    from myomix.outputs.midi.file import writing_midi

    midi_file = new_stack().enter_context(writing_midi(midi, overwrite=force)) if midi else None
    for arm, own in zip(arms, files, strict=True):
        profile = arm.feed.profile
        arm.stored += open_files(new_stack(), profile, levels=own.levels, force=force)
        arm.stored += open_files(new_stack(), profile, events=own.events, force=force)
        if midi_file:
            name = "myomix" if len(arms) == 1 else f"myomix {arm.name}"
            arm.stored.append(midi_file.track(profile, name=name, channel_shift=arm.channel_shift))
        if own.record:
            recorder = Recorder(own.record, arm.feed.device, overwrite=force)
            arm.recorders.append(new_stack().enter_context(recorder).write)


def _announce(
    arms: Sequence["PlayedDevice"], port: "MidiPort | None", wanted: str | None, *, has_midi: bool
) -> None:
    if port and port.is_virtual:
        say(f"Opened the virtual MIDI port {port.name!r}. Choose it as an input in your DAW.")
        if wanted and port.existing:
            say(f"No port had that name. There are: {', '.join(port.existing)}.")
    elif port:
        say(f"Sending MIDI to {port.name!r}.")
    for arm in arms:
        feed, channels = arm.feed, ", ".join(map(str, arm.midi_channels))
        if not feed.status.has_profile:
            reason = feed.status.profile_fault or "`myomix push` gives it one"
            warn(f"{feed.device.port} has no profile, so each channel is an output: {reason}.")
        where = f", on MIDI channel {channels}" if has_midi and channels else ""
        say(f"Playing {feed.device.port} as {arm.name}{where}. Ctrl-C ends the take.")


def _summarise(arms: Sequence["PlayedDevice"], *, json: bool) -> None:
    results = [_result(arm) for arm in arms]
    for result in results:
        if result["lost_packets"]:
            warn(f"{result['name']} lost {result['lost_packets']} packets. Close busy programs.")
    if json:
        show_json({"devices": results})
        return
    for result in results:
        show(f"{result['name']}: {result['duration_s']:.2f} s from {result['port']}")
        show_table(["output", "notes"], result["notes"].items())


def _result(arm: "PlayedDevice") -> dict[str, Any]:
    feed = arm.feed
    return {
        "name": arm.name,
        "port": feed.device.port,
        "duration_s": feed.samples / feed.profile.fs,
        "notes": dict(zip(feed.profile.names, arm.notes, strict=True)),
        "midi_channels": arm.midi_channels,
        "lost_packets": feed.lost_packets,
        "reconnections": feed.reconnections,
    }
