"""Cues that the signal does not bear out must not come out resolved."""

from dataclasses import replace

import numpy as np
import pytest

import myomix
from myomix import InputError, MyomixWarning
from myomix.simulation.arm import GESTURES, Arm, routine

pytestmark = pytest.mark.slow

NAMES = list(GESTURES)


def renamed(recording, names):
    remaining = iter(names)
    return recording.with_cues(
        [cue if cue.is_rest else replace(cue, name=next(remaining)) for cue in recording.cues]
    )


def verdicts(profile):
    return {output.name: output.verdict for output in profile.outputs}


@pytest.mark.parametrize("method", ["auto", "ica", "channel"])
def test_cues_on_noise_are_unresolved_and_stay_silent(arm_calibration, arm_performance, method):
    resting = Arm().perform([myomix.Cue(0, arm_calibration.duration_s, "rest")])
    profile = myomix.fit(resting.with_cues(arm_calibration.cues), method=method)
    assert set(verdicts(profile).values()) == {"unresolved"}
    take = myomix.run(profile, arm_performance)
    assert take.notes == ()
    assert not take.levels.any()


@pytest.mark.parametrize("seed", range(4))
def test_names_dealt_at_random_are_unresolved(seed):
    worn = Arm(8).perform(routine(NAMES * 5, hold_s=1, rest_s=0.8))
    profile = myomix.fit(renamed(worn, np.random.default_rng(seed).permutation(list("abcd") * 5)))
    assert set(verdicts(profile).values()) == {"unresolved"}


@pytest.mark.parametrize("method", ["auto", "ica"])
def test_one_movement_under_four_names_is_unresolved(method):
    worn = Arm(8).perform(routine(["fist"] * 16, hold_s=1, rest_s=0.8))
    profile = myomix.fit(renamed(worn, "abcd" * 4), method=method)
    assert set(verdicts(profile).values()) == {"unresolved"}


def test_twins_among_good_gestures_are_ambiguous():
    # With little noise, so that all that is wrong with the twins is their likeness.
    worn = Arm(8, noise_uv=1.5).perform(
        routine(["fist", "open", "flex", "extend", "fist"] * 6, hold_s=1, rest_s=0.8)
    )
    profile = myomix.fit(renamed(worn, ["fist", "open", "flex", "extend", "grip"] * 6))
    good = dict.fromkeys(["open", "flex", "extend"], "resolved")
    assert verdicts(profile) == good | {"fist": "ambiguous", "grip": "ambiguous"}
    assert profile.outputs[0].scores.rival == "grip"


def test_a_gesture_that_was_not_done_is_unresolved_and_the_others_play(arm_performance):
    cues = routine(NAMES * 4, hold_s=1, rest_s=0.8)
    worn = Arm().perform(cues, efforts=[0.0 if cue.name == "flex" else 1.0 for cue in cues])
    profile = myomix.fit(worn)
    assert verdicts(profile) == dict.fromkeys(NAMES, "resolved") | {"flex": "unresolved"}
    assert {note.output for note in myomix.run(profile, arm_performance).notes} == set(NAMES) - {
        "flex"
    }


def test_score_confirms_a_good_profile_and_finds_out_a_turned_band(arm_profile, arm_performance):
    assert {o.verdict for o in myomix.score(arm_profile, arm_performance)} == {"resolved"}
    turned = replace(arm_performance, source=np.roll(arm_performance.emg, 8, axis=1))
    assert {o.verdict for o in myomix.score(arm_profile, turned)} == {"unresolved"}


def test_score_says_when_it_is_not_held_out(arm_profile, arm_calibration):
    with pytest.warns(MyomixWarning, match="not held out"):
        myomix.score(arm_profile, arm_calibration)


def test_score_takes_the_outputs_that_have_cues(arm_profile):
    worn = Arm().perform(routine(["flex", "open"] * 3, hold_s=1, rest_s=1), seed=1)
    with pytest.warns(MyomixWarning, match="not scored: fist, extend"):
        scored = myomix.score(arm_profile, worn)
    assert [(o.name, o.verdict) for o in scored] == [("open", "resolved"), ("flex", "resolved")]
    with pytest.raises(InputError, match="same names"):
        myomix.score(arm_profile, renamed(worn, "ab" * 3))
