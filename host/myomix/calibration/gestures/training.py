"""A profile of gestures is trained on steady rows by the method auto, ica, sobi or channel."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from myomix._base.arrays import Array, Indices
from myomix.calibration import training
from myomix.calibration.fit_data import FULL_BAND, FitData
from myomix.calibration.gestures.readout import fit_gesture_readouts
from myomix.calibration.streams import Streams
from myomix.calibration.training import Fields, Rows, Trainer, unmix
from myomix.calibration.unmixing.cue_guided import CueGuidedUnmixing, gesture_bands
from myomix.profile import Detector, Method, Output, Profile, RmsWindows

_GESTURE_ON_LEVEL = 0.1
_GESTURE_OFF_LEVEL = 0.05
_GESTURE_WINDOWS = RmsWindows()
_PLAIN_WINDOWS = RmsWindows(short_ms=60, long_ms=60)


def gesture_trainer(
    method: Method, data: FitData, names: Sequence[str], certainty: float, fields: Fields
) -> Trainer:
    """Make the function that trains a profile of gestures, with these `fields`, on steady rows."""
    timing = {"certainty": certainty, "settle_ms": training.SETTLE_MS}
    if method == "auto":
        unmixing = CueGuidedUnmixing(data)
        detector = Detector.checked(timing | {"exclusive": True, "confirm_ms": 0})
        return lambda rows: Profile(
            **_with_readouts(data, names, rows, *unmixing.matrix(rows)), detector=detector, **fields
        )
    detector = Detector.checked(timing)
    return lambda rows: Profile(
        **_one_source_each(method, data, names, rows), detector=detector, **fields
    )


def _with_readouts(
    data: FitData, names: Sequence[str], rows: Rows, matrix: Array, leads: Sequence[int]
) -> Fields:
    streams, fields = unmix(data, matrix, gesture_bands(data.clock.fs), rows)
    readouts = fit_gesture_readouts(streams, _GESTURE_WINDOWS)
    outputs = [
        Output(
            name=name,
            on_level=_GESTURE_ON_LEVEL,
            off_level=_GESTURE_OFF_LEVEL,
            lead_source=lead,
            weights=_effort_weights(streams, ticks).tolist(),
            odds=readout,
        )
        for name, lead, ticks, readout in zip(names, leads, streams.holds, readouts, strict=True)
    ]
    return fields | {"outputs": outputs, "windows": _GESTURE_WINDOWS}


def _effort_weights(streams: Streams, ticks: Indices) -> Array:
    """Weigh the streams that a gesture raises into a mean, each against its usual size.

    No weight is negative, so the level grows with effort and cannot learn to be a switch.
    """
    amplitudes = streams.amplitudes(ticks, _GESTURE_WINDOWS.level_ms)
    usual = np.median(amplitudes, axis=0)
    weights = usual**3 / (usual**2 + streams.rest_power) ** 2
    level = np.median(amplitudes @ weights)
    return np.asarray(weights / level if level > 0 else weights * 0)


def _assigned_sources(method: Method, data: FitData, rows: Rows) -> Array:
    """Give each gesture its best channel, or a component by the assignment of highest total r."""
    table = np.eye(len(rows) - 1)
    if method == "channel":
        return np.eye(len(data.live))[training.best_channels(data, table, rows)]
    components = training.SEPARATIONS[method](data, rows)
    match = training.table_match(data, training.component_power(data, components), table, rows)
    chosen = match.argmax(axis=1)  # Gestures share components only if there are too few.
    gestures, assigned = linear_sum_assignment(match, maximize=True)
    chosen[gestures] = assigned
    return np.asarray(components[chosen])


def _one_source_each(method: Method, data: FitData, names: Sequence[str], rows: Rows) -> Fields:
    streams, fields = unmix(data, _assigned_sources(method, data, rows), [FULL_BAND], rows)
    fast = [
        streams.amplitudes(ticks, _PLAIN_WINDOWS.short_ms)
        for ticks in (*streams.holds, streams.rest)
    ]
    outputs = []
    for index, (name, ticks) in enumerate(zip(names, streams.holds, strict=True)):
        usual = np.median(streams.amplitudes(ticks, _PLAIN_WINDOWS.level_ms)[:, index])
        usual = max(usual, 0.1 * np.sqrt(streams.rest_power[index]))
        on_level, off_level = _thresholds([each[:, index] / usual for each in fast], index)
        outputs.append(
            Output(
                name=name,
                on_level=on_level,
                off_level=off_level,
                lead_source=index,
                weights=(np.eye(len(names))[index] / usual).tolist(),
            )
        )
    return fields | {"outputs": outputs, "windows": _PLAIN_WINDOWS}


def _thresholds(levels: Sequence[Array], own: int) -> tuple[float, float]:
    """Set on and off levels around the threshold with the best F1 score for gesture `own`."""
    candidates = np.geomspace(0.05, 2, 64)
    above = np.array([(each[:, None] >= candidates).mean(axis=0) for each in levels])
    others = np.delete(above, own, axis=0).sum(axis=0)
    f1 = 2 * above[own] / (1 + above[own] + others)
    best = float(np.median(candidates[f1 >= f1.max() - 0.005]))
    return 1.15 * best, best / 1.3
