"""The power of each stream of a matrix, tick by tick, on the rows that a fit may learn from."""

from collections.abc import Sequence

import numpy as np

from myomix._base.arrays import Array, Indices
from myomix.calibration.fit_data import FitData
from myomix.profile import Band

_LEAST_REST_POWER = 0.01  # counts squared; about what rounding to counts leaves in a narrow band
_REST_WINDOW_MS = 100
_MOST_WINDOWS = 400
_LEAD_S = 0.3  # for the longest window to fill


class Streams:
    """The power of each band of each source. `holds` has each movement's ticks, `rest` rest's.

    The core unmixes and then filters. Both are linear, so here each channel is filtered once, and
    every fold's matrix is applied to that.
    """

    def __init__(
        self, data: FitData, matrix: Array, bands: Sequence[Band], rows: Sequence[Indices]
    ) -> None:
        self.clock = data.clock
        wanted = np.zeros(len(data.usable), bool)
        wanted[np.concatenate(rows)] = True
        stretches = data.stretches(wanted, _LEAD_S)
        covered = np.concatenate([np.arange(*stretch) for stretch in stretches])
        row_ticks = self.clock.row_ticks
        running = np.zeros((len(bands), len(matrix), len(covered) * row_ticks + 1))
        for band, sums in zip(bands, running, strict=True):
            powers = [_tick_powers(data, matrix, band, *stretch) for stretch in stretches]
            np.cumsum(np.hstack(powers), axis=1, dtype=float, out=sums[:, 1:])
        self._running = np.ascontiguousarray(running.reshape(-1, running.shape[2]).T)
        *self.holds, self.rest = (
            (row_ticks * np.searchsorted(covered, own)[:, None] + np.arange(row_ticks)).ravel()
            for own in rows
        )
        resting = np.median(self.power(self.rest, _REST_WINDOW_MS), axis=0)
        self.rest_power: Array = np.maximum(resting, _LEAST_REST_POWER)

    def sums(self, ticks: Indices, lengths: Indices | int) -> Array:
        """Sum the power of the `lengths` ticks that end at each tick, as (n_ticks, n_streams)."""
        first = np.maximum(ticks + 1 - lengths, 0)
        return np.asarray(self._running[ticks + 1] - self._running[first])

    def power(self, ticks: Indices, window_ms: float) -> Array:
        """Give the mean power of windows that end at an even selection of these ticks."""
        length = self.clock.ticks(window_ms)
        return self.sums(ticks[:: 1 + len(ticks) // _MOST_WINDOWS], length) / length

    def amplitudes(self, ticks: Indices, window_ms: float) -> Array:
        """Give the same windows' RMS above rest, in counts, from which the core makes levels."""
        return np.sqrt(np.maximum(self.power(ticks, window_ms) - self.rest_power, 0))

    def levels(self, ticks: Indices, window_ms: float, weights: Array) -> Array:
        """Give the core's levels at every one of these ticks, for weights with a row a stream."""
        length = self.clock.ticks(window_ms)
        above = np.maximum(self.sums(ticks, length) / length - self.rest_power, 0)
        return np.asarray(np.sqrt(above) @ weights)


def _tick_powers(data: FitData, matrix: Array, band: Band, start: int, stop: int) -> Array:
    samples = data.filtered[band][start:stop].reshape(-1, matrix.shape[1])
    squares = np.square(matrix.astype(np.float32) @ samples.T)
    hop = data.clock.hop
    return np.asarray(sum(squares[:, phase::hop] for phase in range(hop)) / hop)
