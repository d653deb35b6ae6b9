import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from myomix.cli.console import say, show
from myomix.cli.reading import Reader, takes_recordings
from myomix.cli.stopping import on_interrupt
from myomix.errors import InputError

if TYPE_CHECKING:
    from myomix.simulation.following import Follower


@takes_recordings
def virtual(
    replay: Annotated[
        Path | None, Option(metavar="FILE", help="Play this recording to each stream.")
    ] = None,
    fast: Annotated[
        bool, Option("--fast", help="Go as fast as the host reads, and lose nothing.")
    ] = False,
    state: Annotated[
        Path | None, Option(metavar="DIR", help="Keep the pushed profile in this folder.")
    ] = None,
    channels: Annotated[
        str | None,
        Option(metavar="N|LIST", help="How many the arm has (16), or which of a replay to play."),
    ] = None,
    fs: Annotated[
        float | None,
        Option(metavar="HZ", help="Of the arm (1000), or of a replay."),
    ] = None,
    protocol: Annotated[
        str | None,
        Option(metavar="NAME|FILE", help="Wear this protocol's montage and sensors."),
    ] = None,
    socket: Annotated[
        bool, Option("--socket", help="Use a loopback socket, not a pseudo-terminal.")
    ] = False,
    *,
    read: Reader,
) -> None:
    """Be a device that wears a simulated arm or replays a file. Prints its port."""
    from myomix.device import VirtualDevice

    if not replay and (read.unit or read.montage or read.derive):
        raise InputError("--unit, --montage and --derive describe a file. Give one with --replay.")
    if not replay and channels is not None and not re.fullmatch("-?[0-9]{1,9}", channels):
        raise InputError(f"--channels is {channels!r}. Without --replay, give their number.")
    if replay and protocol:
        raise InputError("A replay cannot follow a protocol. Leave out --replay or --protocol.")
    if replay:
        device = VirtualDevice(read(replay), fast=fast, state=state, socket=socket)
    else:
        wearer = _wearer(None if channels is None else int(channels), fs, protocol)
        recording, aux = wearer.practice()
        device = VirtualDevice(
            recording, fast=fast, state=state, loop=True, socket=socket, aux=aux, wearer=wearer
        )
    with on_interrupt(device.stop):
        show(device.port)
        say(f"Give other commands --port {device.port}. Ctrl-C unplugs this device.")
        device.serve()


def _wearer(channels: int | None, fs: float | None, protocol_name: str | None) -> "Follower":
    from myomix._base.native import lib
    from myomix.protocol import Protocol
    from myomix.simulation.arm import Arm
    from myomix.simulation.following import Follower
    from myomix.simulation.subject import Subject

    protocol = Protocol.load(protocol_name) if protocol_name else None
    montage = protocol.montage if protocol else None
    if channels is None:
        channels = montage.channels if montage else Arm.channels
    fs = Arm.fs if fs is None else fs
    for option, value, least, most in (
        ("--channels", channels, 1, lib.MX_MAX_CHANNELS),
        ("--fs", fs, lib.MX_MIN_RATE_HZ, lib.MX_MAX_RATE_HZ),
    ):
        if not least <= value <= most:
            raise InputError(f"A device cannot have {option} {value:g}. Give {least} to {most}.")
    montage = montage if montage and montage.channels == channels else None
    if protocol and not protocol.fits:
        return Subject.wearing(protocol, channels, fs, montage)
    return Follower(Arm(channels, fs, montage=montage), protocol)
