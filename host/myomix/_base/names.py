"""The rule by which two names of a cue, movement, muscle or sensor are the same."""

from collections.abc import Iterable


def same_name(first: str, second: str) -> bool:
    return first.casefold().split() == second.casefold().split()


def refuse_twins(what: str, names: Iterable[str]) -> None:
    seen: list[str] = []
    for index, name in enumerate(names):
        if any(same_name(name, other) for other in seen):
            raise ValueError(f"{what}[{index}] repeats the name {name!r}")
        seen.append(name)
