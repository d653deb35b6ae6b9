"""Building the Teensyduino shell with PlatformIO."""

import shutil
from pathlib import Path

from myomix._base.extras import pip_install
from myomix.device.flashing import programs
from myomix.device.flashing.images import Image, read_image
from myomix.device.flashing.targets import FIRMWARE, Board
from myomix.errors import InputError, option

_FOLDERS = ("core", "drivers", "board", "teensyduino")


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
