"""The rule by which two names of a cue, movement, muscle or sensor are the same."""

import unicodedata
from collections.abc import Iterable


def name_key(name: str) -> str:
    """Reduce a name to what counts: not its letter case, spacing or way of encoding accents."""
    return " ".join(unicodedata.normalize("NFC", name.casefold()).split())


def same_name(first: str, second: str) -> bool:
    return name_key(first) == name_key(second)


def find_name(name: str, known: Iterable[str]) -> str | None:
    """Give the spelling that `name` has among the `known` names, or None if it is not one."""
    matches = [each for each in known if same_name(name, each)]
    # A stored profile may have outputs whose names differ only in letter case.
    return name if name in matches else next(iter(matches), None)


def spellings(names: Iterable[str], known: Iterable[str] = ()) -> dict[str, str]:
    """Map each of `names` to one spelling: that among the `known` names, or else the first."""
    chosen = {name_key(name): name for name in reversed(list(known))}
    return {name: chosen.setdefault(name_key(name), name) for name in names}


def refuse_twins(what: str, names: Iterable[str]) -> None:
    """Raise ValueError if the list called `what` holds a name twice."""
    keys: set[str] = set()
    for index, name in enumerate(names):
        if name_key(name) in keys:
            raise ValueError(f"{what}[{index}] repeats the name {name!r}")
        keys.add(name_key(name))
