"""The force that a file holds beside its EMG."""

import warnings

from myomix._base.files import StrPath
from myomix.errors import InputError, MyomixWarning
from myomix.formats import read, read_aux
from myomix.formats.derivation import combined
from myomix.recording import Recording

_FORCE_WORDS = ("force", "torque", "load", "aux")


def read_force(
    path: StrPath, emg: Recording, name: str | None = None, *, fs: float | None = None
) -> Recording | None:
    """The signal of that name, or else those beside the EMG whose name or unit is a force's."""
    if name and name.casefold() == "none":
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MyomixWarning)  # They were given when the EMG was read.
        try:
            aux = read_aux(path, fs=fs)
        except InputError:
            aux = None
        names = [each.casefold() for each in aux.channels] if aux else []
        if name and name.casefold() not in names:
            return read(path, channels=name, fs=fs)
    if aux is None or aux.samples != emg.samples:
        return None
    chosen = [
        index
        for index, each in enumerate(names)
        if (
            each == name.casefold()
            if name
            else aux.unit == "N" or any(w in each for w in _FORCE_WORDS)
        )
    ]
    rows = [{index: 1.0} for index in chosen]
    return combined(aux, rows, [aux.channels[index] for index in chosen]) if chosen else None
