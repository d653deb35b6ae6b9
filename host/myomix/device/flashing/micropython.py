"""Installing the shell's files on a board that already runs MicroPython."""

import hashlib
import io
from base64 import b64encode
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from myomix._base.extras import require
from myomix._base.files import StrPath
from myomix.device.flashing.targets import FIRMWARE
from myomix.device.link.ports import SerialTransport
from myomix.errors import DeviceError, InputError, warn

_FILES = FIRMWARE / "micropython" / "flash"

_SCRIPT = "script.py"
_LONGEST_SCRIPT = 65536
OURS = b"# Installed by myomix."
MODULE_FORMAT = 8966  # .mpy 6.3 for armv7emdp, as sys.implementation._mpy gives it
FORMAT_BITS = 0x3FFF
_PIECE_BYTES = 3072
_ANSWER_S = 10
_WAIT_S = 15

# Runs on the board.
_HELPERS = """
import binascii, hashlib, machine, os, sys
os.chdir('/flash')
def read(name, count=-1):
    try:
        with open(name, 'rb') as file:
            return file.read(count)
    except OSError:
        return None
def digest(name):
    data = read(name)
    return data is not None and hashlib.sha256(data).digest()
def make_folder(name):
    try:
        os.mkdir(name)
    except OSError:
        pass
def discard(names):
    for name in names:
        try:
            os.remove(name + '.new')
        except OSError:
            pass
def script_fault(name):
    try:
        compile(read(name), 'script.py', 'exec')
    except SyntaxError as error:
        sys.print_exception(error)
"""


def install(port: str, *, script: StrPath | None = None) -> None:
    """Put the shell on the board, with `script` if given, and start it.

    Stored settings stay, and so does an earlier script. Raises InputError for a script that cannot
    be used, and otherwise DeviceError. Until every file has arrived whole, none is replaced.
    """
    files = shipped_files()
    if script is not None:
        files[_SCRIPT] = read_script(script)
    with raw_repl(port) as board:
        _check_firmware(board, port)
        board.exec(_HELPERS)
        changed = {
            name: data for name, data in files.items() if _digest(board, name) != _sha256(data)
        }
        try:
            _stage(board, changed)
            if _SCRIPT in changed:
                _check_script(board, script)
        except Exception:
            board.exec(f"discard({list(changed)!r})")
            raise
        _keep_users_files(board, changed)
        board.exec("\n".join(f"os.rename({name + '.new'!r}, {name!r})" for name in changed) or "0")
        if board.eval("machine.reset_cause() == machine.WDT_RESET") and _digest(board, _SCRIPT):
            warn("The board hung earlier, so it runs no script until you plug it in again.")


def shipped_files() -> dict[str, bytes]:
    """Read the shell's files, by their names under /flash. Those that start the rest are last."""
    paths = [
        path for pattern in ("lib/myomix/*py", "*.py") for path in sorted(_FILES.glob(pattern))
    ]
    # With a card in its slot, the port would look for main.py there.
    return {"SKIPSD": b""} | {
        path.relative_to(_FILES).as_posix(): path.read_bytes() for path in paths
    }


