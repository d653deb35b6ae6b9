"""From steady rows to a profile whose outputs are muscles, and can sound together."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from myomix._base.arrays import Array, Indices
from myomix.calibration.fit_data import FULL_BAND, FitData
from myomix.calibration.gestures.methods import (
    LEVEL_CEILING,
    SEPARATIONS,
    SETTLE_MS,
    Rows,
    Trainer,
    component_power,
    unmix,
    window_rms,
)
from myomix.calibration.muscles import mixtures
from myomix.calibration.muscles.mixtures import Mixtures
from myomix.calibration.muscles.readout import fit_muscle_odds
from myomix.calibration.muscles.unmixing import calm, muscle_bands, muscle_matrix
from myomix.calibration.papers.assignment import NONE, optimally
from myomix.calibration.streams import Streams
from myomix.dsp.correlation import correlations
from myomix.profile import Detector, Method, Output, Profile, RmsWindows

_WINDOWS = RmsWindows(short_ms=150, long_ms=150, level_ms=250)
# With odds to keep out crosstalk, a note need not wait for a steady level.
_WINDOWS_WITH_ODDS = _WINDOWS.model_copy(update={"short_ms": 50})
_CONFIRM_MS_WITH_ODDS = 10
_DETECTOR = {
    "settle_ms": SETTLE_MS,
    "confirm_ms": 30,
    "release_ms": 150,
    "on_margin": 0,
    "on_evidence": 180,
    "off_evidence": 1000,
}
_RIDGE = 3e-3
_MOST_BRACING = 0.4
_MOST_CORRECTION = 0.2  # of any other level of the table
_LEAST_MATCH = 0.2  # below which a muscle is better off with no component
_ON_LEVEL_WITH_ODDS = 0.35
_ON_LEVELS = (0.65, 0.9)
_OFF_SHARE = 0.6
_CROSSTALK_QUANTILE = 0.95


def muscle_trainer(
    method: Method,
    data: FitData,
    names: Sequence[str],
    table: Array,
    certainty: float,
    **fields: Any,
) -> Trainer:
    """Its rows are each movement's, and last those of rest. `table` is muscles x movements."""
    fields |= {"level_ceiling": LEVEL_CEILING, "windows": _WINDOWS}
    timing = _DETECTOR | {"certainty": certainty}
    if method == "auto":
        fields["windows"], timing["confirm_ms"] = _WINDOWS_WITH_ODDS, _CONFIRM_MS_WITH_ODDS
    fields["detector"] = Detector.checked(timing)

    def train(rows: Rows) -> Profile:
        rows = [calm(data, own) for own in rows]
        if method == "auto":
            matrix, leads = muscle_matrix(data, table, rows)
            streams, unmixed = unmix(data, matrix, muscle_bands(data.clock.fs), rows)
            corrected = _corrected(table, streams)
            weights = _readout(_imagined(streams, corrected))
            weights = _scaled(weights, mixtures.recorded(streams, table, _WINDOWS.level_ms))
            odds = fit_muscle_odds(streams, corrected, _WINDOWS_WITH_ODDS)
            on_levels = [_ON_LEVEL_WITH_ODDS] * len(table)
        else:
            matrix, found = _one_source_each(method, data, table, rows)
            streams, unmixed = unmix(data, matrix, [FULL_BAND], rows)
            weights = _scaled(
                np.diag(found * 1.0), mixtures.recorded(streams, table, _WINDOWS.level_ms)
            )
            on_levels = _on_levels(weights, mixtures.recorded(streams, table, _WINDOWS.short_ms))
            leads, odds = list(range(len(table))), []
        outputs = [
            Output(
                name=name,
                on_level=round(on_level, 3),
                off_level=round(_OFF_SHARE * on_level, 3),
                lead_source=lead,
                weights=weights[muscle].tolist(),
                odds=odds[muscle] if odds else None,
            )
            for muscle, (name, on_level, lead) in enumerate(
                zip(names, on_levels, leads, strict=True)
            )
        ]
        return Profile(**unmixed, outputs=outputs, **fields)

    return train


def best_channels(data: FitData, table: Array, rows: Rows) -> Indices:
    match = table_match(data, data.power, table, rows)
    return np.asarray(np.where(data.live, match, -np.inf).argmax(axis=1))


