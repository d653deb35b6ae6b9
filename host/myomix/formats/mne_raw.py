"""These functions convert between a `Recording` and MNE-Python's Raw."""

from typing import Any

import numpy as np

from myomix._base import units
from myomix._base.extras import require
from myomix.errors import InputError, warn
from myomix.formats.edf import dialect
from myomix.formats.signals import Kind, kind_of
from myomix.formats.survey import gaps
from myomix.recording import Cue, Recording

_NO_CUES = (dialect.SKIP, dialect.JOIN, dialect.BAD_JOIN, dialect.GAP, dialect.PADDING)
# In order of preference. MNE calls every channel of an EDF file EEG.
_TYPES = ("emg", "eeg", "bio", "misc")


def to_raw(recording: Recording) -> Any:
    mne = require("mne", package="mne", purpose="Converting to MNE-Python")
    volts = units.volts(recording.unit)
    if volts is None:
        warn(
            f"{recording.name} is in {recording.unit}, and MNE has EMG in volts, so its channels "
            "are of the type misc. Read it with a unit if it has one."
        )
    values = recording.emg.T
    values *= volts or 1.0
    fs = recording.fs
    info = mne.create_info(list(recording.channels), fs, "emg" if volts else "misc")
    raw = mne.io.RawArray(values, info, verbose="error")
    marks = [(cue.onset_s, cue.duration_s, cue.name) for cue in recording.cues]
    marks += [(start / fs, (stop - start) / fs, dialect.SKIP) for start, stop in gaps(recording)]
    marks += [(join / fs, 0.0, dialect.JOIN) for join in recording.joins]
    if marks:
        raw.set_annotations(mne.Annotations(*map(list, zip(*marks, strict=True))))
    return raw


def from_raw(raw: Any) -> Recording:
    if not all(hasattr(raw, name) for name in ("get_data", "annotations", "first_time")):
        raise InputError(f"This is a {type(raw).__name__}. Give one of MNE's Raw objects.")
    kind, picks = _likeliest(raw)
    fs = float(raw.info["sfreq"])
    values = raw.get_data(picks).T
    cues, joins, end = [], [], len(values)
    for mark in raw.annotations:
        onset_s, duration_s = float(mark["onset"] - raw.first_time), float(mark["duration"])
        start, stop = max(0, round(onset_s * fs)), round((onset_s + duration_s) * fs)
        text = str(mark["description"])
        if text == dialect.JOIN:
            joins.append(start)
        elif text == dialect.PADDING and stop >= len(values) - 1:
            end = min(end, start)
        elif text in _NO_CUES:
            values[start:stop] = np.nan
        elif not text.startswith(dialect.NAME_PREFIX):
            cues.append(Cue(onset_s, duration_s, text))
    return Recording(
        values[:end],
        fs,
        unit="count" if kind == "misc" else "V",
        channels=[raw.ch_names[index] for index in picks],
        cues=cues,
        joins=joins,
    )


def _likeliest(raw: Any) -> tuple[str, list[int]]:
    described = list(enumerate(zip(raw.ch_names, raw.get_channel_types(), strict=True)))
    for wanted in _TYPES:
        picks = [
            index
            for index, (name, kind) in described
            if kind == wanted and (kind == "emg" or kind_of(name) is not Kind.NEVER)
        ]
        if picks:
            if left := [name for index, (name, _) in described if index not in picks]:
                warn(f"Only {wanted} channels were taken, and not {', '.join(left[:12])}.")
            return wanted, picks
    raise InputError("The Raw has no EMG channels. Mark them with raw.set_channel_types().")
