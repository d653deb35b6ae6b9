"""Firmware images: checking Intel HEX, downloading MicroPython, and building with PlatformIO."""

import http.client
import shutil
import urllib.error
import urllib.request
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from myomix._base.extras import pip_install
from myomix.device.flashing import programs
from myomix.device.flashing.targets import FIRMWARE, Board
from myomix.errors import InputError, option

SITE = "https://micropython.org"
RELEASE = "20250911-v1.26.1"

_FLASH_START = 0x6000_0000
# An image begins with the i.MX RT's description of the flash chip, whose size names the board.
_FLASH_TAG = b"FCFB"
_FLASH_SIZE_AT = 0x50
_BOARDS_BY_FLASH_SIZE = {2 << 20: Board.TEENSY40, 8 << 20: Board.TEENSY41}
_ROOM = {Board.TEENSY40: 2_031_616, Board.TEENSY41: 8_126_464}
_LONGEST_FILE = 32 << 20
_TIMEOUT_S = 30
_FOLDERS = ("core", "drivers", "board", "teensyduino")

_DATA, _END, _SEGMENT, _START_SEGMENT, _LINEAR, _START_LINEAR = range(6)


@dataclass(frozen=True)
class Image:
    """A whole image that fits its board. `text` is the plain Intel HEX that the loader needs."""

    board: Board
    is_micropython: bool
    text: bytes


def read_image(path: Path) -> Image:
    try:
        with path.open("rb") as opened:
            text = opened.read(_LONGEST_FILE)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the name.") from error
    try:
        return _parse(text)
    except ValueError as error:
        raise InputError(
            f"{path} cannot be flashed: {error}. Download the .hex file for your board from "
            f"{_page(Board.TEENSY40)} or {_page(Board.TEENSY41)}."
        ) from error


def download_image(board: Board) -> Image:
    address = f"{SITE}/resources/firmware/{board.upper()}-{RELEASE}.hex"
    try:
        with urllib.request.urlopen(address, timeout=_TIMEOUT_S) as reply:
            image = _parse(reply.read(_LONGEST_FILE))
        if image.board is not board or not image.is_micropython:
            raise ValueError(f"it is not MicroPython for a {board.label}")
    except (OSError, ValueError, http.client.HTTPException) as error:
        if isinstance(error, urllib.error.HTTPError):
            error.close()
        raise InputError(
            f"{address} could not be downloaded: {error}. Download a .hex file from "
            f"{_page(board)}, and name it with {option('image')}."
        ) from error
    return image


def _page(board: Board) -> str:
    return f"{SITE}/download/{board.upper()}"


def _parse(text: bytes) -> Image:
    lines = text.removeprefix(b"\xef\xbb\xbf").upper().split()
    flash = bytearray()
    for address, data in _pieces(lines):
        start = address - _FLASH_START
        if not 0 <= start < max(_BOARDS_BY_FLASH_SIZE):
            raise ValueError(f"it has data at {address:#010x}, outside a Teensy 4's flash")
        flash += b"\xff" * (start - len(flash))
        flash[start : start + len(data)] = data
    size = int.from_bytes(flash[_FLASH_SIZE_AT : _FLASH_SIZE_AT + 4], "little")
    board = _BOARDS_BY_FLASH_SIZE.get(size)
    is_micropython = b"MicroPython" in flash
    # Other i.MX RT boards have the same flash chips.
    if not flash.startswith(_FLASH_TAG) or not board or (is_micropython and b"Teensy" not in flash):
        raise ValueError("it is not an image for a Teensy 4.0 or 4.1")
    if len(flash) > _ROOM[board]:
        raise ValueError(f"it takes {len(flash)} bytes, and a {board.label} has {_ROOM[board]}")
    return Image(board, is_micropython, b"\n".join([*lines, b""]))


def _pieces(lines: list[bytes]) -> Iterator[tuple[int, bytes]]:
    if not lines or not lines[0].startswith(b":"):
        raise ValueError("it is not Intel HEX")
    base = 0
    for number, line in enumerate(lines, 1):
        record = _record(line)
        if record is None:
            raise ValueError(f"its record {number} is damaged")
        kind, data = record[3], record[4:-1]
        if kind == _DATA:
            yield base + int.from_bytes(record[1:3]), data
        elif kind in (_SEGMENT, _LINEAR) and len(data) == 2:
            base = int.from_bytes(data) << (16 if kind == _LINEAR else 4)
        elif kind == _END and number == len(lines):
            return
        elif kind not in (_START_SEGMENT, _START_LINEAR):
            raise ValueError(f"its record {number} is out of place")
    raise ValueError("its end is missing")


def _record(line: bytes) -> bytes | None:
    """Decode a line's length, address, kind, data and checksum, or None if it is damaged."""
    try:
        record = bytes.fromhex(line[1:].decode())
    except ValueError:
        return None
    is_whole = line.startswith(b":") and len(record) >= 5 and len(record) == record[0] + 5
    return record if is_whole and sum(record) % 256 == 0 else None


def copy_project(folder: Path) -> Path:
    """Copy the sources out of the package, which may be read-only, and give the project."""
    for name in _FOLDERS:
        for source in (FIRMWARE / name).glob("*.*"):
            if source.is_file():
                (folder / name).mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, folder / name / source.name)
    return folder / "teensyduino"


def build_image(board: Board, folder: Path) -> Image:
    pio = programs.find("pio")
    if not pio:
        raise InputError(
            "The Teensyduino shell is built with PlatformIO, which is not installed. Install it "
            f"with {pip_install('platformio')}."
        )
    project = copy_project(folder)
    result = programs.run([pio, "run", "--project-dir", str(project), "--environment", board])
    file = project / ".pio" / "build" / board / "firmware.hex"
    if not (result.is_ok and file.is_file()):
        raise InputError(
            f"PlatformIO could not build the firmware. It said:\n{result.last_lines}\n"
            "Its first build downloads a compiler, so check the network. "
            f"{option('shell', 'micropython')} needs no compiler."
        )
    return read_image(file)
