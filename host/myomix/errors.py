"""What myomix raises and warns of. Every message names the cause and the remedy.

A message names an option as its reader would type it: as a keyword, or as a flag.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# Threads that a command starts must see this too, so it is not a context variable.
_uses_flags = False


class MyomixError(Exception):
    """Base of every error that is meant for the user rather than for a developer."""


class InputError(MyomixError, ValueError):
    """A file, option or argument cannot be used. Commands exit with 2."""


class DeviceError(MyomixError):
    """The device is missing, silent or faulty. Commands exit with 3."""


class MyomixWarning(UserWarning):
    """The work went on, but the user should know how."""


class UnclosedFileWarning(MyomixWarning):
    """A file's recording was interrupted, or is still running."""


def number_of(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def warn(message: str, category: type[MyomixWarning] = MyomixWarning) -> None:
    warnings.warn(message, category, stacklevel=3)


def uses_flags() -> bool:
    """Whether the caller is the command line. A worker process must be told, with `flags`."""
    return _uses_flags


@contextmanager
def flags(wanted: bool = True) -> Iterator[None]:
    """Within the block, messages name the command line's flags."""
    global _uses_flags
    before, _uses_flags = _uses_flags, wanted
    try:
        yield
    finally:
        _uses_flags = before


def option(keyword: str, value: object = None, *, flag: str | None = None) -> str:
    """Spell an option: `option("unit", "uV")` gives `unit='uV'` in Python, and else --unit uV.

    `flag` is the command line's name, without dashes, where it differs from the keyword.
    """
    if not _uses_flags:
        return f"`{keyword}={'' if value is None else repr(value)}`"
    name = "--" + (flag or keyword).replace("_", "-")
    return name if value is None or value is True else f"{name} {value}"
