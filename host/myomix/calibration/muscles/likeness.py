"""Which muscles a protocol cannot tell apart, whatever the electrodes, and what would."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from myomix._base.arrays import Array
from myomix._base.names import find_name
from myomix._base.presets import preset_names
from myomix.dsp.correlation import correlations
from myomix.protocol import Protocol
from myomix.protocol.muscle_table import PRESETS, MuscleTable

_ALIKE_R = 0.9
_CLEAR_CONTRAST = 0.5  # between two muscles' levels in one movement, with the highest as 1


def ideal_correlations(first: Array, second: Array) -> Array:
    """Correlate the rows of two tables over an ideal run, with a rest for each movement."""
    rests = (0, 0), (0, first.shape[1] + 1)
    return correlations(np.pad(first, rests).T, np.pad(second, rests).T)


def twins(table: Array) -> dict[int, int]:
    """Map each muscle to its twin, if any: another that no movement sets clearly apart from it."""
    alike = ideal_correlations(table, table) - 2 * np.eye(len(table))
    apart = (table[:, None] >= _CLEAR_CONTRAST) & (table[None] == 0)
    alike[(apart | apart.transpose(1, 0, 2)).any(axis=2)] = -1
    return {muscle: int(row.argmax()) for muscle, row in enumerate(alike) if row.max() > _ALIKE_R}


def generic(table: Array) -> Array:
    """Give each muscle a table row that separates nothing, such as "any finger flexion".

    It is 1 in every movement of the muscle's family, which is those that it shares a movement
    with, and so on. For a muscle that is alone, and at one level, it is "any movement".
    """
    active = table > 0
    _, families = connected_components(active @ active.T)
    rows = (families[:, None] == families) @ active
    rows[(rows == table).all(axis=1) & (np.bincount(families)[families] == 1)] = True
    return np.asarray(rows, float)


def separating_movement(protocol: Protocol, muscle: str, rival: str) -> str:
    """Advise a movement that tells two muscles apart, from this protocol or else from a preset."""
    assert protocol.muscles
    if movement := _best_contrast(protocol.muscles, muscle, rival):
        return f'Repeat "{movement}", with {rival} as loose as it can be.'
    for name in preset_names(PRESETS):
        if movement := _best_contrast(MuscleTable.load(name), muscle, rival):
            return f'"{movement}", of the protocol {name}, would separate them.'
    return f"Add a movement to the protocol that drives {muscle} and not {rival}."


def _best_contrast(table: MuscleTable, muscle: str, rival: str) -> str | None:
    found = [find_name(name, table.names) for name in (muscle, rival)]
    if None in found:
        return None
    own, other = map(table.names.index, found)
    movements = list(table.muscle[own].active)
    levels = table.levels(movements) / (table.full or 1)
    contrast = levels[own] - levels[other]
    return movements[contrast.argmax()] if contrast.max() > _CLEAR_CONTRAST else None
