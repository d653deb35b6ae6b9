"""Plain floating-point methods to set beside myomix, from SciPy and scikit-learn alone."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize, signal
from sklearn.decomposition import FastICA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from myomix import Note, Take

Array = NDArray[Any]

_HOP = 5  # samples; the recordings are at 1 kHz
_REACTION = 250
_CONFIRM_HOPS = 2
_RELEASE_HOPS = 8


@dataclass(frozen=True, eq=False)
class Run:
    """Filtered EMG, and the cue delayed by a usual reaction time."""

    emg: Array
    label: Array
    names: tuple[str, ...]

    @property
    def gestures(self) -> list[int]:
        return [index for index, name in enumerate(self.names) if name != "rest"]


Player = Callable[[Run], Take]


@cache
def load(path: Path) -> Run:
    stored = np.load(path)
    assert stored["fs"] == 1000
    emg = stored["emg"] * 1.0
    band = signal.butter(2, [20, 450], "band", fs=1000, output="sos")
    sections = np.vstack([band, signal.tf2sos(*signal.iirnotch(60, 15, fs=1000))])
    label = np.roll(stored["label"], _REACTION)
    label[np.convolve(stored["label"] < 0, np.ones(500))[: len(label)] > 0] = -1
    names = tuple(map(str, stored["label_names"]))
    return Run(signal.sosfilt(sections, emg - emg[0], axis=0), label, names)


def _rms(values: Array, window: int) -> Array:
    sums = np.cumsum(np.pad(values**2, ((window, 0), (0, 0))), axis=0)
    return np.asarray(np.sqrt(np.maximum(sums[window:] - sums[:-window], 1e-9) / window)[::_HOP])


def _take(run: Run, levels: Array, notes: list[Note]) -> Take:
    names = tuple(run.names[index] for index in run.gestures)
    return Take(names, np.arange(len(levels)) * _HOP / 1000, levels, tuple(notes))


def _matched(train: Run, matrix: Array, *, unique: bool) -> Player:
    label = train.label[::_HOP]
    envelopes = _rms(train.emg @ matrix.T, 250)[label >= 0]
    cues = label[label >= 0, None] == train.gestures
    match = np.nan_to_num(np.corrcoef(cues.T, envelopes.T)[: cues.shape[1], cues.shape[1] :])
    chosen = optimize.linear_sum_assignment(-match)[1] if unique else match.argmax(axis=1)
    return lambda run: _take(run, _rms(run.emg @ matrix[chosen].T, 200), [])


def best_channel(train: Run) -> Player:
    return _matched(train, np.eye(train.emg.shape[1]), unique=False)


def fast_ica_of(emg: Array) -> Array:
    with warnings.catch_warnings(action="ignore"):
        return np.asarray(FastICA(random_state=0).fit(emg).components_)


def fast_ica(train: Run) -> Player:
    return _matched(train, fast_ica_of(train.emg), unique=True)


def _classified(train: Run, matrix: Array, window: int) -> Player:
    """The level is the gate times the norm of the envelopes."""
    label = train.label[::_HOP]
    features = np.log(_rms(train.emg @ matrix.T, window))
    model = LinearDiscriminantAnalysis().fit(features[label >= 0], label[label >= 0])

    def play(run: Run) -> Take:
        envelopes = _rms(run.emg @ matrix.T, window)
        held = _debounced(model.predict(np.log(envelopes)), run.names.index("rest"))
        starts = np.flatnonzero(np.diff(held, prepend=-1))
        times = (np.append(starts, len(held)) * _HOP / 1000).tolist()
        notes = [
            Note(run.names[held[start]], on_s, on_s, off_s, 100)
            for start, on_s, off_s in zip(starts, times, times[1:], strict=False)
            if held[start] in run.gestures
        ]
        gate = held[:, None] == run.gestures
        return _take(run, gate * np.linalg.norm(envelopes, axis=1, keepdims=True), notes)

    return play


def _debounced(classes: Array, rest: int) -> Array:
    """A note starts after 10 ms of its class, and gives way after 40 ms of another."""
    held = np.empty_like(classes)
    state, last, streak = rest, rest, 0
    for index, current in enumerate(classes.tolist()):
        streak, last = (streak + 1 if current == last else 1), current
        if streak >= (_CONFIRM_HOPS if state == rest else _RELEASE_HOPS):
            state = current
        held[index] = state
    return held


def channel_lda(train: Run) -> Player:
    return _classified(train, np.eye(train.emg.shape[1]), 200)


def eigenvector_lda(train: Run) -> Player:
    whole = np.cov(train.emg[train.label >= 0].T)
    whole += 0.01 * np.trace(whole) / len(whole) * np.eye(len(whole))
    rows = [
        linalg.eigh(np.cov(train.emg[train.label == gesture].T), whole)[1].T[-3:]
        for gesture in train.gestures
    ]
    return _classified(train, np.vstack(rows), 25)


CLASSIFIERS = {
    "LDA on each channel's log RMS, 200 ms": channel_lda,
    "Three eigenvectors a gesture, LDA, 25 ms": eigenvector_lda,
}
UNMIXERS = {"Best single channel": best_channel, "scikit-learn FastICA": fast_ica}
