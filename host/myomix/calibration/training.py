"""What the training of gestures and of muscles have in common."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from myomix._base.arrays import Array, Indices
from myomix.calibration.fit_data import FULL_BAND, FitData, row_power
from myomix.calibration.streams import Streams
from myomix.calibration.unmixing.ica import independent_components
from myomix.calibration.unmixing.sobi import second_order_components
from myomix.dsp.correlation import correlations
from myomix.errors import InputError
from myomix.profile import Band, Profile, name_fault

Rows = Sequence[Indices]  # each movement's steady rows, and last those of rest
Trainer = Callable[[Rows], Profile]
Fields = dict[str, Any]  # of a profile

SEPARATIONS = {"ica": independent_components, "sobi": second_order_components}
SETTLE_MS = 500  # A notch takes this long to bring hum down to a five-hundredth.
_MATCH_WINDOW_S = 0.25
_DIGITS = 4


def check_names(names: Sequence[str], where: str) -> None:
    """Refuse a name that no output can have. `where` tells the user where to rename it."""
    for name in names:
        if fault := name_fault(name):
            raise InputError(f"An output cannot be named {name!r}: {fault}. Rename it {where}.")


def unmix(
    data: FitData, matrix: Array, bands: Sequence[Band], rows: Rows
) -> tuple[Streams, Fields]:
    """Normalise a (n_sources, n_channels) matrix, and give its streams and the profile's fields."""
    # Rows of length one leave white noise as large as it was, so nothing is lost to rounding.
    peaks = np.take_along_axis(matrix, np.abs(matrix).argmax(axis=1, keepdims=True), axis=1)
    matrix = _rounded(matrix * np.sign(peaks) / np.linalg.norm(matrix, axis=1, keepdims=True))
    streams = Streams(data, matrix, bands, rows)
    rest = _rounded(np.sqrt(streams.rest_power))
    return streams, {"matrix": matrix.tolist(), "bands": bands, "rest": rest.tolist()}


def _rounded(values: Array) -> Array:
    """Keep the digits that matter. More would leave the device's store no room for 16 gestures."""
    return np.reshape([float(f"{value:.{_DIGITS}g}") for value in values.flat], values.shape)


def component_power(data: FitData, components: Array) -> Array:
    """Give the power of each mixture of channels, with shape (n_rows, n_components)."""
    signals = data.kept[FULL_BAND]
    sources = signals.reshape(-1, signals.shape[2]) @ components.T.astype(np.float32)
    return row_power(sources.reshape(*signals.shape[:2], -1))[data.places]


def table_match(data: FitData, power: Array, table: Array, rows: Rows) -> Array:
    """Correlate each output's levels in `table` with the 250 ms RMS of each column of `power`.

    `table` has shape (n_outputs, n_movements), and the result (n_outputs, n_columns).
    """
    windows = []
    for own in rows:
        length = min(len(own), data.rows(_MATCH_WINDOW_S)) or 1
        whole = own[: len(own) // length * length].reshape(-1, length)
        windows.append(np.sqrt(power[whole].mean(axis=1)))
    levels = np.pad(table.T, ((0, 1), (0, 0)))
    return correlations(np.repeat(levels, [len(w) for w in windows], axis=0), np.vstack(windows))


def best_channels(data: FitData, table: Array, rows: Rows) -> Indices:
    """Find the live channel that follows each output's levels in `table` best."""
    match = table_match(data, data.power, table, rows)
    return np.asarray(np.where(data.live, match, -np.inf).argmax(axis=1))
