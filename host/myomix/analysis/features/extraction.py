"""Features of every window of a recording. docs/features.md has the definitions."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myomix._base.arrays import AnyArray, Array
from myomix._base.tidy import Columns, Result, columns_of, plain
from myomix.analysis.features.feature_set import NAMES, FeatureSet, Threshold
from myomix.dsp.mains import Mains
from myomix.dsp.spectra import EMG_BAND_HZ, BandHz, Taper, ratio
from myomix.dsp.windowing import Windows
from myomix.errors import number_of
from myomix.formats.arguments import RecordingLike, as_recording
from myomix.recording import Recording, respelt

_COURSE_POINTS = 1000


@dataclass(frozen=True, eq=False)
class Extraction:
    """What is to be measured in which windows. `parts` does it in bounded memory."""

    recording: Recording
    chosen: FeatureSet
    windows: Windows

    @property
    def step(self) -> int:
        return int(self.windows.starts[1]) if len(self.windows) > 1 else self.windows.length

    def parts(self) -> Iterator["Features"]:
        joined = self.windows.hold_a_join(self.recording)
        for which, values, _ in self.windows.stretches(self.chosen.prepared(self.recording)):
            found = self.chosen.measure(values, self.windows.length, self.step)
            found[..., joined[which]] = np.nan
            yield Features(self, which, found)

    @cached_property
    def labels(self) -> tuple[NDArray[np.object_], NDArray[np.object_]]:
        """Each window's cue and that cue's repetition, or None if no cue holds all of it."""
        starts, fs = self.windows.starts, self.recording.fs
        names, repetitions = np.full((2, len(starts)), None, object)
        seen: dict[str, int] = {}
        for cue in respelt(self.recording.cues):
            bounds = round(cue.onset_s * fs), round(cue.end_s * fs) - self.windows.length + 1
            inside = slice(*np.searchsorted(starts, bounds))
            names[inside] = [
                f"{other}+{cue.name}" if other else cue.name for other in names[inside]
            ]
            repetitions[inside] = seen[cue.name] = seen.get(cue.name, -1) + 1
        return names, repetitions


@dataclass(frozen=True, eq=False, repr=False)
class Features(Result):
    """Features by name: `features["rms"]` is (n_windows, n_channels), NaN where there is none."""

    _extraction: Extraction
    _which: slice
    _values: Array  # (n_columns, n_channels, n_windows)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._extraction.chosen.columns)

    @property
    def channels(self) -> tuple[str, ...]:
        return self._extraction.recording.channels

    @property
    def time_s(self) -> Array:
        """The middle of each window, in seconds."""
        windows = self._extraction.windows
        return Windows(windows.starts[self._which], windows.length, windows.fs).time_s

    @property
    def cues(self) -> NDArray[np.object_]:
        """The name of the cue that holds each window, or None."""
        return self._extraction.labels[0][self._which]

    def __getitem__(self, name: str) -> Array:
        if name.lower() not in self.names:
            raise KeyError(f"{name!r} was not measured. There are: {', '.join(self.names)}.")
        return np.asarray(self._values[self.names.index(name.lower())].T)

    @property
    def table(self) -> Columns:
        """A row for each window and channel."""
        of_windows: dict[str, AnyArray] = {"time_s": self.time_s}
        if self._extraction.recording.cues:
            repetitions = self._extraction.labels[1][self._which]
            of_windows |= {"cue": self.cues, "repetition": repetitions}
        return {
            **{name: np.repeat(each, len(self.channels)) for name, each in of_windows.items()},
            "channel": np.tile(np.array(self.channels, object), self._values.shape[2]),
            **{name: self[name].ravel() for name in self.names},
        }

    def summary(self) -> dict[str, Any]:
        digest = Digest(self._extraction)
        digest.add(self)
        return digest.summary()

    def _headline(self) -> str:
        _, channels, windows = self._values.shape
        return f"{', '.join(self.names)} in {windows} windows x {channels} channels"


class Digest(Result):
    """What is kept of features as their parts pass: means, scatter and a course in time."""

    def __init__(self, extraction: Extraction) -> None:
        self.extraction = extraction
        self.windows_per_point = -(-len(extraction.windows) // _COURSE_POINTS)
        points = -(-len(extraction.windows) // self.windows_per_point)
        shape = len(extraction.chosen.columns), len(extraction.recording.channels)
        self._sums, self._counts = np.zeros((2, *shape, points))
        self._squares = np.zeros(shape)

    def add(self, part: Features) -> None:
        points = np.arange(part._which.start, part._which.stop) // self.windows_per_point
        points, edges = np.unique(points, return_index=True)
        present = ~np.isnan(part._values)
        values = np.where(present, part._values, 0)
        self._sums[..., points] += np.add.reduceat(values, edges, axis=2)
        self._counts[..., points] += np.add.reduceat(present, edges, axis=2, dtype=np.float64)
        self._squares += np.vecdot(values, values)

    @property
    def course(self) -> Array:
        """The means over time, with shape (n_columns, n_channels, n_points)."""
        return ratio(self._sums, self._counts)

    @property
    def table(self) -> Columns:
        """Each channel's means. The rows of the windows are in the parts' own tables."""
        channels = self.summary()["channels"]
        return columns_of([{"channel": each["name"], **each["mean"]} for each in channels])

    def _headline(self) -> str:
        return f"means of {number_of(len(self.extraction.windows), 'window')}"

    def summary(self) -> dict[str, Any]:
        extraction, counts = self.extraction, self._counts.sum(axis=2)
        recording, names = extraction.recording, extraction.chosen.columns
        means = ratio(self._sums.sum(axis=2), counts)
        sds = np.sqrt(ratio(np.maximum(self._squares - counts * means**2, 0), counts - 1))
        return {
            "recording": recording.name,
            "window_s": extraction.windows.length / recording.fs,
            "step_s": extraction.step / recording.fs,
            "windows": len(extraction.windows),
            **extraction.chosen.summary(),
            "channels": [
                {
                    "name": name,
                    "empty_windows": len(extraction.windows) - int(counts[:, index].max()),
                    "mean": dict(zip(names, plain(means[:, index]), strict=True)),
                    "sd": dict(zip(names, plain(sds[:, index]), strict=True)),
                }
                for index, name in enumerate(recording.channels)
            ],
        }


def features(
    recording: RecordingLike,
    features: str | Iterable[str] = NAMES,
    *,
    window_s: float = 0.25,
    step_s: float | None = None,
    band_hz: BandHz = EMG_BAND_HZ,
    mains: Mains = "auto",
    raw: bool = False,
    taper: Taper = "none",
    threshold: Threshold = 0,
    wamp_threshold: Threshold | None = None,
    ar_order: int = 4,
) -> Features:
    """Measure each window of each channel. Raises InputError.

    Args:
        features: from rms, mav, wl, zc, ssc, wamp, ar, mnf, mdf, smr and bandwidth.
        step_s: from one window to the next. By default they lie end to end.
        band_hz: of the band-pass, and of the spectral features.
        mains: remove the hum that stands out ("auto"), every harmonic of 50 or 60 Hz, or None.
        raw: take the samples as they are stored, with no band-pass.
        threshold: the least step that zc and ssc count, in the recording's unit or as "10 uV".
        wamp_threshold: the same for wamp. By default 10 uV, or the median step in other units.
    """
    recording = as_recording(recording)
    chosen = FeatureSet.chosen(
        recording, features, band_hz, mains, taper, threshold, wamp_threshold, ar_order, raw=raw
    )
    extraction = Extraction(recording, chosen, Windows.sliding(recording, window_s, step_s))
    count = len(extraction.windows)
    values = np.empty((len(chosen.columns), len(recording.channels), count))
    for part in extraction.parts():
        values[..., part._which] = part._values
    return Features(extraction, slice(0, count), values)
