"""Bringing a recording's sampling rate within the core's range, by a whole factor."""

import math
from dataclasses import replace

from myomix._base.arrays import Array
from myomix._base.native import lib
from myomix.errors import InputError, warn
from myomix.recording import Recording, SampleSource

_DECIMATED_HZ = 4000
SLOWEST_HZ = 100
_REACH = 10  # of resample_poly's filter to each side, in samples of the slower rate


class _Resampled:
    """A source that is resampled as it is read, alike whichever stretch is asked for."""

    def __init__(self, source: SampleSource, up: int, down: int) -> None:
        self._source, self._up, self._down = source, up, down

    @property
    def shape(self) -> tuple[int, int]:
        samples, channels = self._source.shape
        return math.ceil(samples * self._up / self._down), channels

    def read(self, start: int, stop: int) -> Array:
        from scipy import signal

        first = max(0, start // self._up - _REACH - 1)
        last = min(self._source.shape[0], (stop // self._up + _REACH + 2) * self._down)
        values = self._source.read(first * self._down, last)
        if len(values) == 0:
            return values
        window = lowpass(self._up, self._down, _REACH)
        result: Array = signal.resample_poly(
            values, self._up, self._down, window=window, padtype="edge"
        )
        return result[start - first * self._up : stop - first * self._up]


def lowpass(up: int, down: int, reach: int) -> Array:
    """Design the Kaiser-window low-pass at `up` times the original rate. Its taps sum to 1."""
    from scipy import signal

    window: Array = signal.firwin(
        2 * reach * up * down + 1, 1 / (up * down), window=("kaiser", 8.0)
    )
    # Unequal phases would turn an electrode's offset into a tone.
    for phase in range(up):
        window[phase::up] /= up * window[phase::up].sum()
    return window


def factors(fs: float, name: str) -> tuple[int, int]:
    """Choose what the rate is multiplied and divided by. At least one of the two is 1."""
    if lib.MX_MIN_RATE_HZ <= fs <= lib.MX_MAX_RATE_HZ:
        return 1, 1
    if fs < SLOWEST_HZ:
        raise InputError(
            f"{name} has a sampling rate of {fs:g} Hz, which holds no raw EMG. "
            "Check the rate, and that this is not an envelope or another kind of signal."
        )
    return math.ceil(lib.MX_MIN_RATE_HZ / fs), math.ceil(fs / _DECIMATED_HZ)


def at_core_rate(recording: Recording) -> Recording:
    """Give the recording itself if the core takes its rate, and else resample it and warn."""
    fs = recording.fs
    up, down = factors(fs, recording.name)
    if up == down:
        return recording
    warn(
        f"{recording.name} was resampled from {fs:g} Hz to {fs * up / down:g} Hz, because the "
        f"device runs at {lib.MX_MIN_RATE_HZ} to {lib.MX_MAX_RATE_HZ} Hz."
    )
    return replace(
        recording,
        source=_Resampled(recording.source, up, down),
        fs=fs * up / down,
        joins=tuple(join * up // down for join in recording.joins),
        step=None,
    )
