"""Fitting gestures, with scores by cross-validation over whole repetitions."""

import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain

import numpy as np

from myomix._base.arrays import Indices
from myomix._base.native import lib
from myomix.calibration import played
from myomix.calibration.fit_data import FitData
from myomix.calibration.fitted import Fitted
from myomix.calibration.gestures.training import gesture_trainer
from myomix.calibration.gestures.trials import Trial, play_epochs
from myomix.calibration.gestures.verdicts import judge_gestures
from myomix.calibration.timeline import Epoch, Timeline, assign_folds, reaction_delay, steady_rows
from myomix.calibration.training import Fields, Trainer, best_channels, check_names
from myomix.errors import InputError, option
from myomix.profile import Method


def fit_gestures(
    data: FitData, timeline: Timeline, method: Method, certainty: float, fields: Fields
) -> Fitted:
    """Train a profile on all epochs, and judge it by those trained without each fold."""
    names = timeline.names
    if len(names) > lib.MX_MAX_OUTPUTS:
        raise InputError(
            f"{data.name} has {len(names)} gestures, and the device plays at most "
            f"{lib.MX_MAX_OUTPUTS}. Give a table with fewer through {option('cues')}."
        )
    check_names(names, f"with {option('cues')}")
    train = gesture_trainer(method, data, names, certainty, fields)
    folded = assign_folds(timeline)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        delay, rows = _steady(data, timeline)
        final = pool.submit(train, rows)
        trials = list(chain(*pool.map(partial(_hold_out, data, folded, train), folded.folds)))
        judgements = judge_gestures(trials, names, range(len(names)), data.row_s)
    channels = best_channels(data, np.eye(len(names)), rows)
    held_out = played.of_gestures(data, trials, names, names)
    return Fitted(final.result(), judgements, delay * data.row_s, channels, folded, rows, held_out)


def _steady(
    data: FitData, timeline: Timeline, held_out: Sequence[Epoch] = ()
) -> tuple[int, list[Indices]]:
    epochs = sorted(set(timeline.epochs) - set(held_out))
    delay = reaction_delay(data, epochs, held_out)
    rows = steady_rows(data, epochs, delay, len(timeline.names))
    for name, own in zip([*timeline.names, "rest"], rows, strict=True):
        if len(own) == 0:
            raise InputError(
                f"{data.name} has too little steady signal for {name!r}, apart from gaps and "
                "from cues that overlap it. Record it alone several times, for a second or more."
            )
    return delay, rows


def _hold_out(data: FitData, timeline: Timeline, train: Trainer, fold: int) -> list[Trial]:
    """All that depends on the cues is fitted again without this fold, the delay included."""
    held_out = [epoch for epoch in timeline.epochs if epoch.fold == fold]
    delay, rows = _steady(data, timeline, held_out)
    channels = best_channels(data, np.eye(len(timeline.names)), rows)
    return play_epochs(data, train(rows), held_out, delay, channels)
