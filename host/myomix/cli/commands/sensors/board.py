"""What the commands of `myomix sensors` share: asking the user, and reading the board."""

import sys
from typing import TYPE_CHECKING, Annotated, NamedTuple

from typer import Option

from myomix.cli.console import say
from myomix.errors import InputError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from myomix import Device
    from myomix.device import FrontEnd

_LONGEST_S = 120

Duration = Annotated[float, Option(metavar="SECONDS", help="How long to measure.")]
Store = Annotated[bool, Option("--store", help="Keep the result on the board.")]


class Capture(NamedTuple):
    counts: "NDArray[np.int32]"
    aux_v: "NDArray[np.float64]"


def ask(question: str) -> str:
    """The end of the input is an empty answer, so that a script need press no key."""
    say(question)
    return sys.stdin.readline().strip()


def front_end_of(device: "Device") -> "FrontEnd":
    if (found := device.front_end()) is None:
        raise InputError(f"The device on {device.port} is virtual. Only a board has sensors.")
    return found


def capture(device: "Device", seconds: float) -> Capture:
    import numpy as np

    from myomix.device.front_end import aux_volts

    if not 0 < seconds <= _LONGEST_S:
        raise InputError(f"--duration is {seconds:g}. Give up to {_LONGEST_S} seconds.")
    left, chunks = seconds * device.status().fs, []
    with device.stream(raw=True, levels=False, events=False) as stream:
        while left > 0:
            chunks.append(next(stream))
            left -= len(chunks[-1].raw)
    aux = np.vstack([chunk.aux for chunk in chunks])
    return Capture(np.vstack([chunk.raw for chunk in chunks]), aux_volts(aux))
