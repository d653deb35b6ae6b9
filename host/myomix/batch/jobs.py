"""The jobs of a study, and the rows that those without a fit make of one recording."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from myomix.analysis.features import features
from myomix.batch.statistics import Row
from myomix.calibration.fitting import fit
from myomix.onsets import onsets
from myomix.recording import Recording

JobName = Literal["fit", "fatigue", "features", "onsets"]


@dataclass(frozen=True)
class Job:
    """
    Attributes:
        function: whose options the job takes.
        rows: of a recording and those options.
        keys: the columns whose rows are pooled apart.
        main: the measures that a short table shows.
        unpooled: columns of numbers that are no measure.
    """

    function: Callable[..., Any]
    rows: Callable[..., list[Row]] | None
    keys: tuple[str, ...]
    main: tuple[str, ...]
    unpooled: tuple[str, ...] = ()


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
    """Where there are cues, windows that lie in none are left out."""
    found = features(recording, **options)
    cues = [cue for cue in dict.fromkeys(found.cues) if cue is not None] or [None]
    rows = []
    for cue in cues:
        own = np.array([each == cue for each in found.cues])
        with warnings.catch_warnings(action="ignore"):  # of channels with no window left
            medians = {name: np.nanmedian(found[name][own], axis=0) for name in found.names}
        for index, channel in enumerate(recording.channels):
            about: Row = {"channel": channel} | ({"cue": cue} if cue else {})
            about |= {"windows": own.sum(), "unit": recording.unit}
            rows.append(about | {name: values[index] for name, values in medians.items()})
    return rows


JOBS: dict[str, Job] = {
    "fit": Job(fit, None, ("output",), ("r", "channel_r", "effort_r", "generic_r")),
    "features": Job(
        features,
        _feature_rows,
        ("cue", "channel", "unit"),
        ("rms", "mav", "mnf", "mdf"),
        ("windows",),
    ),
    "onsets": Job(
        onsets, _onset_rows, ("channel",), ("notes_per_minute", "median_length_s", "active_share")
    ),
}
