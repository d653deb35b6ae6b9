"""Fitting the muscles of a protocol, with scores by cross-validation over whole repetitions."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from myomix._base.arrays import Indices
from myomix.calibration import played
from myomix.calibration.fitted import Fitted
from myomix.calibration.muscles.epochs import MuscleEpochs
from myomix.calibration.muscles.evidence import Evidence
from myomix.calibration.muscles.training import muscle_trainer
from myomix.calibration.muscles.verdicts import judge_muscles
from myomix.calibration.timeline import Epoch, assign_folds
from myomix.calibration.training import Fields, best_channels, check_names
from myomix.errors import InputError
from myomix.profile import Method


def fit_muscles(whole: MuscleEpochs, method: Method, certainty: float, fields: Fields) -> Fitted:
    """Train a profile on all epochs, and judge it by those trained without each fold."""
    data, table = whole.data, whole.table
    check_names(whole.protocol.output_names, "in the muscle table")
    train = muscle_trainer(method, whole, certainty, fields)
    folded = assign_folds(whole.timeline)
    epochs, folds = folded.epochs, folded.folds
    rows = _steady(whole, whole.timeline.epochs)
    seen = [_steady(whole, [epoch for epoch in epochs if epoch.fold != fold]) for fold in folds]
    with ThreadPoolExecutor(data.workers) as pool:
        profile, *profiles = pool.map(train, [rows, *seen])
    evidence = Evidence(whole)
    for fold, own, fitted in zip(folds, seen, profiles, strict=True):
        held_out = [epoch for epoch in epochs if epoch.fold == fold]
        evidence.add(fitted, range(len(table)), held_out, best_channels(data, table, own))
    channels, levels = best_channels(data, table, rows), played.of_muscles(evidence)
    return Fitted(profile, judge_muscles(evidence), whole.delay_s, channels, folded, rows, levels)


def _steady(whole: MuscleEpochs, epochs: Sequence[Epoch]) -> list[Indices]:
    rows = whole.steady_rows(epochs)
    driven = whole.table[:, [len(own) > 0 for own in rows[:-1]]].sum(axis=1)
    names = whole.protocol.output_names
    lacking = [name for muscle, name in enumerate(names) if not driven[muscle]]
    if lacking or len(rows[-1]) == 0:
        raise InputError(
            f"{whole.data.name} has too little steady signal for "
            f"{', '.join(lacking) or 'rest'}. Record the whole protocol, or take what was left "
            "out from a copy of it."
        )
    return rows