def read_script(path: StrPath) -> bytes:
    """Read a script as the board needs it: UTF-8 with no byte order mark. Raises InputError."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(2 * _LONGEST_SCRIPT + 4)
    except OSError as error:
        raise InputError(
            f"The script {path} cannot be read: {error.strerror}. Check its name."
        ) from error
    is_wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    if len(data) > _LONGEST_SCRIPT * (1 + is_wide):
        raise InputError(f"The script {path} is over {_LONGEST_SCRIPT} bytes. Shorten it.")
    with suppress(UnicodeDecodeError):
        text = data.decode("utf-16" if is_wide else "utf-8-sig")
        if "\0" not in text:
            return text.encode()
    raise InputError(f"The script {path} is not UTF-8 text. Save it as that.")


@contextmanager
def raw_repl(port: str) -> Iterator[Any]:
    """Open MicroPython's raw prompt. Whatever happens in the block, the board then restarts."""
    errors, serial = (
        require(f"mpremote.{name}", package="mpremote", purpose="Installing the MicroPython shell")
        for name in ("transport", "transport_serial")
    )
    SerialTransport(port).close()  # It says why a port cannot be opened, and mpremote does not.
    failure = f"MicroPython does not answer on {port}. Check that the board runs it"
    try:
        board = serial.SerialTransport(port)
        with board.serial, redirect_stdout(io.StringIO()):  # mpremote prints what puzzles it.
            board.serial.timeout = board.serial.write_timeout = _WAIT_S
            board.enter_raw_repl(timeout_overall=_ANSWER_S)
            failure = f"The link to the board on {port} was lost. Check the cable"
            try:
                yield board
            finally:
                board.exit_raw_repl()
                board.read_until(1, b">>> ")
                board.serial.write(b"\x04")
                board.read_until(1, b"soft reboot\r\n")
    except errors.TransportExecError as error:
        last_line = str(error).strip().splitlines()[-1]
        raise DeviceError(
            f"The board on {port} could not store the files ({last_line}). If it is full, remove "
            "some of yours with `mpremote rm`, or flash MicroPython again."
        ) from error
    except (errors.TransportError, OSError) as error:
        raise DeviceError(f"{failure}, and try again.") from error


def _check_firmware(board: Any, port: str) -> None:
    board.exec("import sys")
    name, version, module_format = board.eval(
        "(getattr(sys.implementation, '_machine', sys.platform), sys.implementation.version[:3],"
        " getattr(sys.implementation, '_mpy', 0))"
    )
    if not name.startswith("Teensy 4."):
        raise DeviceError(
            f"The board on {port} is a {name}, and myomix runs on a Teensy 4.0 or 4.1. Nothing was "
            "changed. Check the port."
        )
    if module_format & FORMAT_BITS != MODULE_FORMAT:
        raise DeviceError(
            f"MicroPython {'.'.join(map(str, version))} on {port} cannot load this myomix's native "
            "module. Nothing was changed. Flash a release from 1.23 to 1.29."
        )


def _sha256(data: bytes) -> bytes:
    return hashlib.sha256(data).digest()


def _digest(board: Any, name: str) -> object:
    """Get the SHA-256 of a file on the board, or False if there is no such file."""
    return board.eval(f"digest({name!r})")


def _stage(board: Any, files: Mapping[str, bytes]) -> None:
    board.exec("make_folder('lib')\nmake_folder('lib/myomix')")
    for name, data in files.items():
        board.exec(f"file = open({name + '.new'!r}, 'wb')")
        for at in range(0, len(data), _PIECE_BYTES):
            board.exec(f"file.write(binascii.a2b_base64({b64encode(data[at:][:_PIECE_BYTES])!r}))")
        board.exec("file.close()")
        if _digest(board, f"{name}.new") != _sha256(data):
            raise DeviceError(
                f"{name} arrived damaged, so nothing was replaced. Try again, with another cable."
            )


def _check_script(board: Any, path: StrPath | None) -> None:
    if lines := board.exec(f"script_fault('{_SCRIPT}.new')").decode().strip().splitlines():
        place = lines[-2].rpartition(", ")[2]
        raise InputError(
            f"MicroPython cannot compile {path}, {place}: {lines[-1]}. Nothing was changed. "
            "Correct the script."
        )


def _keep_users_files(board: Any, changed: Mapping[str, bytes]) -> None:
    for name in ("boot.py", "main.py"):
        start = board.eval(f"read({name!r}, {len(OURS)})")
        if name not in changed or start in (None, OURS):
            continue
        kept = f"{name}.old"
        while _digest(board, kept):
            kept += ".old"
        board.exec(f"os.rename({name!r}, {kept!r})")
        warn(f"The board had a {name} of its own. It is kept there as {kept}, and no longer runs.")
