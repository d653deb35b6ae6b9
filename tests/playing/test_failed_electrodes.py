"""An electrode fails after the fit: the notes go on, and every command names the channel."""

import json
from dataclasses import replace

import numpy as np
import pytest

import myomix
from myomix import Device, InputError, MyomixWarning, Profile, Recording
from myomix.core.compiler import compile_profile, open_config
from myomix.core.failures import FailedChannel
from myomix.core.pipeline import Pipeline
from myomix.device import VirtualDevice, settings
from myomix.device.link.wire import pack, unpack
from myomix.device.status import describe
from myomix.profile import Adaptation
from myomix.simulation.arm import GESTURES, Arm, routine
from tests.support.plain_profiles import plain_profile

pytestmark = pytest.mark.slow

NAMES = list(GESTURES)[:4]
ARM = Arm(8)
CHANNEL = 2


@pytest.fixture(scope="module")
def profile():
    return myomix.fit(ARM.perform(routine(NAMES + NAMES[::-1], hold_s=1.5, rest_s=1)))


@pytest.fixture(scope="module")
def clean():
    return ARM.perform(routine(NAMES, hold_s=3, rest_s=1, lead_s=3), seed=1)


def spoilt(recording, times_rest, start_s=1.5, stop_s=None):
    emg, fs = recording.emg.copy(), recording.fs
    rest = np.diff(emg[: round(fs), CHANNEL]).std() / np.sqrt(2)
    part = emg[round(start_s * fs) : stop_s and round(stop_s * fs), CHANNEL]
    part[:] = part.mean() + times_rest * rest * np.random.default_rng(0).standard_normal(len(part))
    return Recording(emg, fs, unit=recording.unit, cues=recording.cues)


def bare(profile):
    return profile.model_copy(update={"substitutes": None})


def played(take):
    return [note.output for note in take.notes]


def assert_each_gesture_is_held(take, recording):
    """On eight channels, a substitute can cost a note on the way in or out, but none at rest."""
    holds = [cue for cue in recording.cues if cue.name != "rest"]
    held = [
        [note.output for note in take.notes if note.decided_s < cue.onset_s + 1 < note.offset_s]
        for cue in holds
    ]
    assert held == [[cue.name] for cue in holds]
    assert len(take.notes) <= len(holds) + 1
    assert take.notes[0].decided_s > holds[0].onset_s


@pytest.mark.slow
@pytest.mark.parametrize("start_s", [0, 1.5])
@pytest.mark.parametrize(("times_rest", "word"), [(0, "flat"), (10, "noisy"), (100, "noisy")])
def test_the_notes_stay_right_and_run_names_the_channel(profile, clean, times_rest, word, start_s):
    with pytest.warns(MyomixWarning, match=rf"1 electrode that failed \(ch2 {word}\)"):
        take = myomix.run(profile, spoilt(clean, times_rest, start_s))
    assert_each_gesture_is_held(take, clean)


def test_a_substitute_keeps_the_levels_far_better_than_silence(profile, clean):
    wanted, broken = myomix.run(profile, clean).levels, spoilt(clean, 0)
    with pytest.warns(MyomixWarning):
        errors = [
            abs(myomix.run(p, broken).levels - wanted).sum() for p in (profile, bare(profile))
        ]
    assert errors[0] < errors[1] / 2


def test_without_substitutes_noise_holds_no_note(profile, clean):
    with pytest.warns(MyomixWarning, match="ch2 noisy"):
        take = myomix.run(bare(profile), spoilt(clean, 100))
    assert not take.levels[(take.times_s > 2.6) & (take.times_s < 2.9)].any()


def test_a_channel_is_taken_back(profile, clean):
    with pytest.warns(MyomixWarning, match="for up to [23] s"):
        take = myomix.run(profile, spoilt(clean, 100, 0.2, 2))
    late = take.times_s > 7
    assert take.levels[late] == pytest.approx(myomix.run(profile, clean).levels[late], abs=0.01)


def test_a_muscle_that_stood_alone_in_the_calibration_is_no_noise():
    """White bursts on one channel each are all that a noisy electrode is, but for the cue."""
    cues = routine(["a", "b"] * 3, hold_s=1.5, rest_s=1)
    emg = np.random.default_rng(0).standard_normal((round(1000 * cues[-1].end_s), 8))
    for cue in cues:
        if cue.name != "rest":
            emg[round(1000 * cue.onset_s) : round(1000 * cue.end_s), "ab".index(cue.name)] *= 20
    recording = Recording(emg, 1000, unit="uV", cues=cues)
    assert played(myomix.run(myomix.fit(recording), recording)) == ["a", "b"] * 3


