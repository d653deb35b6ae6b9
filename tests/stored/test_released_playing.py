"""A profile that a release fitted plays the same notes from a clean signal in every later one.

The recordings are stored because the simulator that made them may change. Never regenerate them.
"""

import json

import numpy as np
import pytest

import myomix
from myomix.device import VirtualDevice
from tests.stored.facts import releases

STORED = [path for folder in releases() for path in sorted(folder.glob("*.bdf"))]
each_recording = pytest.mark.parametrize(
    "samples", STORED, ids=lambda path: f"{path.parent.name} {path.stem}"
)


def assert_the_released_levels(times_s, levels, samples):
    """The stored table is rounded to four significant digits."""
    released = np.loadtxt(samples.with_suffix(".levels.csv"), delimiter=",", skiprows=1)
    np.testing.assert_allclose(np.c_[times_s, levels], released, rtol=6e-4, atol=1e-6)


def test_each_kind_of_profile_is_stored():
    first = {path.stem for path in STORED if path.parent.name == "0.1.0"}
    assert first == {"envelope", "gestures", "muscles", "single"}


@each_recording
def test_run_plays_the_released_notes_and_levels(samples):
    profile = myomix.Profile.load(samples.with_suffix(".profile.json"))
    take = myomix.run(profile, myomix.read(samples))
    released = json.loads(samples.with_suffix(".notes.json").read_bytes())
    assert [{key: getattr(note, key) for key in released[0]} for note in take.notes] == released
    assert_the_released_levels(take.times_s, take.levels, samples)


@pytest.mark.slow
@each_recording
def test_run_writes_the_released_midi(samples, command, tmp_path):
    midi = tmp_path / "take.mid"
    done = command("run", samples.with_suffix(".profile.json"), samples, "--midi", midi)
    assert done.code == 0, done.err
    assert midi.read_bytes() == samples.with_suffix(".mid").read_bytes()


@pytest.mark.slow
@each_recording
def test_a_virtual_device_plays_the_same_after_a_push(samples, command, tmp_path):
    levels, events, midi = (tmp_path / name for name in ("levels.csv", "events.csv", "take.mid"))
    sinks = "--levels", levels, "--events", events, "--midi", midi
    with VirtualDevice(myomix.read(samples), fast=True) as virtual:
        pushed = command("push", samples.with_suffix(".profile.json"), "--port", virtual.port)
        played = command("play", *sinks, "--port", virtual.port)
    assert (pushed.code, played.code) == (0, 0), pushed.err + played.err
    released = json.loads(samples.with_suffix(".notes.json").read_bytes())
    notes = np.genfromtxt(events, delimiter=",", names=True, dtype=None, encoding="utf-8")
    for key in released[0]:
        assert notes[key].tolist() == pytest.approx([note[key] for note in released], abs=1e-6)
    table = np.loadtxt(levels, delimiter=",", skiprows=1)
    assert_the_released_levels(table[:, 0], table[:, 1:], samples)
    assert midi.read_bytes() == samples.with_suffix(".mid").read_bytes()
