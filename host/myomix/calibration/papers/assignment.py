"""Each muscle gets its own component, from correlations of shape (n_muscles, n_components)."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from myomix._base.arrays import Array, Indices

NONE = -1  # in place of a component


def by_ranking(match: Array) -> Indices:
    """Assign by the studies' rule: a contested component goes to the muscle with most to lose.

    The others step down their lists. The studies leave the rest open: here the first muscle's
    clash is settled first, a tie goes to the first muscle, and a list that runs out gives NONE.
    """
    muscles, components = match.shape
    lists = np.column_stack([np.argsort(-match, axis=1, kind="stable"), [NONE] * muscles])
    ranked = np.column_stack([-np.sort(-match, axis=1), [-1.0] * muscles])
    each, place = np.arange(muscles), np.zeros(muscles, int)
    while True:
        claims = lists[each, place]
        clashes = (claims[:, None] == claims) & (place < components)
        contested = np.flatnonzero(clashes.sum(axis=1) > 1)
        if len(contested) == 0:
            return np.asarray(claims)
        rivals = np.flatnonzero(clashes[contested[0]])
        losses = ranked[rivals, place[rivals]] - ranked[rivals, place[rivals] + 1]
        place[np.delete(rivals, losses.argmax())] += 1


def optimally(match: Array, least: float = 0.0) -> Indices:
    """Solve the linear assignment of highest total r. Going without counts as `least`."""
    muscles, components = match.shape
    padded = np.hstack([np.full((muscles, muscles), least), match])
    chosen = linear_sum_assignment(padded, maximize=True)[1] - muscles
    return np.asarray(np.where((chosen >= 0) & (chosen < components), chosen, NONE))
