"""Opening files to read, and writing them so that none is overwritten or left half written."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path

from myomix.errors import InputError, option

StrPath = str | os.PathLike[str]


def check_target(path: StrPath, *, overwrite: bool) -> Path:
    """Refuse, before any work is done, a path that could not or must not be written."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give the name of a file to write.")
    if target.exists() and not overwrite:
        force = option("overwrite", True, flag="force")
        raise InputError(f"{target} already exists. Choose another name, or add {force}.")
    if not target.parent.is_dir():
        raise InputError(f"The folder {target.parent} does not exist. Create it first.")
    if not os.access(target if _is_stream(target) else target.parent, os.W_OK):
        raise InputError(f"There is no permission to write {target}. Choose another folder.")
    return target


def _is_stream(path: Path) -> bool:
    return path.exists() and not path.is_file()


@contextmanager
def replacing(path: StrPath, *, overwrite: bool) -> Iterator[Path]:
    """Give a temporary path that becomes `path` once the block has ended without an error."""
    target = check_target(path, overwrite=overwrite)
    if _is_stream(target):  # Renaming onto a pipe or a device would destroy it.
        yield target
        return
    target = target.resolve()
    temporary = target.with_name(f".{target.name[:100]}.{os.getpid()}.part")
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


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
