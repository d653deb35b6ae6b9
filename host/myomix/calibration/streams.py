"""The power of each stream of a matrix, tick by tick, on the rows that a fit may learn from."""

from collections.abc import Sequence
from itertools import chain, compress

import numpy as np

from myomix._base.arrays import Array, Indices
from myomix.calibration.fit_data import FitData
from myomix.profile import Band

_LEAST_REST_POWER = 0.01  # counts squared; about what rounding to counts leaves in a narrow band
_REST_WINDOW_MS = 100
_MOST_WINDOWS = 400
_LEAD_S = 0.3  # for the longest window to fill
_MOST_S, _MOST_OF_LONG_S = 300, 90  # that are learnt from
_PIECE_S = 1.0
_GOLDEN = (5**0.5 - 1) / 2


class Streams:
    """The power of each band of each source. `holds` has each movement's ticks, `rest` rest's.

    The core unmixes and then filters. Both are linear, so here each channel is filtered once, and
    every fold's matrix is applied to that. Of many minutes of rows it takes an even share.
    """

    def __init__(
        self, data: FitData, matrix: Array, bands: Sequence[Band], rows: Sequence[Indices]
    ) -> None:
        self.clock = data.clock
        rows = _bounded(data, rows)
        wanted = np.zeros(len(data.usable), bool)
        wanted[np.concatenate(rows)] = True
        stretches = data.stretches(wanted, _LEAD_S)
        covered = np.concatenate([np.arange(*stretch) for stretch in stretches])
        row_ticks = self.clock.row_ticks
        self._running = _running_sums(data, matrix, bands, stretches)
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


def _bounded(data: FitData, rows: Sequence[Indices]) -> Sequence[Indices]:
    """Cut the largest classes down to one size, if there are too many rows in all."""
    room = data.rows(_MOST_OF_LONG_S if data.is_long else _MOST_S)
    sizes = np.sort([len(own) for own in rows])
    if sizes.sum() <= room:
        return rows
    most = np.max((room - sizes.cumsum() + sizes) / np.arange(len(sizes), 0, -1))
    return [own if len(own) <= most else _pieces(own, most, data.rows(_PIECE_S)) for own in rows]


def _pieces(rows: Indices, count: float, longest: int) -> Indices:
    """Take about `count` of the rows in pieces, so that a run as short as an onset stays whole."""
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    pieces = [piece for run in runs for piece in np.array_split(run, -(-len(run) // longest))]
    # A fixed stride could fall on the same part of every repetition.
    is_taken = np.arange(len(pieces)) * _GOLDEN % 1 < count / len(rows)
    return np.concatenate(list(compress(pieces, is_taken)))


def _running_sums(
    data: FitData, matrix: Array, bands: Sequence[Band], stretches: Sequence[Sequence[int]]
) -> Array:
    """Sum each stream's power over the stretches' ticks, as (1 + n_ticks, n_streams)."""
    hop, row_ticks = data.clock.hop, data.clock.row_ticks
    rows = sum(stop - start for start, stop in stretches)
    running = np.zeros((1 + rows * row_ticks, len(bands) * len(matrix)))
    weights, at = np.ascontiguousarray(matrix.T / np.sqrt(hop), np.float32), 1
    for block in chain.from_iterable(data.band_blocks(bands, *each) for each in stretches):
        sums = running[at : at + len(block[0]) * row_ticks]
        for signals, own in zip(block, np.split(sums, len(bands), axis=1), strict=True):
            sources = (signals.reshape(-1, len(weights)) @ weights).reshape(len(own), hop, -1)
            own[:] = np.einsum("tsc,tsc->tc", sources, sources)
        sums[0] += running[at - 1]
        np.cumsum(sums, axis=0, out=sums)
        at += len(sums)
    return running
