"""A profile whose outputs are muscles, and can sound together, is trained on steady rows."""

import numpy as np

from myomix._base.arrays import Array, Indices
from myomix.calibration import training
from myomix.calibration.fit_data import FULL_BAND, FitData
from myomix.calibration.muscles import mixtures
from myomix.calibration.muscles.epochs import MuscleEpochs
from myomix.calibration.muscles.mixtures import Mixtures
from myomix.calibration.muscles.readout import fit_muscle_readouts
from myomix.calibration.muscles.unmixing import calm, muscle_bands, muscle_matrix
from myomix.calibration.papers.assignment import NONE, optimally
from myomix.calibration.streams import Streams
from myomix.calibration.training import Fields, Rows, Trainer, unmix
from myomix.profile import Detector, Method, Output, Profile, RmsWindows

_WINDOWS = RmsWindows(short_ms=150, long_ms=150, level_ms=250)
# With a logistic readout to keep out crosstalk, a note need not wait for a steady level.
_WINDOWS_WITH_READOUT = _WINDOWS.model_copy(update={"short_ms": 50})
_CONFIRM_MS_WITH_READOUT = 10
_DETECTOR = {
    "settle_ms": training.SETTLE_MS,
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
_ON_LEVEL_WITH_READOUT = 0.35
_ON_LEVELS = (0.65, 0.9)
_OFF_SHARE = 0.6
_CROSSTALK_QUANTILE = 0.95


def muscle_trainer(
    method: Method, epochs: MuscleEpochs, certainty: float, fields: Fields
) -> Trainer:
    """Make the function that trains a profile of muscles, with these `fields`, on steady rows."""
    data, table, names = epochs.data, epochs.table, epochs.protocol.output_names
    fields = fields | {"windows": _WINDOWS}
    timing = _DETECTOR | {"certainty": certainty}
    if method == "auto":
        fields["windows"], timing["confirm_ms"] = _WINDOWS_WITH_READOUT, _CONFIRM_MS_WITH_READOUT
    fields["detector"] = Detector.checked(timing)

    def train(rows: Rows) -> Profile:
        rows = [calm(data, own) for own in rows]
        if method == "auto":
            matrix, leads = muscle_matrix(data, table, rows)
            streams, unmixed = unmix(data, matrix, muscle_bands(data.clock.fs), rows)
            corrected = _corrected(table[:, table.any(axis=0)], streams)
            weights = _scaled(_level_weights(_synthetic(streams, corrected)), streams, table)
            readouts = fit_muscle_readouts(streams, corrected, _WINDOWS_WITH_READOUT)
            on_levels = [_ON_LEVEL_WITH_READOUT] * len(table)
        else:
            matrix, found = _one_source_each(method, data, table, rows)
            streams, unmixed = unmix(data, matrix, [FULL_BAND], rows)
            weights = _scaled(np.diag(found * 1.0), streams, table)
            on_levels = _on_levels(weights, mixtures.recorded(streams, table, _WINDOWS.short_ms))
            leads, readouts = list(range(len(table))), []
        outputs = [
            Output(
                name=names[muscle],
                on_level=round(on_level, 3),
                off_level=round(_OFF_SHARE * on_level, 3),
                lead_source=leads[muscle],
                weights=weights[muscle].tolist(),
                odds=readouts[muscle] if readouts else None,
            )
            for muscle, on_level in enumerate(on_levels)
        ]
        return Profile(**unmixed, outputs=outputs, **fields)

    return train


def _one_source_each(
    method: Method, data: FitData, table: Array, rows: Rows
) -> tuple[Array, Indices]:
    """Give a matrix with a row for each muscle, and whether each got a source of its own."""
    if method == "channel":
        chosen = training.best_channels(data, table, rows)
        return np.eye(len(data.live))[chosen], np.ones_like(chosen)
    components = training.SEPARATIONS[method](data, rows)
    match = training.table_match(data, training.component_power(data, components), table, rows)
    chosen = optimally(match, _LEAST_MATCH)
    return components[chosen], np.asarray(chosen != NONE, np.intp)


def _corrected(table: Array, streams: Streams) -> Array:
    """Raise the table's lower levels, which are guesses, towards what each one's stream shows.

    That stream is the quietest where the muscle should rest. It still hears others, so what it
    shows is an upper bound: the level goes half way there, and the weights cancel the remainder.
    """
    made = np.array([len(ticks) > 0 for ticks in streams.holds[: len(table.T)]])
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


def _synthetic(streams: Streams, table: Array) -> Mixtures:
    """Mix the movements, and as often the muscles that they were taken apart into."""
    made, random = mixtures.recorded(streams, table, _WINDOWS.level_ms), np.random.default_rng(0)
    parts = (
        mixtures.of_movements(made, random),
        mixtures.of_muscles(
            mixtures.muscle_gains(made), streams.rest_power, random, [_WINDOWS.level_ms]
        ),
    )
    mixed = Mixtures(*map(np.vstack, zip(*parts, strict=True)))
    return mixtures.with_ignored(mixed, mixtures.ignored(streams, table, _WINDOWS.level_ms), random)


def _level_weights(mixed: Mixtures) -> Array:
    """Fit (n_muscles, n_streams) weights by ridge regression. Negative ones cancel crosstalk."""
    sizes = np.sqrt((mixed.amplitudes**2).mean(axis=0) + 1e-12)
    amplitudes = mixed.amplitudes / sizes
    gram = amplitudes.T @ amplitudes + _RIDGE * len(amplitudes) * np.eye(len(sizes))
    return np.asarray(np.linalg.solve(gram, amplitudes.T @ mixed.levels).T / sizes)


def _scaled(weights: Array, streams: Streams, table: Array) -> Array:
    """Scale weights so that a level is 1 in the median of the movements that drive it most."""
    made, scaled = mixtures.recorded(streams, table, _WINDOWS.level_ms), np.zeros_like(weights)
    for muscle, (own, wanted) in enumerate(zip(weights, made.levels.T, strict=True)):
        most = wanted == wanted.max()
        usual = np.median(made.amplitudes[most] @ own)
        largest = np.quantile(made.amplitudes @ np.abs(own), 0.9)
        if wanted.max() > 0 and largest > 0:
            scaled[muscle] = own * wanted.max() / max(usual, 0.02 * largest)
    return scaled


def _on_levels(weights: Array, made: Mixtures) -> list[float]:
    """Set each on level above the output's crosstalk, as far as that leaves it playable."""
    mixed = mixtures.of_movements(made, np.random.default_rng(0))
    on_levels = []
    for shown, wanted in zip(weights @ mixed.amplitudes.T, mixed.levels.T, strict=True):
        idle = shown[wanted == 0]
        crosstalk = np.quantile(idle, _CROSSTALK_QUANTILE) if len(idle) else 0
        on_levels.append(float(np.clip(crosstalk, *_ON_LEVELS)))
    return on_levels
