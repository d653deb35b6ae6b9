"""Force and like signals that a recording's file holds beside its EMG."""

import re
import warnings
from collections.abc import Callable

from myomix._base.names import same_name
from myomix._base.text import code_page
from myomix.errors import InputError
from myomix.formats import SENSOR_NAME, read, read_aux
from myomix.formats.derivation import combined
from myomix.recording import Recording

_FORCE = re.compile(r"aux|force|torque|load", re.IGNORECASE)


def aux_of(recording: Recording) -> Recording | None:
    """All auxiliary signals of the file that `recording` was read from, sample for sample."""
    try:
        return _read_again(recording, read_aux)
    except InputError:
        return None


def sensors_of(recording: Recording) -> Recording | None:
    """The force and flex sensors that time a protocol's movements, if the file has any."""
    aux = aux_of(recording)
    # Another recorder's extra signal, such as an ECG, must not pass for a force.
    return aux if aux and all(map(SENSOR_NAME.match, aux.channels)) else None


def force_of(recording: Recording, name: str = "auto") -> Recording | None:
    """The file's signal of that name; for `auto`, those whose name or unit is a force's."""
    if same_name(name, "none"):
        return None
    aux, is_auto = aux_of(recording), same_name(name, "auto")
    chosen = {
        index: each
        for index, each in enumerate(aux.channels if aux else ())
        if (_FORCE.search(each) or (aux and aux.unit == "N") if is_auto else same_name(each, name))
    }
    if aux and chosen:
        return combined(aux, [{index: 1.0} for index in chosen], list(chosen.values()))
    if is_auto:
        return None
    if found := _read_again(recording, lambda path, fs: read(path, channels=name, fs=fs)):
        return found
    raise InputError(
        f"{recording.name} is not a whole file, so it has no signal named {name!r}. "
        "Give the force as a recording of its own."
    )


def _read_again(recording: Recording, reader: Callable[..., Recording]) -> Recording | None:
    """Other signals of the same file, unless the recording has since been cut or resampled."""
    if recording.origin is None:
        return None
    path, encoding = recording.origin
    # The file's warnings were given when its EMG was read.
    with code_page(encoding), warnings.catch_warnings(action="ignore"):
        found = reader(path, fs=recording.read_with.get("fs"))
    return found if found.samples == recording.samples else None
