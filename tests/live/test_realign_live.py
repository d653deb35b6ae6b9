"""Realigning with no recording at hand, and recording one to a cue table."""

import json

import pytest

import myomix
from myomix.device import VirtualDevice
from myomix.simulation.arm import Arm, routine
from myomix.simulation.following import Follower

pytestmark = pytest.mark.slow


def wearing(arm):
    idle = arm.perform(routine(["flex"], hold_s=0.5, rest_s=0.2, lead_s=0.2))
    return VirtualDevice(idle, fast=True, loop=True, wearer=Follower(arm))


@pytest.fixture
def line(arm_profile, tmp_path):
    arm_profile.save(tmp_path / "arm.json")
    return "realign", tmp_path / "arm.json", "-o", tmp_path / "today.json"


def test_it_cues_the_movements_and_finds_the_turn(command, line, tmp_path):
    with wearing(Arm(turn_deg=90, wearing=1)) as virtual:
        code, out, err = command(*line, "--port", virtual.port, "--json")
    found = json.loads(out)
    assert code == 0 and err.count("NOW make") == len(found["movements"]) == 2
    assert found["turn_deg"] == pytest.approx(90, abs=10) and found["right_after"] > 0.9
    assert myomix.Profile.load(tmp_path / "today.json").realignment


def test_a_movement_may_be_named_in_any_spelling(command, line):
    with wearing(Arm()) as virtual:
        code, out, err = command(*line, "--port", virtual.port, "--gesture", "Fist", "--json")
    assert (code, json.loads(out)["movements"]) == (0, ["fist"])
    assert "Next you will make the movement 'fist'" in err


def test_mistakes_are_told_before_the_wearer_moves(command, line, arm_performance, tmp_path):
    with wearing(Arm(1)) as virtual:
        other = command(*line, "--port", virtual.port)
    with VirtualDevice(arm_performance, fast=True) as virtual:
        replay = command(*line, "--port", virtual.port)
    for outcome, words in (
        (other, "the device has 1 channel."),
        (replay, "A replay cannot follow cues"),
        (command(*line, "--gesture", "wave"), "Choose from: fist"),
        (command(*line, "today.bdf", "--gesture", "fist"), "for a live run"),
        (command(*line, "--cues", "today.tsv"), "makes its own cues"),
    ):
        assert outcome.code == 2 and words in outcome.err and "Relax" not in outcome.err
    assert not (tmp_path / "today.json").exists()


def test_one_sensor_has_no_turn(command, tmp_path):
    profile = tmp_path / "arm.json"
    myomix.fit(Arm(1).perform(routine(["flex"] * 4, hold_s=1.5, rest_s=1))).save(profile)
    with wearing(Arm(1)) as virtual:
        code, out, err = command(
            "realign", profile, "-o", profile, "--force", "--port", virtual.port
        )
    assert code == 0 and out.startswith("Gain") and "ring" not in err


def test_a_recording_ends_with_its_cues(command, arm_performance, tmp_path):
    cues = tmp_path / "short.tsv"
    cues.write_text("onset\tduration\ttrial_type\n0\t1\trest\n1\t1.5\tfist\n")
    with VirtualDevice(arm_performance, fast=True) as virtual:
        command("record", "-o", tmp_path / "today.bdf", "--cues", cues, "--port", virtual.port)
    recording = myomix.read(tmp_path / "today.bdf")
    assert (recording.duration_s, len(recording.cues)) == (2.5, 2)
