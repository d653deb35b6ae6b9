"""A recording second by second: each channel's contact, and where it rests and contracts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from myomix._base import units
from myomix._base.arrays import Array, Mask
from myomix._base.names import same_name
from myomix._base.native import lib
from myomix.core import envelopes
from myomix.core.resampling import SLOWEST_HZ
from myomix.dsp.contact import Contact, Seconds, judge, read_second
from myomix.dsp.spectra import welch
from myomix.dsp.windowing import Windows
from myomix.errors import InputError
from myomix.recording import Cue, Recording

# How rest or a contraction was found. A guess is for a recording with one level and no cue.
Basis = Literal["cues", "signal", "guess"]

_STEP_S = 0.5
_HOLD_SECONDS = 5  # which overlap, and so make the study's 3 s
_MOST_VALUES = 100_000_000
_FEWEST_HOLDS = 20
_LOUDEST_SHARE = 8  # One channel in so many is enough to show a contraction.
_CONTRACTION_OVER_REST = 3
_CUED_OVER_REST = 2
_REST_OVER_LEAST = 1.5
_LEAST_CONTRACTION_V = 20e-6
_MUSCLE_HZ, _ABOVE_MUSCLE_HZ = (40, 160), (250, 400)
_MUSCLE_OVER_ABOVE = 2.5  # in density; an amplifier's noise gives 1


class JudgedContraction(NamedTuple):
    """The contraction on which placement is judged."""

    start_s: float
    end_s: float
    basis: Basis
    cue: str | None = None


@dataclass(frozen=True, eq=False)
class ContactSurvey:
    """What the seconds of a recording show. Amplitudes are RMS with no hum.

    Attributes:
        time_s: the middle of each second that was read.
        level: of the loudest channels in each.
        is_rest: which of them count as rest.
        rest: how those were found, if any were.
        hold_rms, peak_rms: of each channel in `hold`, and in its own loudest second.
        peak_clipped: the share of each channel's samples that clip in its worst two seconds.
        ignored_cue: a contraction was cued, and nothing happened then.
        read_share: of the recording, which is under 1 if it is very long.
    """

    contacts: tuple[Contact, ...]
    time_s: Array
    level: Array
    is_rest: Mask
    rest: Basis | None
    hold: JudgedContraction | None
    hold_rms: Array
    peak_rms: Array
    peak_clipped: Array
    ignored_cue: bool
    read_share: float


def survey(recording: Recording, gesture: str | None = None) -> ContactSurvey:
    """With a `gesture`, the contraction is one of the cues of that name."""
    moves = _moves(recording, gesture)
    windows, read_share = _windows(recording)
    rail = recording.step * lib.MX_FULL_SCALE if recording.step else math.inf
    readings = [
        read_second(values[:, start : start + windows.length].T, recording.fs, rail)
        for _, values, starts in windows.stretches(recording)
        for start in starts
    ]
    seconds, is_envelope = Seconds(readings), envelopes.is_unit(recording.unit)
    rise = np.where(seconds.is_faint, 0, seconds.level / _or_nan(seconds.quietest))
    activity = np.nan_to_num(_loudest(rise, seconds))
    is_usable = (activity > 0) & (not is_envelope)
    least = activity[is_usable].min(initial=np.inf)
    is_quiet = is_usable & (activity <= _REST_OVER_LEAST * least)
    in_rest = _within(windows, [cue for cue in recording.cues if cue.is_rest]) & is_usable
    in_move = _within(windows, moves) & is_usable
    has_both = activity.max() >= _CONTRACTION_OVER_REST * least
    follows_cue = activity[in_move].max(initial=0) >= _CUED_OVER_REST * least

    rest: Basis | None = None
    work: Basis | None = None
    if (in_rest & is_quiet).any():
        rest, is_quiet = "cues", in_rest & is_quiet
    elif has_both:
        rest = "signal"
    if in_move.any() and (follows_cue or not rest):
        work = "cues"
    elif has_both and not gesture:
        work = "signal"
    elif not rest and is_usable.any():
        is_working = _looks_like_work(recording, windows, seconds, int(activity.argmax()))
        rest, work = (None, "guess") if is_working else ("guess", None)

    hold, hold_rms = None, np.full(len(recording.channels), np.nan)
    if work:
        worth = activity * seconds.is_clean.mean(axis=1) * (in_move if work == "cues" else 1)
        held = _strongest(windows, worth)
        first, last = windows.starts[held][[0, -1]].tolist()
        start_s, end_s = first / recording.fs, (last + windows.length) / recording.fs
        shared_s = [min(cue.end_s, end_s) - max(cue.onset_s, start_s) for cue in moves]
        name = moves[int(np.argmax(shared_s))].name if work == "cues" else None
        hold = JudgedContraction(start_s, end_s, work, name)
        hold_rms = np.sqrt((seconds.level[held] ** 2).mean(axis=0))
    is_rest = is_quiet & bool(rest)
    contacts = judge(readings, rest=is_rest if is_usable.any() else None)
    return ContactSurvey(
        contacts=tuple(map(_of_envelope, contacts) if is_envelope else contacts),
        time_s=windows.time_s,
        level=_loudest(seconds.level, seconds),
        is_rest=is_rest,
        rest=rest,
        hold=hold,
        hold_rms=hold_rms,
        peak_rms=np.fmax.reduce(np.where(seconds.is_clean, seconds.level, np.nan)),
        # Seconds overlap, so a true rail shows in two, where a chance plateau seldom does.
        peak_clipped=np.sort(seconds.all.clipped, axis=0)[-2:][0],
        ignored_cue=bool(in_move.any()) and work != "cues",
        read_share=read_share,
    )


def _moves(recording: Recording, gesture: str | None) -> list[Cue]:
    moves = [cue for cue in recording.cues if not cue.is_rest]
    if gesture is None:
        return moves
    if named := [cue for cue in moves if same_name(cue.name, gesture)]:
        return named
    names = ", ".join(dict.fromkeys(cue.name for cue in moves))
    raise InputError(
        f"{recording.name} has no gesture named {gesture[:60]!r}. "
        + (f"Choose from: {names}." if names else "Give its cues with --cues.")
    )


def _windows(recording: Recording) -> tuple[Windows, float]:
    if recording.fs < SLOWEST_HZ:
        raise InputError(
            f"{recording.name} has a sampling rate of {recording.fs:g} Hz, which holds no raw EMG. "
            "Check the rate, or give the right one with --fs."
        )
    if recording.samples < round(recording.fs):
        raise InputError(
            f"{recording.name} lasts {recording.duration_s:.2f} s, and contact cannot be judged "
            "from that. Record a few seconds of rest, and then of a steady contraction."
        )
    windows = Windows.sliding(recording, 1, _STEP_S)
    starts = windows.starts
    if not (joined := windows.hold_a_join(recording)).all():
        starts = starts[~joined]
    each = _HOLD_SECONDS * windows.length * len(recording.channels)
    holds = max(_MOST_VALUES // each, _FEWEST_HOLDS)
    if holds * _HOLD_SECONDS >= len(starts):
        return replace(windows, starts=starts), 1.0
    firsts = np.linspace(0, len(starts) - _HOLD_SECONDS, holds).astype(int)
    kept = np.unique(firsts[:, None] + np.arange(_HOLD_SECONDS))
    return replace(windows, starts=starts[kept]), len(kept) / len(starts)


def _or_nan(values: Array) -> Array:
    return np.where(values > 0, values, np.nan)


def _loudest(values: Array, seconds: Seconds) -> Array:
    """The mean of each second's highest values; NaN if most live channels are disturbed in it."""
    live = max(int(seconds.is_clean.any(axis=0).sum()), 1)
    ordered = np.sort(np.where(seconds.is_clean, values, 0))
    highest = ordered[:, -max(live // _LOUDEST_SHARE, 1) :].mean(axis=1)
    return np.where(2 * seconds.is_clean.sum(axis=1) >= live, highest, np.nan)


def _within(windows: Windows, cues: Sequence[Cue]) -> Mask:
    """A cue shorter than a second has the seconds whose middle it holds."""
    time_s, inside = windows.time_s, np.zeros(len(windows), bool)
    for cue in cues:
        margin_s = max(min(0.499, (cue.duration_s - _STEP_S) / 2), 0)
        first, last = np.searchsorted(time_s, [cue.onset_s + margin_s, cue.end_s - margin_s])
        inside[first:last] = True
    return inside


def _strongest(windows: Windows, worth: Array) -> slice:
    """The longest run, up to 3 s, that stays above half of the peak; of those, the highest."""
    for count in range(min(_HOLD_SECONDS, len(worth)), 1, -1):
        spans_s = np.ptp(sliding_window_view(windows.time_s, count), axis=1)
        is_unbroken = spans_s < (count - 0.5) * _STEP_S
        lows = sliding_window_view(worth, count).min(axis=1) * is_unbroken
        if lows.max() >= worth.max() / 2 > 0:
            return slice(first := int(lows.argmax()), first + count)
    return slice(first := int(worth.argmax()), first + 1)


def _looks_like_work(recording: Recording, windows: Windows, seconds: Seconds, index: int) -> bool:
    is_clean, volts = seconds.is_clean[index], units.volts(recording.unit)
    if volts and np.median(seconds.level[index, is_clean]) * volts < _LEAST_CONTRACTION_V:
        return False
    start = int(windows.starts[index])
    values = recording.source.read(start, start + windows.length).T[is_clean]
    tenths = np.array([part.std(axis=1) for part in np.array_split(values, 10, axis=1)])
    if np.mean(tenths.max(axis=0) > _CONTRACTION_OVER_REST * tenths.min(axis=0)) >= 0.5:
        return True  # bursts, with less than a second between them
    if recording.fs < 2 * _ABOVE_MUSCLE_HZ[1]:
        return volts is not None
    spectrum = welch(values, recording.fs, 1)
    muscle, above = (
        np.median(spectrum.within(band).density, axis=1) for band in (_MUSCLE_HZ, _ABOVE_MUSCLE_HZ)
    )
    return bool(np.mean(muscle > _MUSCLE_OVER_ABOVE * above) >= 0.5)


def _of_envelope(contact: Contact) -> Contact:
    """A steady envelope is no fault, and shows no hum, noise or knock."""
    verdict = contact.verdict if contact.verdict in ("missing", "clipping") else "good"
    return Contact(verdict, math.nan, math.nan, None, contact.clipped, contact.missing, math.nan)
