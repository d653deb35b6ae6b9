"""Finding out what a board is and what it holds, while changing nothing."""

from contextlib import closing, suppress
from dataclasses import dataclass, field, replace

from myomix._base.native import lib
from myomix.device.client import Device
from myomix.device.connection import Connection
from myomix.device.flashing import micropython
from myomix.device.flashing.backup import Backup
from myomix.device.flashing.targets import Board, Shell
from myomix.device.flashing.usb import UsbLocation, wrong_board
from myomix.device.link.ports import SerialTransport
from myomix.device.link.wire import pack
from myomix.errors import DeviceError, MyomixError

_HELLO_S = (0.5, 1.0, 2.0)
_OUR_FOLDER = "lib/myomix/"

# These run on the board.
_IDENTITY = "getattr(sys.implementation, '_machine', ''), getattr(sys.implementation, '_mpy', 0)"
_WALK = """
import os
def walk(folder):
    for entry in os.ilistdir('/flash/' + folder):
        if entry[1] == 0x4000:
            yield from walk(folder + entry[0] + '/')
        else:
            yield folder + entry[0]
"""


@dataclass(frozen=True)
class BoardState:
    """What a board is and holds. An attribute that could not be found out is None.

    Attributes:
        name: what myomix's firmware calls itself, if it runs.
        runs: the shell, or just the kind of firmware if it is not myomix's.
        takes_files: its MicroPython can run our shell.
        unreadable: why `held` is not all that it holds.
    """

    name: str | None = None
    board: Board | None = None
    runs: Shell | None = None
    takes_files: bool = False
    held: Backup = field(default_factory=Backup)
    unreadable: str | None = None


def survey(place: UsbLocation) -> BoardState:
    if place.port is None:
        return BoardState()
    found = _ask_myomix(place.port)
    runs = place.runs or (found.runs if found else None)
    if runs is Shell.MICROPYTHON or not (found or runs):
        # Leaving the prompt starts a shell that had been stopped.
        board, takes_files = _ask_micropython(place.port)
        found = found or _ask_myomix(place.port) or BoardState()
        runs = Shell.MICROPYTHON if board else runs
        return replace(found, board=board or found.board, runs=runs, takes_files=takes_files)
    found = found or BoardState()
    return replace(found, board=found.board or place.model, runs=runs)


def board_in(name: str) -> Board | None:
    return next((board for board in Board if name.startswith(board.label)), None)


def shell_in(name: str) -> Shell | None:
    return next((shell for shell in Shell if name.lower().endswith(shell)), None)


def read_files(port: str) -> dict[str, bytes]:
    """Read a MicroPython board's files, except those that any release of myomix installed."""
    with micropython.raw_repl(port) as board:
        board.exec(_WALK)
        names = [name for name in board.eval("list(walk(''))") if not name.startswith(_OUR_FOLDER)]
        files = {name: bytes(board.fs_readfile(f"/flash/{name}", 2048)) for name in names}
    return {name: data for name, data in files.items() if not _is_ours(name, data)}


def _is_ours(name: str, data: bytes) -> bool:
    return data.startswith(micropython.OURS) or data == micropython.shipped_files().get(name)


def _ask_myomix(port: str) -> BoardState | None:
    # Unlike Device, this tells silence from a myomix of another version, which has things to lose.
    with closing(Connection(SerialTransport(port))) as connection:
        try:
            hello = pack("mx_hello", link_version=lib.MX_LINK_VERSION)
            connection.request(lib.MX_HELLO, hello, waits_s=_HELLO_S)
        except DeviceError:
            return None
    found = BoardState("myomix")
    try:
        with Device(port) as device:
            status = device.status()
            found = BoardState(status.name, board_in(status.name), shell_in(status.name))
            if fault := status.health and status.health.settings_fault:
                return replace(found, held=Backup(profile=device.pull()), unreadable=fault)
            found = replace(found, held=Backup(device.front_end()))
            found = replace(found, held=replace(found.held, profile=device.pull()))
    except MyomixError as error:
        return replace(found, unreadable=str(error))
    fault = status.profile_fault and f"Its stored profile is not in use: {status.profile_fault}."
    return replace(found, unreadable=fault)


def _ask_micropython(port: str) -> tuple[Board | None, bool]:
    name = None
    with suppress(DeviceError), micropython.raw_repl(port) as repl:
        repl.exec("import sys")
        name, module_format = repl.eval(f"({_IDENTITY})")
    if not name:
        return None, False
    if not (board := board_in(name)):
        raise wrong_board(port, name)
    return board, module_format & micropython.FORMAT_BITS == micropython.MODULE_FORMAT
