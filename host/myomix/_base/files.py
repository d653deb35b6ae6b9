"""Writing files so that nothing is overwritten by accident or left half written."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from myomix._base.spelling import option
from myomix.errors import InputError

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
