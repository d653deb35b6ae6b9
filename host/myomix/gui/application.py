"""Starting Qt, with an error that helps where it cannot start."""

import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, NoReturn

from myomix._base.extras import require
from myomix.errors import InputError

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication

DEBIAN_PACKAGES = (
    "libegl1 libgl1 libglib2.0-0 libdbus-1-3 libfontconfig1 libxkbcommon-x11-0 libxcb-cursor0 "
    "libxcb-icccm4 libxcb-keysyms1 libxcb-shape0"
)
_LIBRARIES = f"On Debian or Ubuntu, Qt needs `sudo apt install {DEBIAN_PACKAGES}`."
_DISPLAYS = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")


def start_qt(give_up: Callable[[str], NoReturn]) -> "QApplication":
    """Start Qt, or raise InputError. Where Qt would abort the process, `give_up` is called."""
    _import_qt()
    from PySide6.QtCore import QtMsgType, qInstallMessageHandler
    from PySide6.QtWidgets import QApplication

    if isinstance(running := QApplication.instance(), QApplication):
        return running
    if sys.platform not in ("win32", "darwin") and not any(map(os.environ.get, _DISPLAYS)):
        raise InputError(
            "There is no display to open a window on. Run this on a desktop or through `ssh -X`. "
            "`myomix play` and plain `myomix calibrate` work in the terminal."
        )
    complaints: list[str] = []

    def listen(kind: QtMsgType, _: object, message: str) -> None:
        complaints.append(message.strip().partition("\n")[0])
        if kind == QtMsgType.QtFatalMsg:
            give_up(f"No window could be opened ({complaints[0]}). Check the display. {_LIBRARIES}")

    qInstallMessageHandler(listen)
    try:
        application = QApplication(["myomix"])
    finally:
        qInstallMessageHandler(None)
    application.setStyle("Fusion")
    return application


def _import_qt() -> None:
    """Import PySide6 and then pyqtgraph, so that pyqtgraph takes it and no other binding."""
    packages = "pyqtgraph PySide6-Essentials"
    try:
        for module in ("PySide6.QtWidgets", "pyqtgraph"):
            require(module, package=packages, purpose="A window")
    except InputError as error:
        if sys.platform != "linux" or isinstance(error.__cause__, ModuleNotFoundError):
            raise
        raise InputError(f"Qt could not be loaded ({error.__cause__}). {_LIBRARIES}") from error
