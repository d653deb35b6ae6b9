"""A file's signals are assembled into a recording with one unit, one rate, and gaps as NaN."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from statistics import mode

import numpy as np

from myomix._base import units
from myomix._base.arrays import AnyArray, Array
from myomix.errors import InputError, option, warn
from myomix.formats import limits
from myomix.formats.selection import choose
from myomix.formats.signals import NoRateError, Request, Sampling, Signal
from myomix.recording import Cue, Recording

_LONGEST_LOSS_S = 3600


class _SignalSource:
    """A SampleSource that keeps signals in their stored types, so that gaps take no memory."""

    def __init__(self, signals: Sequence[Signal], shifts: Sequence[int]) -> None:
        self._signals, self._shifts = signals, shifts
        samples = max(length(s) + shift for s, shift in zip(signals, shifts, strict=True))
        self.shape = samples, len(signals)

    def read(self, start: int, stop: int) -> Array:
        start, stop, _ = slice(start, stop).indices(self.shape[0])
        values = np.full((len(self._signals), max(0, stop - start)), np.nan)
        with np.errstate(all="ignore"):
            for row, signal, shift in zip(values, self._signals, self._shifts, strict=True):
                _fill(row, signal, start - shift)
        values[np.isinf(values)] = np.nan
        return values.T


def length(signal: Signal) -> int:
    """Count a signal's samples, with those that were lost."""
    places, count = signal.clock.places, len(signal.stored)
    return count if places is None or not count else int(places[count - 1]) + 1


def _fill(row: Array, signal: Signal, start: int) -> None:
    if signal.clock.places is None:
        part = signal.stored[max(0, start) : max(0, start + len(row))]
        row[max(0, -start) :][: len(part)] = part
    else:
        places = signal.clock.places[: len(signal.stored)]
        first, last = places.searchsorted([start, start + len(row)])
        row[places[first:last] - start] = signal.stored[first:last]
    if (signal.gain, signal.offset) != (1, 0):
        row *= signal.gain
        row += signal.offset


def assemble(
    signals: Sequence[Signal], request: Request, path: str, cues: Sequence[Cue] = ()
) -> Recording:
    """Choose the EMG among `signals` and make it a recording. `cues` count as `start_s` does."""
    choice = choose(signals, request, path, any_rate=True)
    limits.check_channels(len(choice.indices), path)
    chosen = [signals[index] for index in choice.indices]
    if not any(len(signal.stored) for signal in chosen):
        raise InputError(f"{path} holds no samples. Copy or export it again.")
    if empty := [signal.name for signal in chosen if is_blank(signal.stored)]:
        warn(f"{path} has no numbers for {', '.join(empty[:12])}. Check how it was saved.")
    fs = max(signal.clock.fs or 0 for signal in chosen) or request.fs
    if not fs:
        raise NoRateError(f"{path} states no sampling rate. Give it with {option('fs')}, in Hz.")
    limits.check_rate(fs, 0, path)
    start_s = min(signal.clock.start_s for signal in chosen)
    _report_losses(chosen, fs, start_s, path)
    unit = mode(units.usual(signal.unit) for signal in chosen)
    chosen = _at_rate([_in_unit(signal, unit) for signal in chosen], fs, path)
    is_stepped = all(s.stored.dtype.kind in "iu" and s.gain == chosen[0].gain for s in chosen)
    recording = Recording(
        _SignalSource(chosen, [round((signal.clock.start_s - start_s) * fs) for signal in chosen]),
        fs,
        unit=unit or "count",
        channels=distinct_names([signal.name for signal in chosen]),
        cues=[replace(cue, onset_s=round(cue.onset_s - start_s, 9)) for cue in cues],
        joins=sorted({join for signal in chosen for join in signal.clock.joins}),
        step=abs(chosen[0].gain) or None if is_stepped else None,
        name=path,
    )
    return choice.applied(recording)