def test_play_tells_of_the_failure_and_of_its_end_and_blames_no_band(
    command, tmp_path, profile, clean
):
    with VirtualDevice(spoilt(clean, 100, stop_s=14), fast=True) as virtual:
        with Device(virtual.port) as device:
            device.push(profile)
        done = command("play", "--port", virtual.port, "--events", tmp_path / "e.csv", "--json")
    assert done.code == 0
    assert [done.err.count(text) for text in ("(ch2 noisy)", "Back in use: ch2", "band")] == [
        1,
        1,
        0,
    ]
    (summary,) = json.loads(done.out)["devices"]
    assert summary["failed_channels"] == [{"channel": CHANNEL, "failure": "noisy"}]
    assert (summary["lost_packets"], list(summary["notes"].values())) == (0, [1] * 4)


def test_status_names_the_channel_and_the_news_costs_no_sample(command, profile, clean):
    with VirtualDevice(spoilt(clean, 0), fast=True) as virtual:
        with Device(virtual.port) as device:
            device.push(profile)
            chunks = list(device.stream(raw=True))
        shown = command("status", "--port", virtual.port)
    assert "An electrode has failed (ch2 flat)" in shown.out
    assert chunks[len(chunks) * 3 // 4].status.failed_channels == (FailedChannel(2, "flat"),)
    assert not any(chunk.gap or chunk.lost_packets for chunk in chunks)
    assert sum(len(chunk.raw) for chunk in chunks) == clean.samples


def test_the_shorter_status_of_older_firmware_names_no_channel():
    whole = pack("mx_status", failures={"flat": 1 << 63, "humming": 2})
    new, old = (describe(unpack("mx_status", data)) for data in (whole, whole[:208]))
    assert new.failed_channels == (FailedChannel(1, "hum"), FailedChannel(63, "flat"))
    assert old.failed_channels == ()


def test_a_device_with_no_room_for_substitutes_gets_the_rest(monkeypatch, profile, clean):
    monkeypatch.setattr(
        "myomix.device.virtual.engine.SETTINGS_BYTES", len(settings.build(profile)) - 100
    )
    with VirtualDevice(clean, fast=True) as virtual, Device(virtual.port) as device:
        with pytest.warns(MyomixWarning, match="no room for the profile's substitutes"):
            device.push(profile)
        assert device.pull() == bare(profile)


def test_a_rest_is_compiled_in_the_device_s_counts(profile):
    words = [compile_profile(profile, gain=gain) for gain in (1, 4)]
    usual, coarse = (open_config(each).electrodes[0].rest for each in words)
    assert usual - coarse == pytest.approx(2 << 16, abs=1)


@pytest.mark.slow
def test_realigning_turns_the_substitutes_with_the_band(profile):
    turned = replace(ARM, turn_deg=90)
    new = myomix.realign(profile, turned.perform(routine(NAMES[:2], hold_s=3, lead_s=3))).profile
    assert (
        new.substitutes.weights == profile.substitutes.weights[2:] + profile.substitutes.weights[:2]
    )
    assert new.substitutes.lone_limit >= profile.substitutes.lone_limit
    later = turned.perform(routine(NAMES, hold_s=3, rest_s=1, lead_s=3), seed=1)
    with pytest.warns(MyomixWarning, match="ch2 noisy"):
        assert_each_gesture_is_held(myomix.run(new, spoilt(later, 100)), later)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("rest", [1.0], "substitutes.rest has 1 values"),
        ("neighbours", [[8] * 7] * 8, r"neighbours\[0\] may name 10 other channels"),
        ("echoes", [[0.0]] * 8, r"echoes\[0\] has 1 values and needs 7"),
    ],
)
def test_a_mistake_in_the_substitutes_is_named(profile, key, value, words):
    content = json.loads(profile.to_json())
    content["substitutes"][key] = value
    with pytest.raises(InputError, match=words):
        Profile.from_json(json.dumps(content))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["3dc-10ch", "intensity-8ch", "multiday-4ch", "flexemg-64ch"])
def test_an_older_profile_leaves_no_channel_of_a_clean_real_arm_out(shared, name):
    recording = myomix.read(min((shared / "data" / name).glob("*.npz")))
    counts = np.rint(recording.emg / recording.step).astype(np.int32)
    mixing = plain_profile(recording.fs, np.ones((1, counts.shape[1])))
    blind = mixing.model_copy(update={"adaptation": Adaptation(guard=False)})
    assert np.array_equal(Pipeline(mixing).sources(counts), Pipeline(blind).sources(counts))
