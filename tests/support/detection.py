"""Simulated playing with known onsets, for the tests of detection."""

import numpy as np

from myomix import Recording
from myomix.onsets import onsets
from myomix.simulation.artefacts import muscle_noise, resting_noise


def bursts(seconds, spans, *, fs=1000, size=10, seed=0):
    """Rest of RMS 1, with a contraction in each span: (start, stop) or (start, stop, size)."""
    rng, samples = np.random.default_rng(seed), round(seconds * fs)
    gain = np.zeros(samples)
    for start, stop, *own in spans:
        gain[round(start * fs) : round(stop * fs)] = own[0] if own else size
    return resting_noise(rng, samples, fs) + gain * muscle_noise(rng, samples, fs)


def notes_of(emg, fs=1000, **settings):
    return onsets(Recording(emg, fs), **settings).notes


def assert_played(notes, spans, *, within_s=0.03, release_s=0.2):
    """One note for each span, decided soon after it starts and ended soon after it stops."""
    assert len(notes) == len(spans), notes
    for note, (start, stop, *_) in zip(notes, spans, strict=True):
        assert start <= note.decided_s <= start + within_s, note
        assert stop - 0.002 <= note.offset_s <= stop + release_s, note
