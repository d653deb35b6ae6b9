"""A recording second by second: each channel's contact, and where it rests and contracts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from myomix._base import units
from myomix._base.arrays import Array, Mask
from myomix.analysis.cues import gesture_cues
from myomix.core import envelopes
from myomix.core.resampling import SLOWEST_HZ
from myomix.dsp.clipping import rail_of
from myomix.dsp.contact import Contact, MeasuredSeconds, judge, read_second
from myomix.dsp.spectra import ratio, welch
from myomix.dsp.windowing import Windows
from myomix.errors import InputError, option
from myomix.recording import Cue, Recording

# How rest or a contraction was found. A guess is for a recording with one level and no cue.
Basis = Literal["cues", "signal", "guess"]

_STEP_S = 0.5
_HOLD_SECONDS = 5  # They overlap by half, and so make the placement study's 3 s.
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


@dataclass(frozen=True, eq=False, repr=False)
class ContactSurvey:
    """What the seconds of a recording show. Amplitudes are RMS with no hum.

    Attributes:
        time_s: the middle of each second that was read.
        level: the RMS of the loudest channels in each of those seconds.
        is_rest: which of them count as rest.
        rest: how those were found, if any were.
        hold_rms, peak_rms: each channel's RMS in `hold`, and in its own loudest second.
        peak_clipped: the share of each channel's samples that clip in its worst two seconds.
        ignored_cue: a contraction was cued, and nothing happened then.
        read_share: the share of the recording that was read, under 1 if it is very long.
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

    @property
    def is_good(self) -> Mask:
        return np.array([contact.verdict == "good" for contact in self.contacts])

    def __repr__(self) -> str:
        return f"<ContactSurvey: {len(self.contacts)} channels, rest={self.rest}, hold={self.hold}>"


def survey(recording: Recording, gesture: str | None = None) -> ContactSurvey:
    """Judge contact, and find rest and a contraction: with a `gesture`, in one of its cues."""
    cues = gesture_cues(recording, gesture)
    windows, read_share = _windows(recording)
    measures = [
        read_second(values[:, start : start + windows.length].T, recording.fs, rail_of(recording))
        for _, values, starts in windows.stretches(recording)
        for start in starts
    ]
    seconds, is_envelope = MeasuredSeconds(measures), envelopes.is_unit(recording.unit)
    rise = np.where(seconds.is_faint, 0, ratio(seconds.level, seconds.quietest))
    activity = np.nan_to_num(_loudest(rise, seconds))
    is_usable = (activity > 0) & (not is_envelope)
    least = activity[is_usable].min(initial=np.inf)
    is_quiet = is_usable & (activity <= _REST_OVER_LEAST * least)
    in_rest = _within(windows, [cue for cue in recording.cues if cue.is_rest]) & is_usable
    in_gesture = _within(windows, cues) & is_usable
    has_both = activity.max() >= _CONTRACTION_OVER_REST * least
    follows_cue = activity[in_gesture].max(initial=0) >= _CUED_OVER_REST * least

    rest: Basis | None = None
    effort: Basis | None = None
    if (in_rest & is_quiet).any():
        rest, is_quiet = "cues", in_rest & is_quiet
    elif has_both:
        rest = "signal"
    if in_gesture.any() and (follows_cue or not rest):
        effort = "cues"
    elif has_both and not gesture:
        effort = "signal"
    elif not rest and is_usable.any():
        is_working = _is_effort(recording, windows, seconds, int(activity.argmax()))
        rest, effort = (None, "guess") if is_working else ("guess", None)

    hold, hold_rms = None, np.full(len(recording.channels), np.nan)
    if effort:
        strength = activity * seconds.is_clean.mean(axis=1)
        held = _strongest(windows, strength * in_gesture if effort == "cues" else strength)
        first, last = windows.starts[held][[0, -1]].tolist()
        start_s, end_s = first / recording.fs, (last + windows.length) / recording.fs
        shared_s = [min(cue.end_s, end_s) - max(cue.onset_s, start_s) for cue in cues]
        name = cues[int(np.argmax(shared_s))].name if effort == "cues" else None
        hold = JudgedContraction(start_s, end_s, effort, name)
        hold_rms = np.sqrt((seconds.level[held] ** 2).mean(axis=0))
    is_rest = is_quiet & bool(rest)
    contacts = judge(measures, rest=is_rest if is_usable.any() else None)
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
        ignored_cue=bool(in_gesture.any()) and effort != "cues",
        read_share=read_share,
    )


def _windows(recording: Recording) -> tuple[Windows, float]:
    """Choose the one-second windows to read, and give their share of all the recording's."""
    if recording.fs < SLOWEST_HZ:
        raise InputError(
            f"{recording.name} has a sampling rate of {recording.fs:g} Hz, which holds no raw EMG. "
            f"Check the rate, or give the right one with {option('fs')}."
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


def _loudest(values: Array, seconds: MeasuredSeconds) -> Array:
    """Average the highest of each second's `values`; NaN if most live channels are disturbed."""
    live = max(int(seconds.is_clean.any(axis=0).sum()), 1)
    ordered = np.sort(np.where(seconds.is_clean, values, 0))
    highest = ordered[:, -max(live // _LOUDEST_SHARE, 1) :].mean(axis=1)
    return np.where(2 * seconds.is_clean.sum(axis=1) >= live, highest, np.nan)


def _within(windows: Windows, cues: Sequence[Cue]) -> Mask:
    """Mark the windows that lie in a cue, or whose middle does if it is under a second long."""
    time_s, inside = windows.time_s, np.zeros(len(windows), bool)
    for cue in cues:
        margin_s = max(min(0.499, (cue.duration_s - _STEP_S) / 2), 0)
        first, last = np.searchsorted(time_s, [cue.onset_s + margin_s, cue.end_s - margin_s])
        inside[first:last] = True
    return inside


def _strongest(windows: Windows, strength: Array) -> slice:
    """Find the longest run of windows, up to 3 s, above half of the peak; of those, the highest."""
    for count in range(min(_HOLD_SECONDS, len(strength)), 1, -1):
        spans_s = np.ptp(sliding_window_view(windows.time_s, count), axis=1)
        is_unbroken = spans_s < (count - 0.5) * _STEP_S
        lows = sliding_window_view(strength, count).min(axis=1) * is_unbroken
        if lows.max() >= strength.max() / 2 > 0:
            return slice(first := int(lows.argmax()), first + count)
    return slice(first := int(strength.argmax()), first + 1)


def _is_effort(
    recording: Recording, windows: Windows, seconds: MeasuredSeconds, index: int
) -> bool:
    """Guess from its size, bursts and spectrum whether window `index` holds a contraction."""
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
    """Keep only missing samples and clipping: an envelope may be steady, and shows no hum."""
    verdict = contact.verdict if contact.verdict in ("missing", "clipping") else "good"
    return Contact(verdict, math.nan, math.nan, None, contact.clipped, contact.missing, math.nan)
