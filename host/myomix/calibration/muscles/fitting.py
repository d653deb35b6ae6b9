"""Fitting the muscles of a protocol, with scores by cross-validation over whole repetitions."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from myomix._base.arrays import Indices
from myomix.calibration import played
from myomix.calibration.fitted import Fitted
from myomix.calibration.gestures.methods import Trainer
from myomix.calibration.muscles.epochs import MuscleEpochs
from myomix.calibration.muscles.evidence import Evidence
from myomix.calibration.muscles.training import best_channels
from myomix.calibration.muscles.verdicts import judge_muscles
from myomix.calibration.timeline import Epoch, assign_folds
from myomix.errors import InputError


def fit_muscles(whole: MuscleEpochs, train: Trainer) -> Fitted:
    data, table = whole.data, whole.table
    folded = assign_folds(whole.timeline)
    epochs = folded.epochs
    folds = sorted({epoch.fold for epoch in epochs})
    rows = _steady(whole, whole.timeline.epochs)
    seen = [_steady(whole, [epoch for epoch in epochs if epoch.fold != fold]) for fold in folds]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        profile, *profiles = pool.map(train, [rows, *seen])
    evidence = Evidence(whole)
    for fold, own, fitted in zip(folds, seen, profiles, strict=True):
        held_out = [epoch for epoch in epochs if epoch.fold == fold]
        evidence.add(fitted, range(len(table)), held_out, best_channels(data, table, own))
    channels = best_channels(data, table, rows)
    judgements = judge_muscles(evidence)
    notes, held_out_play = folded, played.of_muscles(evidence)
    return Fitted(
        profile, judgements, whole.delay_s, len(folds), channels, notes, rows, held_out_play
    )


def _steady(performance: MuscleEpochs, epochs: Sequence[Epoch]) -> list[Indices]:
    rows = performance.steady_rows(epochs)
    driven = performance.table[:, [len(own) > 0 for own in rows[:-1]]].sum(axis=1)
    names = performance.protocol.output_names
    lacking = [name for muscle, name in enumerate(names) if not driven[muscle]]
    if lacking or len(rows[-1]) == 0:
        raise InputError(
            f"{performance.data.name} has too little steady signal for "
            f"{', '.join(lacking) or 'rest'}. Record the whole protocol, or take what was left "
            "out from a copy of it."
        )
    return rows
