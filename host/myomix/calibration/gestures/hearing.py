"""Which notes a player hears as one movement's: those from the way in to the end of the return."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from myomix._base.arrays import Mask, runs_of
from myomix.calibration.fit_data import FitData
from myomix.calibration.timeline import REST, Epoch

_LEAD_S = 0.5  # ahead of the cue, since a wearer may know what comes
_RETURN_S = 1.5  # after the delayed end of the cue


class HeardNote(NamedTuple):
    output: str
    is_held: bool  # It sounds in the middle of the movement.


class Earshot(NamedTuple):
    """The rows `start` to `stop` of a movement, its middle, and those of its neighbours."""

    start: int
    stop: int
    middle: int
    last_middle: int
    next_middle: int

    def notes(self, held: Mask, names: tuple[str, ...]) -> tuple[HeardNote, ...]:
        """List the movement's notes, from `held` with shape (n_rows, n_outputs).

        A note belongs to the first movement in whose middle it sounds, and else to where it begins.
        """
        first = max(self.last_middle, 0)
        heard = []
        for name, gate in zip(names, held[first : self.next_middle + 1].T, strict=True):
            for on, off in (first + runs_of(gate)).tolist():
                is_held = self.last_middle < on <= self.middle < off
                if is_held or (self.start <= on < self.stop and off <= self.next_middle):
                    heard.append(HeardNote(name, is_held))
        return tuple(heard)


def earshots(data: FitData, epochs: Sequence[Epoch], delay: int) -> dict[Epoch, Earshot]:
    """Give the rows of the movement that each epoch is, or is a part of. Rests have none.

    They end with its piece of the recording. Two movements share a short rest, and the return
    then gets at least half of it.
    """
    cued = _movements(data)
    return {epoch: _earshot(data, cued, epoch, delay) for epoch in epochs if epoch.label != REST}


def _earshot(data: FitData, cued: list[tuple[int, int]], epoch: Epoch, delay: int) -> Earshot:
    around = [span for span in cued if span[0] <= epoch.start and epoch.stop <= span[1]]
    start, stop = min(around, key=lambda span: span[1] - span[0], default=(epoch.start, epoch.stop))
    piece = int(
        np.searchsorted(data.breaks, min((start + stop) // 2, data.breaks[-1] - 1), "right")
    )
    first, last = data.breaks[piece - 1 : piece + 1].tolist()

    def way_in(cue_start: int, last_stop: int) -> int:
        return max(
            cue_start - data.rows(_LEAD_S), (min(last_stop, cue_start) + cue_start) // 2 + delay
        )

    def middle(span: tuple[int, int]) -> int:
        return min(sum(span) // 2 + delay, last - 1)

    before = max((span for span in cued if first <= sum(span) // 2 < start), key=sum, default=None)
    after = min((span for span in cued if stop <= sum(span) // 2 < last), key=sum, default=None)
    end = min(stop + delay + data.rows(_RETURN_S), last)
    return Earshot(
        start=way_in(start, before[1]) if before else max(start - data.rows(_LEAD_S), first),
        stop=min(end, way_in(after[0], stop)) if after else end,
        middle=middle((start, stop)),
        last_middle=middle(before) if before else first - 1,
        next_middle=middle(after) if after else last,
    )


def _movements(data: FitData) -> list[tuple[int, int]]:
    """List the rows of every cued movement. A cue that only prolongs the last is joined to it."""
    spans: list[tuple[int, int]] = []
    name, breaks = None, set(data.breaks.tolist())
    for cue in sorted(data.cues, key=lambda cue: cue.onset_s):
        start, stop = data.rows(cue.onset_s), data.rows(cue.end_s)
        if cue.is_rest or start == stop:
            continue
        if cue.name == name and start <= spans[-1][1] and not breaks & {start - 1, start}:
            start, earlier = spans.pop()
            stop = max(stop, earlier)
        spans.append((start, stop))
        name = cue.name
    return spans
