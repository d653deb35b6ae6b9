"""Opening a file to read, with the system's errors put in the user's terms."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path

from myomix._base.files import StrPath
from myomix.errors import InputError


@contextmanager
def open_input(path: StrPath) -> Iterator[BufferedReader]:
    """Open a file that is not empty. An OSError within the block becomes an InputError too."""
    name = os.fspath(path)
    if not name or "\0" in name:
        raise InputError(f"{name!r} is not a file name. Give the path of a file.")
    try:
        status = Path(name).stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{name} is a folder. Give the name of a file in it.")
        if not stat.S_ISREG(status.st_mode):  # Opening a pipe could wait for ever.
            raise InputError(f"{name} is a pipe or a device. Save its data to a file first.")
        if status.st_size == 0:
            raise InputError(f"{name} is empty. Save or copy it again.")
        with Path(name).open("rb") as file:
            yield file
    except (FileNotFoundError, NotADirectoryError) as error:
        raise InputError(f"{name} does not exist. Check the name and the folder.") from error
    except OSError as error:
        raise InputError(
            f"{name} cannot be read: {error.strerror or error}. Check the file's permissions "
            "and its drive, and close other programs that use it."
        ) from error
