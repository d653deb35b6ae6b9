"""What was played: notes and levels, in seconds from the first sample."""

from collections import Counter
from dataclasses import dataclass, fields
from typing import Any

from myomix._base.arrays import Array
from myomix._base.tidy import Columns, Result
from myomix.errors import number_of


@dataclass(frozen=True)
class Note:
    """One contraction of one output.

    Attributes:
        onset_s: the detector's estimate of when the contraction began.
        decided_s: the time of the last sample seen when the note on was sent.
        offset_s: the same for the note off.
        velocity: 1 to 127.
    """

    output: str
    onset_s: float
    decided_s: float
    offset_s: float
    velocity: int


@dataclass(frozen=True, eq=False, repr=False)
class Take(Result):
    """The notes and levels of one recording. `levels` has shape (n_times, n_outputs)."""

    outputs: tuple[str, ...]
    times_s: Array
    levels: Array
    notes: tuple[Note, ...]
    duration_s: float | None = None

    @property
    def table(self) -> Columns:
        """A row for each note, as `--events` writes them."""
        return {key.name: [getattr(note, key.name) for note in self.notes] for key in fields(Note)}

    def summary(self) -> dict[str, Any]:
        """The recording's length, and the number of notes of each output."""
        started = Counter(note.output for note in self.notes)
        return {
            "duration_s": self.duration_s,
            "notes": {name: started[name] for name in self.outputs},
        }

    def _headline(self) -> str:
        return f"{number_of(len(self.notes), 'note')} of {number_of(len(self.outputs), 'output')}"
