"""Naming an option in a message as the caller would type it: as a keyword, or as a flag."""

from collections.abc import Iterator
from contextlib import contextmanager

# Threads that a command starts must see this too, so it is not a context variable.
_uses_flags = False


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
