"""Between `Recording` and MNE-Python's Raw."""

from importlib import import_module
from typing import Any

import numpy as np

from myomix._base import units
from myomix._base.extras import pip_install
from myomix.errors import InputError, warn
from myomix.formats.edf import dialect as bdf_dialect
from myomix.formats.signals import Kind, kind_of
from myomix.formats.survey import gaps
from myomix.recording import Cue, Recording

# MNE's own marks, at which its filters stop and start again.
_SKIP = "BAD_ACQ_SKIP"
_JOIN = "EDGE boundary"
_NO_CUES = (_SKIP, _JOIN, "BAD boundary", bdf_dialect.GAP, bdf_dialect.PADDING)
# In order of preference. MNE calls every channel of an EDF file EEG.
_TYPES = ("emg", "eeg", "bio", "misc")


def to_raw(recording: Recording) -> Any:
    try:
        mne = import_module("mne")
    except ImportError as error:
        raise InputError(
            f"This needs the package mne. Install it with {pip_install('mne')}."
        ) from error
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
    notes = [(cue.onset_s, cue.duration_s, cue.name) for cue in recording.cues]
    notes += [(start / fs, (stop - start) / fs, _SKIP) for start, stop in gaps(recording)]
    notes += [(join / fs, 0.0, _JOIN) for join in recording.joins]
    if notes:
        raw.set_annotations(mne.Annotations(*map(list, zip(*notes, strict=True))))
    return raw


def from_raw(raw: Any) -> Recording:
    if not all(hasattr(raw, name) for name in ("get_data", "annotations", "first_time")):
        raise InputError(f"This is a {type(raw).__name__}. Give one of MNE's Raw objects.")
    kind, picks = _likeliest(raw)
    fs = float(raw.info["sfreq"])
    values = raw.get_data(picks).T
    cues, joins, end = [], [], len(values)
    for note in raw.annotations:
        onset_s, duration_s = float(note["onset"] - raw.first_time), float(note["duration"])
        start, stop = max(0, round(onset_s * fs)), round((onset_s + duration_s) * fs)
        text = str(note["description"])
        if text == _JOIN:
            joins.append(start)
        elif text == bdf_dialect.PADDING and stop >= len(values) - 1:
            end = min(end, start)
        elif text in _NO_CUES:
            values[start:stop] = np.nan
        elif not text.startswith("myomix:"):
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
