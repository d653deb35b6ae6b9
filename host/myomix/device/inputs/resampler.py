"""Bringing live samples to the rate that a file of them would be given."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from myomix._base.arrays import Array
from myomix.core.resampling import factors, lowpass
from myomix.device.inputs.source import Piece

# The filter's reach to each side, in samples of the slower rate. It is also the delay, which
# would be 50 ms at 200 Hz with a file's filter.
_REACH_DOWN, _REACH_UP = 10, 4


class Resampler:
    """A streaming FIR resampler. Each sample keeps its place in time, and comes `delay_s` late.

    How the input is split changes nothing. What a lost sample would have touched is NaN.
    """

    def __init__(self, fs: float, channels: int, name: str) -> None:
        self._up, self._down = factors(fs, name)
        self.fs = fs * self._up / self._down
        self._reach = _REACH_UP if self._up > 1 else _REACH_DOWN
        is_needed = self.fs != fs
        self.delay_s = is_needed * self._reach / min(fs, self.fs)
        self._window = self._up * lowpass(self._up, self._down, self._reach) if is_needed else None
        self._history: Array = np.empty((0, channels))

    def convert(self, piece: Piece) -> list[Piece]:
        if self._window is None:
            return [piece]
        if not isinstance(piece, int):
            return [self._filter(piece, self._window)]
        # Once the filter holds nothing but the gap, the rest of it need only be counted.
        counted = max(piece - len(self._window), 0) // self._down * self._down
        missing = np.full((piece - counted, self._history.shape[1]), np.nan)
        return [self._filter(missing, self._window), counted * self._up // self._down]

    def _filter(self, values: Array, window: Array) -> Array:
        if not len(self._history):  # Starting from zero would make a step of the offset.
            values = np.concatenate([values[:1].repeat(self._reach * self._down, 0), values])
        spread = np.zeros((len(values) * self._up, values.shape[1]))
        spread[:: self._up] = values
        self._history = np.concatenate([self._history, spread])
        if len(self._history) < len(window):
            return values[:0]
        result: Array = sliding_window_view(self._history, len(window), 0)[:: self._down] @ window
        self._history = self._history[len(result) * self._down :]
        return result
