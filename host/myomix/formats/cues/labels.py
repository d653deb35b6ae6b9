"""Tables and NumPy archives store cues as one label for each sample."""

from bisect import bisect_right

import numpy as np
from numpy.typing import NDArray

from myomix.recording import Cue, Recording

NO_CUE = -1
_MOST_LANES = 9


def lanes(recording: Recording) -> list[list[Cue]]:
    """Deal the cues into as few lists as keep them apart. The last takes any left over."""
    found: list[list[Cue]] = []

    def has_room(lane: list[Cue], cue: Cue) -> bool:
        first, last = round(lane[-1].onset_s * recording.fs), round(lane[-1].end_s * recording.fs)
        start, end = round(cue.onset_s * recording.fs), max(last, first + 1)
        return start > end if cue.name == lane[-1].name else start > first and start >= end - 1

    for cue in recording.cues:
        lane = next((lane for lane in found if has_room(lane, cue)), None)
        if lane is None and len(found) < _MOST_LANES:
            found.append([])
        (found[-1] if lane is None else lane).append(cue)
    return found


class CueLabels:
    """Each sample's cue, as an index into `names`. A cue is cut where the next begins.

    `altered` counts the cues that do not come back from the labels to within a sample.
    """

    def __init__(self, recording: Recording) -> None:
        self.names = list(dict.fromkeys(cue.name for cue in recording.cues))
        self.altered = 0
        codes = {name: code for code, name in enumerate(self.names)}
        self._runs: list[tuple[int, int, int]] = []
        for cue in recording.cues:
            first, last = round(cue.onset_s * recording.fs), round(cue.end_s * recording.fs)
            start, stop = max(first, 0), min(max(last, first + 1), recording.samples)
            is_altered = start >= stop or start - first > 1 or last - stop > 1
            if start < stop:
                if self._runs and self._runs[-1][1] >= start:
                    before, end, code = self._runs.pop()
                    is_altered |= end - start > 1 or before == start or code == codes[cue.name]
                    self._runs.append((before, start, code))
                self._runs.append((start, stop, codes[cue.name]))
            self.altered += is_altered

    def read(self, start: int, stop: int) -> NDArray[np.int32]:
        labels = np.full(stop - start, NO_CUE, np.int32)
        earliest = bisect_right(self._runs, start, key=lambda run: run[1])
        for index in range(earliest, len(self._runs)):
            first, last, code = self._runs[index]
            if first >= stop:
                break
            labels[max(0, first - start) : last - start] = code
        return labels
