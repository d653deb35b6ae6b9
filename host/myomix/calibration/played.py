"""What the outputs did while they were scored, kept for a report."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from myomix._base.arrays import Array, Indices, Mask
from myomix.calibration.fit_data import Material
from myomix.calibration.gestures.trials import Trial
from myomix.calibration.muscles.evidence import Evidence
from myomix.calibration.timeline import REST


@dataclass(frozen=True, eq=False)
class Played:
    """`level`, `gate` and `wanted` are the material's rows x `outputs`.

    Attributes:
        scored: the rows that count.
        wanted: the delayed cue, or the level that the muscle table predicts.
        made: for each row, an index into `movements`, or REST.
        evidence: where the outputs are muscles.
    """

    material: Material
    outputs: tuple[str, ...]
    movements: tuple[str, ...]
    scored: Mask
    made: Indices
    level: Array
    gate: Array
    wanted: Array
    evidence: Evidence | None = None


OnPlayed = Callable[[Played], None] | None


def of_gestures(
    material: Material,
    trials: Sequence[Trial],
    outputs: Sequence[str],
    movements: Sequence[str],
) -> Played:
    rows = len(material.usable)
    scored, made = np.zeros(rows, bool), np.full(rows, REST)
    level, gate = np.zeros((2, rows, len(outputs)))
    for trial in trials:
        scored[trial.rows], level[trial.rows], gate[trial.rows] = True, trial.level, trial.gate
        if trial.slot.label != REST:
            made[trial.rows] = trial.slot.label
    labels = [movements.index(name) if name in movements else REST - 1 for name in outputs]
    wanted = (made[:, None] == labels) * 1.0
    return Played(material, tuple(outputs), tuple(movements), scored, made, level, gate, wanted)


def of_muscles(evidence: Evidence) -> Played:
    performance = evidence.performance
    made = np.full(len(evidence.played), REST)
    for hold in performance.holds:
        made[hold.start : hold.stop] = hold.label
    return Played(
        performance.material,
        tuple(performance.protocol.output_names),
        performance.timeline.names,
        evidence.played,
        made,
        evidence.level,
        evidence.gate,
        performance.expected(performance.table),
        evidence,
    )
