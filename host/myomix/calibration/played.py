"""What the outputs did while they were scored, kept for a report."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from myomix._base.arrays import Array, Indices, Mask
from myomix.calibration.fit_data import FitData
from myomix.calibration.gestures.trials import Trial
from myomix.calibration.muscles.evidence import Evidence
from myomix.calibration.timeline import REST


@dataclass(frozen=True, eq=False, repr=False)
class HeldOutLevels:
    """What was played: `level`, `gate` and `wanted` have shape (n_rows, n_outputs).

    Attributes:
        scored: the rows that count.
        wanted: the delayed cue, or the level that the muscle table predicts.
        made: for each row, an index into `movements`, or REST.
        evidence: where the outputs are muscles.
    """

    data: FitData
    outputs: tuple[str, ...]
    movements: tuple[str, ...]
    scored: Mask
    made: Indices
    level: Array
    gate: Array
    wanted: Array
    evidence: Evidence | None = None


OnPlayed = Callable[[HeldOutLevels], None] | None


def of_gestures(
    data: FitData, trials: Sequence[Trial], outputs: Sequence[str], movements: Sequence[str]
) -> HeldOutLevels:
    rows = len(data.usable)
    scored, made = np.zeros(rows, bool), np.full(rows, REST)
    level, gate = np.zeros((2, rows, len(outputs)))
    for trial in trials:
        scored[trial.rows], level[trial.rows], gate[trial.rows] = True, trial.level, trial.gate
        if trial.epoch.label != REST:
            made[trial.rows] = trial.epoch.label
    labels = [movements.index(name) if name in movements else REST - 1 for name in outputs]
    wanted = (made[:, None] == labels) * 1.0
    return HeldOutLevels(data, tuple(outputs), tuple(movements), scored, made, level, gate, wanted)


def of_muscles(evidence: Evidence) -> HeldOutLevels:
    epochs = evidence.epochs
    made = np.full(len(evidence.played), REST)
    for hold in epochs.holds:
        made[hold.start : hold.stop] = hold.label
    return HeldOutLevels(
        epochs.data,
        tuple(epochs.protocol.output_names),
        epochs.timeline.names,
        evidence.played,
        made,
        evidence.level,
        evidence.gate,
        epochs.expected(epochs.table),
        evidence,
    )
