"""Importing the optional packages, and saying how to get them."""

import shlex
import shutil
import sys
import sysconfig
from importlib import import_module
from pathlib import Path
from typing import Any

from myomix.errors import InputError


def pip_install(package: str) -> str:
    """Give the command to paste. A bare `pip` is another Python's unless this one is active."""
    pip = shutil.which("pip")
    if pip and Path(pip).parent.resolve() == Path(sysconfig.get_path("scripts")).resolve():
        return f"`pip install {package}`"
    python = sys.executable if sys.platform == "win32" else shlex.quote(sys.executable)
    return f"`{python} -m pip install {package}`"


def require(module: str, *, package: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except (ImportError, OSError, RuntimeError) as error:  # The last two: a native library failed.
        raise InputError(
            f"{purpose} needs {package}, which could not be loaded ({str(error).strip():.200}). "
            f"Install it with {pip_install(package)}."
        ) from error
