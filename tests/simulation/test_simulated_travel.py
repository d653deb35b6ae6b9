"""The way into a movement and back, muscles that slide, and movements to ignore."""

from dataclasses import replace

import numpy as np
import pytest

import myomix
from myomix import Cue
from myomix.montage import Montage, Ring
from myomix.protocol import Protocol
from myomix.simulation.arm import GESTURES, Arm, routine
from myomix.simulation.following import Follower
from myomix.simulation.movements import Repertoire
from myomix.simulation.truth import Truth

ARM = Arm(1, reaction_s=(0.3, 0.3))
ONCE = {"hold_s": 1, "rest_s": 1.2, "lead_s": 0.2}  # The hold lasts from 0.5 to 1.5 s.


def added(cues, movements=None):
    """The activation that the transitions add, and the muscles' names."""
    usual, plain = (replace(ARM, transitions=k).simulate(cues, movements).truth for k in (1, 0))
    return usual.activation - plain.activation, np.array(usual.muscles)


@pytest.mark.slow
def test_other_muscles_lead_and_antagonists_bring_the_hand_back():
    extra, muscles = added(routine(["flex"], **ONCE))
    assert not extra[:250].any() and np.abs(extra[900:1500]).max() < 1e-5
    assert extra[499].max() > 0.03 and muscles[extra[499].argmax()] not in GESTURES["flex"]
    back = extra[1500:].max(axis=1)
    assert 0.03 < back.max() < 0.35 and 130 <= np.sum(back > back.max() / 2) <= 420
    assert muscles[extra[1500:].max(axis=0).argmax()].startswith(("E", "SUP", "APL"))


def test_a_resisted_task_has_little_of_either():
    protocol = Protocol.load("thumb-plus")
    assert 0 < added(routine(["finger press"], **ONCE), protocol)[0].max() < 0.03


@pytest.mark.slow
def test_a_hand_that_goes_straight_to_another_gesture_does_not_return():
    extra, _ = added([Cue(0, 1, "flex"), Cue(1, 1.2, "fist")])
    assert np.abs(extra[800:]).max() < 1e-5


@pytest.mark.slow
def test_free_movements_are_the_same_live_and_in_blocks_of_any_size():
    whole = ARM.simulate(routine(["fist"], **ONCE))
    session, blocks = ARM.wear(), []
    for name, samples in ((None, 200), ("fist", 1000), ("rest", 1200)):
        if name:
            session.cue(name)
        blocks += [session.read(size) for size in (3, 47, 50) * (samples // 100)]
    truth = Truth.joined([block.truth for block in blocks])
    assert np.array_equal(truth.firings, whole.truth.firings)
    assert np.allclose(np.vstack([b.emg for b in blocks]), whole.recording.emg, rtol=0, atol=1e-2)


@pytest.mark.slow
def test_a_slack_muscle_lies_a_few_millimetres_further_from_the_elbow():
    line = Montage(ring=tuple(Ring(electrodes=1, along_mm=mm) for mm in range(130, 150)))
    quiet = {"noise_uv": 0, "hum_uv": 0, "offset_uv": 0, "variation": 0, "unsteadiness": 0}
    arm = Arm(fs=2000, montage=line, anatomy="upper-arm", **quiet)

    def moved_mm(level):
        drive = np.tile([level, 0, 0], (2000, 1))
        still, slid = (replace(arm, sliding=k).wear().drive(drive).emg for k in (0, 1))
        return np.corrcoef(still[:, 9], slid.T)[0, 1:].argmax() - 9

    assert 2 <= moved_mm(0.04) <= 4
    assert moved_mm(0.3) == 0


def test_the_cue_ignore_is_a_movement_that_is_no_gesture():
    def leader(names):
        truth = ARM.simulate(routine(names, hold_s=0.5, rest_s=0.1, lead_s=0.1)).truth
        return truth.muscles[truth.activation[590].argmax()]

    assert leader(["Ignore"]) in ("PT", "PQ")
    assert leader(["ignore", "pronation"]) == "SUP"
    follower = Follower(ARM)
    follower.cue("ignore", 0.5, {})
    assert follower._session.read(600).truth.envelopes(["PT"])[-1] > 30


def test_a_protocols_ignored_movement_is_made_by_its_name_or_else_is_a_spare_one():
    movements = [{"name": name, "ignore": True} for name in ("wave", "pronation")]
    protocol = Protocol.checked({"version": 2, "movement": [*movements, {"name": "fist"}]})
    actions = Repertoire.of(protocol).actions
    assert set(actions["pronation"].activations) == {"PT", "PQ"}
    assert "SUP" in actions["wave"].activations


@pytest.mark.slow
def test_the_style_strike_plays_extra_notes_as_on_real_arms_and_hold_does_not():
    notes = {"strike": 0, "hold": 0}
    names = list(GESTURES) * 3
    for person in range(3):
        arm = Arm(8, seed=person)
        taught, played = (arm.perform(routine(names, hold_s=1.5), seed=run) for run in (0, 1))
        for style in notes:
            notes[style] += len(myomix.run(myomix.fit(taught, style=style), played).notes)
    assert 1.2 < notes["strike"] / (3 * len(names)) < 2.5
    assert notes["hold"] / (3 * len(names)) == pytest.approx(1, abs=0.06)
