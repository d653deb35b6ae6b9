"""Each channel of a 16- or 24-bit file gets a range here, with a report of what that loses."""

from decimal import ROUND_CEILING, ROUND_FLOOR

import numpy as np

from myomix.errors import InputError
from myomix.formats.edf.ranged import Range, header_number
from myomix.formats.survey import ValueRanges

# Steps in the RMS of a quiet stretch. Rounding adds noise of 0.29 steps.
_AMPLE, _ENOUGH, _FEWEST = 32, 10, 2
_HEADROOM = 4  # times the usual range, below which nothing is taken for an artefact
_SMALLEST, _LARGEST = 1e-30, 1e30


def ranges(survey: ValueRanges, bits: int, losses: list[str]) -> list[Range]:
    """Choose each channel's range, exact if its counts fit. Only a rare artefact is clipped."""
    recording = survey.recording
    if survey.peak > _LARGEST:
        raise InputError(
            f"{recording.name} has a value of {survey.peak:g}, too large for EDF and BDF. "
            "Write .npz or .csv."
        )
    most = (1 << bits - 1) - 1
    least = -most if survey.has_gaps else -most - 1
    chosen, clipped, coarse = [], [], []
    for channel, name in enumerate(recording.channels):
        low, high = float(survey.low[channel]), float(survey.high[channel])
        step = survey.step if survey.is_stepped[channel] else None
        span = _exact(low, high, step, least, most)
        if span is None and low == high and abs(low) > _SMALLEST:
            span = Range(abs(low), low, 0, 1)
        if span is None:
            span = _spread(low, high, least, most)
            quiet = float(survey.usual.quiet[channel])
            narrow = _narrow(survey, channel, least, most) if quiet < _FEWEST * span.step else None
            if narrow:
                span = narrow
                limits = " to ".join(span.limits)
                peak = max(low, high, key=abs)
                clipped.append(f"{name!r} reaches {peak:g} {recording.unit} and is cut to {limits}")
            elif quiet < _ENOUGH * span.step:
                coarse.append(
                    f"{name!r} has steps of {span.step:.3g} {recording.unit}, and an RMS of "
                    f"{quiet:.3g} when quiet"
                )
        chosen.append(span)
    remedy = "Write .bdf or .npz" if bits < 24 else "Write .npz"
    for what, cases in ("the largest values were clipped", clipped), ("detail was lost", coarse):
        if cases:
            losses.append(
                f"{bits} bits cannot hold both the peaks and the quiet parts of {len(cases)} of "
                f"{len(chosen)} channels, so {what}: {cases[0]}. {remedy} to keep both."
            )
    return chosen


def is_ample(survey: ValueRanges, step: float) -> bool:
    """Tell whether rounding to `step` would be far below the quietest channel's own noise."""
    return _SMALLEST < step < _LARGEST and bool(survey.usual.quiet.min() > _AMPLE**2 * step)


def _exact(low: float, high: float, step: float | None, least: int, most: int) -> Range | None:
    if step is None or (high - low) / step > most - least + 0.5:
        return None
    counts = max(1, round((high - low) / step))
    first = min(max(round(low / step), least), most - counts)  # Its own count, where that fits.
    span = Range(step, low - first * step, first, first + counts)
    # Other programs go by the rounded limits.
    is_close = all(
        abs(float(text) - value) <= counts * step / 1000
        for text, value in zip(span.limits, (low, low + counts * step), strict=True)
    )
    return span if is_close else None


def _spread(low: float, high: float, least: int, most: int) -> Range:
    """Spread the counts between limits that the header holds exactly, so that readers agree."""
    if high - low < _SMALLEST:
        high = low + max(abs(low), 1.0)
    low = float(header_number(low if abs(low) > _SMALLEST else 0.0, ROUND_FLOOR))
    high = float(header_number(high if abs(high) > _SMALLEST else _SMALLEST, ROUND_CEILING))
    step = (high - low) / (most - least)
    return Range(step, low - least * step, least, most)


def _narrow(survey: ValueRanges, channel: int, least: int, most: int) -> Range | None:
    """Find a range for all but the rarest values, if one is fine enough for the quiet ones."""
    quiet, low, high = (float(each[channel]) for each in survey.usual)
    middle, counts = (low + high) / 2, most - least
    step = max(quiet / _AMPLE, _HEADROOM * (high - low) / counts)
    is_exact = survey.is_stepped[channel] and survey.step >= step
    if is_exact:
        step = survey.step
        anchor = float(survey.low[channel])
        middle = anchor + float(np.rint((middle - anchor) / step)) * step
    elif quiet < _FEWEST * step:
        return None
    low, high = middle - most * step, middle + most * step
    exact = _exact(low, high, step if is_exact else None, least, most)
    return exact or _spread(low, high, least, most)
