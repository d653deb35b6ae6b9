"""How often a gesture played right, what went wrong when it did not, and what to do about it."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from myomix.calibration.gestures.hearing import HeardNote
from myomix.recording import IGNORE

_LEAST_RIGHT = 3 / 4
_MOST_STRAYS = 1 / 3  # other movements in which it sounds, for each of its own


class HeardMovement(NamedTuple):
    cue: str
    notes: tuple[HeardNote, ...]


class Record:
    """What the output `name` did in its own movements and in the others."""

    def __init__(self, name: str, movements: Sequence[HeardMovement]) -> None:
        self._name = name
        self._made = Counter(movement.cue for movement in movements)
        self._own = [notes for cue, notes in movements if cue == name]
        self._taken_for = Counter(
            other for notes in self._own for other in _outputs(notes) if other != name
        )
        self._strays = Counter(
            cue for cue, notes in movements if cue != name and name in _outputs(notes)
        )
        self.notes_per_movement = self._share(sum(map(len, self._own)))
        self.played_right = self._share(self._own.count((HeardNote(name, is_held=True),)))

    @property
    def misfires_often(self) -> bool:
        return self.played_right < _LEAST_RIGHT or self._share(self._strays.total()) > _MOST_STRAYS

    @property
    def rival(self) -> str | None:
        """The gesture with which it is most often confused, in either direction."""
        return next((name for name, _ in (self._taken_for + self._strays).most_common(1)), None)

    def advice(self, like: str | None) -> str:
        """Say what is wrong with an ambiguous output, whose level also follows the cue `like`."""
        missed = self._own.count(())
        broken = sum(_outputs(notes) == [self._name] for notes in self._own)
        broken -= round(self.played_right * len(self._own))
        counts = {
            f"is mistaken for {name}": count for name, count in self._taken_for.most_common(1)
        } | {"plays no note": missed, "sounds twice or breaks off": broken}
        faults = [f"{what} in {percent(self._share(n))}" for what, n in counts.items() if n]
        faults[:1] = [f"{fault} of its movements" for fault in faults[:1]]
        for cue, count in self._strays.most_common(1):
            others = "ignored movements" if cue == IGNORE else f"movements of {cue}"
            faults.append(f"sounds in {percent(count / self._made[cue])} of the {others}")
        if like and not self.rival:
            faults.append(f"is much like {like}")
        faults = faults or ["follows its cue only weakly"]
        listed = ", and ".join(filter(None, [", ".join(faults[:-1]), faults[-1]]))
        return f"{self._name} {listed}. {_remedy(self.rival or like, is_broken=broken > missed)}"

    def _share(self, count: int) -> float:
        return count / max(len(self._own), 1)


def _outputs(notes: Sequence[HeardNote]) -> list[str]:
    return list(dict.fromkeys(note.output for note in notes))


def percent(share: float | None) -> str:
    """Write a share, or a dash for one that an older profile lacks."""
    return "-" if share is None else f"{100 * share:.0f} %"


def _remedy(rival: str | None, *, is_broken: bool) -> str:
    if rival == IGNORE:
        return "Choose a gesture that is less like those."
    if rival:
        return "Make them differ more, or leave one out."
    if is_broken:
        return "Hold it steadily for the whole cue."
    return "Make it more firmly and alike each time, or move the electrodes."