def is_blank(values: AnyArray) -> bool:
    return bool(np.isnan(values[:1]).all() and np.isnan(values).all())


def distinct_names(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for index, name in enumerate(names):
        seen[name] += 1
        again = f" ({seen[name]})" if seen[name] > 1 else ""
        distinct.append(name + again if name else f"ch{index}")
    return distinct


def _in_unit(signal: Signal, unit: str) -> Signal:
    factor = units.conversion(signal.unit, unit) or 1.0
    return replace(signal, gain=signal.gain * factor, offset=signal.offset * factor)


def _report_losses(signals: list[Signal], fs: float, start_s: float, path: str) -> None:
    for signal in {id(signal.clock): signal for signal in signals}.values():
        clock, held = signal.clock, len(signal.stored)
        rate = clock.fs or fs
        lost = length(signal) - held
        if not lost / rate + clock.start_s - start_s <= max(_LONGEST_LOSS_S, 10 * held / rate):
            raise InputError(
                f"{path} has time stamps that jump by more than an hour in all. Correct them, or "
                "save each part in a file of its own."
            )
        if lost and clock.places is not None:
            gaps, is_rough = np.flatnonzero(np.diff(clock.places) > 1), clock.is_rough
            warn(
                f"{path}: its counter or time stamps show {lost} lost samples in {len(gaps)} "
                f"places, the first at {(clock.places[gaps[0]] + 1) / rate:g} s. They are gaps."
                + (" The stamps jitter, so the gaps' lengths are estimates." if is_rough else "")
            )


def _at_rate(signals: list[Signal], fs: float, path: str) -> list[Signal]:
    rates = [signal.clock.fs or fs for signal in signals]
    slower = [rate for rate in rates if not math.isclose(rate, fs, rel_tol=1e-6)]
    if not slower:
        return signals
    lengths = (length(signal) * fs / rate for signal, rate in zip(signals, rates, strict=True))
    limits.check_loaded(int(min(8 * sum(lengths), 1e30)), path)
    if not fs <= 100 * min(slower):
        raise InputError(
            f"{path} has signals at {min(slower):g} and {fs:g} Hz, too far apart to read "
            f"together. Choose some with {option('channels')}."
        )
    warn(
        f"{path} mixes rates: {len(slower)} of its {len(signals)} channels were resampled from "
        f"{' and '.join(f'{rate:g}' for rate in sorted(set(slower)))} Hz to {fs:g} Hz. To keep "
        f"samples as they are, choose channels of one rate with {option('channels')}."
    )
    return [
        _resampled(signal, fs / rate, fs) if rate in slower else signal
        for signal, rate in zip(signals, rates, strict=True)
    ]


def _resampled(signal: Signal, ratio: float, fs: float) -> Signal:
    """Upsample a signal by `ratio` to `fs` Hz, with a polyphase filter and a Kaiser window."""
    from scipy.signal import resample_poly

    values = _SignalSource([signal], [0]).read(0, length(signal))[:, 0]
    is_missing = np.isnan(values)
    if not is_missing.all():  # Bridged for the filter, and cut out again, a gap keeps its width.
        known = np.flatnonzero(~is_missing)
        mean = values[known].mean()
        values = np.interp(np.arange(len(values)), known, values[known] - mean)
        # Rates are stated to about seven digits, so 29/17 is preferred to a closer fraction.
        simple = Fraction(ratio).limit_denominator(1000)
        if not math.isclose(simple, ratio, rel_tol=2e-7):
            simple = 1 / Fraction(1 / ratio).limit_denominator(50_000)
        values = mean + resample_poly(values, *simple.as_integer_ratio(), window=("kaiser", 8.0))
        nearest = np.rint(np.arange(len(values)) / float(simple)).astype(np.int64)
        values[is_missing[np.minimum(nearest, len(is_missing) - 1)]] = np.nan
    clock = Sampling(fs, start_s=signal.clock.start_s)
    return replace(signal, clock=clock, stored=values, gain=1.0, offset=0.0)
