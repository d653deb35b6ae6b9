"""What myomix raises and warns of. Every message names the cause and the remedy."""

import warnings


class MyomixError(Exception):
    """Base of every error that is meant for the user rather than for a developer."""


class InputError(MyomixError, ValueError):
    """A file, option or argument cannot be used. Commands exit with 2."""


class DeviceError(MyomixError):
    """The device is missing, silent or faulty. Commands exit with 3."""


class MyomixWarning(UserWarning):
    """The work went on, but the user should know how."""


def number_of(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def warn(message: str, category: type[MyomixWarning] = MyomixWarning) -> None:
    warnings.warn(message, category, stacklevel=3)