def table_match(data: FitData, power: Array, table: Array, rows: Rows) -> Array:
    """Muscles x columns of `power`: how well each 250 ms RMS follows the table on these rows."""
    windows = window_rms(data, power, rows)
    levels = np.pad(table.T, ((0, 1), (0, 0)))
    return correlations(np.repeat(levels, [len(w) for w in windows], axis=0), np.vstack(windows))


def _one_source_each(
    method: Method, data: FitData, table: Array, rows: Rows
) -> tuple[Array, Indices]:
    """The matrix, and whether each muscle got a source."""
    if method == "channel":
        chosen = best_channels(data, table, rows)
        return np.eye(len(data.live))[chosen], np.ones_like(chosen)
    components = SEPARATIONS[method](data, rows)
    match = table_match(data, component_power(data, components), table, rows)
    chosen = optimally(match, _LEAST_MATCH)
    return components[chosen], np.asarray(chosen != NONE, np.intp)


def _corrected(table: Array, streams: Streams) -> Array:
    """The table's lower levels are guesses, so each is raised towards what its stream shows.

    That stream is the quietest where the muscle should rest. It still hears others, so what it
    shows is an upper bound: the level goes half way there, and the readout cancels the remainder.
    """
    made = np.array([len(ticks) > 0 for ticks in streams.holds])
    heard = np.zeros((len(made), len(streams.rest_power)))
    for movement in np.flatnonzero(made):
        amplitudes = streams.amplitudes(streams.holds[movement], _WINDOWS.level_ms)
        heard[movement] = np.median(amplitudes, axis=0)
    corrected = table.clip(mixtures.BRACING)
    for levels, guessed in zip(corrected, table, strict=True):
        full, idle = made & (guessed == 1), made & (guessed == 0)
        if full.any() and idle.any():
            shown = (heard + 1e-9) / (heard[full].mean(axis=0) + 1e-9)
            purest = np.median(shown[idle], axis=0).argmin()
            most = np.clip(guessed + _MOST_CORRECTION, _MOST_BRACING, 1)
            levels[:] = (levels + np.clip(shown[:, purest], levels, most)) / 2
    return corrected


def _imagined(streams: Streams, table: Array) -> Mixtures:
    """Mixtures of the movements, and as many of the muscles that they were taken apart into."""
    made, random = mixtures.recorded(streams, table, _WINDOWS.level_ms), np.random.default_rng(0)
    parts = (
        mixtures.of_movements(made, random),
        mixtures.of_muscles(
            mixtures.muscle_gains(made), streams.rest_power, random, [_WINDOWS.level_ms]
        ),
    )
    return Mixtures(*map(np.vstack, zip(*parts, strict=True)))


def _readout(mixed: Mixtures) -> Array:
    """Muscles x streams. Its negative weights cancel what the matrix lets through."""
    sizes = np.sqrt((mixed.amplitudes**2).mean(axis=0) + 1e-12)
    amplitudes = mixed.amplitudes / sizes
    gram = amplitudes.T @ amplitudes + _RIDGE * len(amplitudes) * np.eye(len(sizes))
    return np.asarray(np.linalg.solve(gram, amplitudes.T @ mixed.levels).T / sizes)


def _scaled(weights: Array, made: Mixtures) -> Array:
    """So that a level is 1 in the median of the movements that drive its muscle most."""
    scaled = np.zeros_like(weights)
    for muscle, (own, wanted) in enumerate(zip(weights, made.levels.T, strict=True)):
        most = wanted == wanted.max()
        usual = np.median(made.amplitudes[most] @ own)
        largest = np.quantile(made.amplitudes @ np.abs(own), 0.9)
        if wanted.max() > 0 and largest > 0:
            scaled[muscle] = own * wanted.max() / max(usual, 0.02 * largest)
    return scaled


def _on_levels(weights: Array, made: Mixtures) -> list[float]:
    """Above what an output shows while other muscles work, as far as that leaves it playable."""
    mixed = mixtures.of_movements(made, np.random.default_rng(0))
    on_levels = []
    for shown, wanted in zip(weights @ mixed.amplitudes.T, mixed.levels.T, strict=True):
        idle = shown[wanted == 0]
        crosstalk = np.quantile(idle, _CROSSTALK_QUANTILE) if len(idle) else 0
        on_levels.append(float(np.clip(crosstalk, *_ON_LEVELS)))
    return on_levels
