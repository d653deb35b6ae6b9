"""The ways from steady rows to a profile of gestures: auto, ica, sobi and channel."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment

from myomix._base.arrays import Array, Indices
from myomix.calibration.fit_data import FULL_BAND, FitData, row_power
from myomix.calibration.gestures.readout import fit_odds
from myomix.calibration.streams import Streams
from myomix.calibration.unmixing.cue_guided import CueGuidedUnmixing, gesture_bands
from myomix.calibration.unmixing.ica import independent_components
from myomix.calibration.unmixing.sobi import second_order_components
from myomix.dsp.correlation import correlations
from myomix.profile import Band, Detector, Method, Output, Profile, RmsWindows

# Each gesture's steady rows, and last those of rest.
Rows = Sequence[Indices]
Trainer = Callable[[Rows], Profile]

SEPARATIONS = {"ica": independent_components, "sobi": second_order_components}
LEVEL_CEILING = 3  # A knock would otherwise outweigh a whole hold.
SETTLE_MS = 500  # A notch takes this long to bring hum down to a five-hundredth.
_GESTURE_ON_LEVEL = 0.1
_GESTURE_OFF_LEVEL = 0.05
_GESTURE_WINDOWS = RmsWindows()
_PLAIN_WINDOWS = RmsWindows(short_ms=60, long_ms=60)
_MATCH_WINDOW_S = 0.25


def trainer(
    method: Method, data: FitData, names: Sequence[str], certainty: float, **fields: Any
) -> Trainer:
    """`fields` are those of a profile that no method fits, such as the rate and the scale."""
    fields["level_ceiling"] = LEVEL_CEILING
    timing = {"certainty": certainty, "settle_ms": SETTLE_MS}
    if method == "auto":
        unmixing = CueGuidedUnmixing(data)
        detector = Detector.checked(timing | {"exclusive": True, "confirm_ms": 0})
        return lambda rows: Profile(
            **_gestures(data, names, rows, *unmixing.matrix(rows)), detector=detector, **fields
        )
    pick = _single_channels if method == "channel" else partial(_assigned_components, method)
    detector = Detector.checked(timing)
    return lambda rows: Profile(
        **_one_source_each(data, names, rows, pick(data, rows)), detector=detector, **fields
    )


def unmix(
    data: FitData, matrix: Array, bands: Sequence[Band], rows: Rows
) -> tuple[Streams, dict[str, Any]]:
    """Rows of length one leave white noise as large as it was, so nothing is lost to rounding."""
    peaks = np.take_along_axis(matrix, np.abs(matrix).argmax(axis=1, keepdims=True), axis=1)
    matrix = (matrix * np.sign(peaks) / np.linalg.norm(matrix, axis=1, keepdims=True)).round(7)
    streams = Streams(data, matrix, bands, rows)
    rest = np.sqrt(streams.rest_power)
    return streams, {"matrix": matrix.tolist(), "bands": bands, "rest": rest.tolist()}


def _gestures(
    data: FitData, names: Sequence[str], rows: Rows, matrix: Array, leads: Sequence[int]
) -> dict[str, Any]:
    streams, fields = unmix(data, matrix, gesture_bands(data.clock.fs), rows)
    outputs = [
        Output(
            name=name,
            on_level=_GESTURE_ON_LEVEL,
            off_level=_GESTURE_OFF_LEVEL,
            lead_source=lead,
            weights=_effort_weights(streams, ticks).tolist(),
            odds=odds,
        )
        for name, lead, ticks, odds in zip(
            names, leads, streams.holds, fit_odds(streams, _GESTURE_WINDOWS), strict=True
        )
    ]
    return fields | {"outputs": outputs, "windows": _GESTURE_WINDOWS}


def _effort_weights(streams: Streams, ticks: Indices) -> Array:
    """The mean of all streams that the gesture raises, each against its usual size.

    No weight is negative, so the level grows with effort and cannot learn to be a switch.
    """
    amplitudes = streams.amplitudes(ticks, _GESTURE_WINDOWS.level_ms)
    usual = np.median(amplitudes, axis=0)
    weights = usual**3 / (usual**2 + streams.rest_power) ** 2
    level = np.median(amplitudes @ weights)
    return np.asarray(weights / level if level > 0 else weights * 0)


def window_rms(data: FitData, power: Array, rows: Rows) -> list[Array]:
    """For each group of rows, as windows of 250 ms x columns of `power`."""
    windows = []
    for own in rows:
        length = min(len(own), data.rows(_MATCH_WINDOW_S)) or 1
        whole = own[: len(own) // length * length].reshape(-1, length)
        windows.append(np.sqrt(power[whole].mean(axis=1)))
    return windows


def component_power(data: FitData, components: Array) -> Array:
    """Rows x components."""
    signals = data.filtered[FULL_BAND]
    sources = signals.reshape(-1, signals.shape[2]) @ components.T.astype(np.float32)
    return row_power(sources.reshape(*signals.shape[:2], -1))


def _cue_match(data: FitData, power: Array, rows: Rows) -> Array:
    """Gestures x columns of `power`: how well each 250 ms RMS follows each cue on these rows."""
    windows = window_rms(data, power, rows)
    cues = np.repeat(np.eye(len(rows)), [len(each) for each in windows], axis=0)[:, :-1]
    return correlations(cues, np.vstack(windows))


def best_channels(data: FitData, rows: Rows) -> Indices:
    match = _cue_match(data, data.power, rows)
    return np.asarray(np.where(data.live, match, -np.inf).argmax(axis=1))


def _single_channels(data: FitData, rows: Rows) -> Array:
    return np.eye(len(data.live))[best_channels(data, rows)]


def _assigned_components(method: Method, data: FitData, rows: Rows) -> Array:
    """The assignment with the highest total r. Gestures share components only if too few."""
    components = SEPARATIONS[method](data, rows)
    match = _cue_match(data, component_power(data, components), rows)
    chosen = match.argmax(axis=1)
    gestures, assigned = linear_sum_assignment(match, maximize=True)
    chosen[gestures] = assigned
    return np.asarray(components[chosen])


def _one_source_each(
    data: FitData, names: Sequence[str], rows: Rows, matrix: Array
) -> dict[str, Any]:
    streams, fields = unmix(data, matrix, [FULL_BAND], rows)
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
    """Either side of the level that best parts one gesture from the others and from rest."""
    candidates = np.geomspace(0.05, 2, 64)
    above = np.array([(each[:, None] >= candidates).mean(axis=0) for each in levels])
    others = np.delete(above, own, axis=0).sum(axis=0)
    f1 = 2 * above[own] / (1 + above[own] + others)
    best = float(np.median(candidates[f1 >= f1.max() - 0.005]))
    return 1.15 * best, best / 1.3
