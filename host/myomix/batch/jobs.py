"""The jobs of a study, and the rows that those without a fit make of one recording."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from myomix.analysis.fatigue.measuring import fatigue
from myomix.analysis.features.extraction import features
from myomix.batch.statistics import Row
from myomix.calibration.fitting import fit
from myomix.errors import InputError, option
from myomix.onsets import onsets
from myomix.recording import Recording

JobName = Literal["fit", "fatigue", "features", "onsets"]


@dataclass(frozen=True)
class Job:
    """One kind of study: what it computes, and how its rows are pooled.

    Attributes:
        function: the function whose options the job takes.
        rows: makes one recording's rows, given those options. A job that fits has none.
        keys: the columns whose values are pooled apart.
        main: the measures that a short table shows.
    """

    function: Callable[..., Any]
    rows: Callable[..., list[Row]] | None
    keys: tuple[str, ...]
    main: tuple[str, ...]


def _onset_rows(recording: Recording, **options: Any) -> list[Row]:
    notes = onsets(recording, **options).notes
    rows = []
    for channel in recording.channels:
        own = [note for note in notes if note.output == channel]
        lengths = [note.offset_s - note.onset_s for note in own]
        rows.append(
            {
                "channel": channel,
                "notes": len(own),
                "notes_per_minute": 60 * len(own) / recording.duration_s,
                "first_onset_s": own[0].onset_s if own else None,
                "median_length_s": np.median(lengths) if own else None,
                "active_share": sum(lengths) / recording.duration_s,
            }
        )
    return rows


def _feature_rows(recording: Recording, **options: Any) -> list[Row]:
    """Give each feature's median by cue and channel. If there are cues, only cued windows count."""
    found = features(recording, **options)
    cues = [cue for cue in dict.fromkeys(found.cues) if cue is not None] or [None]
    rows = []
    for cue in cues:
        own = np.array([each == cue for each in found.cues])
        with warnings.catch_warnings(action="ignore"):  # A channel may have no window left.
            medians = {name: np.nanmedian(found[name][own], axis=0) for name in found.names}
        for index, channel in enumerate(recording.channels):
            about: Row = {"channel": channel} | ({"cue": cue} if cue else {})
            about |= {"windows": own.sum(), "unit": recording.unit}
            rows.append(about | {name: values[index] for name, values in medians.items()})
    return rows


def _fatigue_rows(recording: Recording, **options: Any) -> list[Row]:
    found = fatigue(recording, **options).summary()
    if not found["channels"]:
        raise InputError(
            f"It has no contraction to measure. Check its electrodes, or {option('channels')}."
        )
    row = {"kind": found["kind"], "contractions": len(found["contractions"])}
    row["duration_s"] = found["end_s"] - found["start_s"]
    row |= {key: value for key, value in found.items() if key.startswith(("mdf", "mnf", "cv"))}
    for name, trend in found["trends"].items():
        if (measure := name.split("_")[0]) in ("mdf", "mnf", "cv", "rms") and "corr" not in name:
            row[f"{measure}_change_percent"] = trend["change_percent"]
    row["mdf_slope_hz_per_s"] = found["trends"]["mdf_hz"]["slope_per_s"]
    row |= {key: value for key, value in (found["phases"] or {}).items() if "percent" in key}
    if held := found["force"]:
        row |= {"endurance_s": held["endurance_s"], "torque_nm": held["torque_nm"]}
    return [row]


JOBS: dict[str, Job] = {
    "fit": Job(fit, None, ("output",), ("r", "channel_r", "effort_r", "generic_r")),
    "fatigue": Job(
        fatigue,
        _fatigue_rows,
        ("kind",),
        ("mdf_start_hz", "mdf_end_hz", "mdf_change_percent", "cv_m_s"),
    ),
    "features": Job(
        features, _feature_rows, ("cue", "channel", "unit"), ("rms", "mav", "mnf", "mdf")
    ),
    "onsets": Job(
        onsets, _onset_rows, ("channel",), ("notes_per_minute", "median_length_s", "active_share")
    ),
}
