"""Realigning muscles on the simulator's first arms, against what was truly done to the band."""

from dataclasses import replace

import numpy as np
import pytest

import myomix
from myomix import MyomixWarning, Protocol
from myomix.dsp.correlation import correlations
from myomix.simulation.arm import Arm, routine

PROTOCOL = Protocol.load("thumb-plus")
NAMES = tuple(movement.name for movement in PROTOCOL.movement if not movement.is_ignored)
GAINS = {5: 1.7, 22: 0.55}

pytestmark = pytest.mark.filterwarnings("ignore:Realigning would play")


class Wearing:
    """Two movements to realign from, and a run of the other four to be scored on."""

    def __init__(self, arm):
        self.sample = arm.simulate(routine(NAMES[:2], rest_s=1), PROTOCOL, seed=1).recording
        cues = routine(NAMES[2:], hold_s=1.5, rest_s=0.5, lead_s=1)
        self.run, _, self._truth = arm.simulate(cues, PROTOCOL, seed=2)

    def true_r(self, profile, spoil=lambda recording: recording):
        """Of the four muscles that the sample's movements do not lead."""
        outputs = tuple(each.model_copy(update={"verdict": "resolved"}) for each in profile.outputs)
        take = myomix.run(profile.model_copy(update={"outputs": outputs}), spoil(self.run))
        envelopes = self._truth.envelopes(profile.names)[
            np.rint(take.times_s * 1000).astype(int) - 1
        ]
        return correlations(take.levels, envelopes).diagonal()[2:].mean()


@pytest.fixture(scope="module")
def wearers():
    def fitted(arm):
        cues = routine(NAMES * 2, hold_s=1.5, rest_s=1)
        return myomix.fit(arm.simulate(cues, PROTOCOL).recording, protocol=PROTOCOL)

    arms = [Arm(montage=PROTOCOL.montage, seed=seed) for seed in range(3)]
    return [(arm, fitted(arm), Wearing(replace(arm, wearing=1))) for arm in arms]


def realigned(wearers, **pose):
    """For each arm: what was found, and r as fitted, realigned, and on a band put back exactly."""
    rows = []
    for arm, profile, exact in wearers:
        moved = Wearing(replace(arm, wearing=1, **pose))
        found = myomix.realign(profile, moved.sample)
        assert found.right_after >= found.right_before
        scores = moved.true_r(profile), moved.true_r(found.profile), exact.true_r(profile)
        rows.append((found.turn_deg, found.slide_mm, *scores))
    return np.transpose(rows)


@pytest.mark.slow
@pytest.mark.parametrize("turn_deg", [12, -65])
def test_a_turn_is_found_and_most_of_its_cost_won_back(wearers, turn_deg):
    turns, slides, before, after, exact = realigned(wearers, turn_deg=turn_deg)
    assert np.abs(turns - turn_deg).max() < 45 / 4  # a quarter of an electrode
    assert np.abs(slides).mean() < 5
    assert after.mean() > (before.mean() + exact.mean()) / 2


@pytest.mark.slow
def test_a_slide_of_one_ring_is_found(wearers):
    _, slides, before, after, _ = realigned(wearers, slide_mm=-18)
    assert np.abs(slides + 18).mean() < 9
    assert after.mean() > before.mean()


@pytest.mark.slow
def test_cues_match_the_protocol_s_movements_in_any_spelling(wearers):
    _, profile, exact = wearers[0]
    cues = [replace(cue, name=cue.name.swapcase()) for cue in exact.sample.cues]
    found = myomix.realign(profile, exact.sample.with_cues(cues))
    assert found.summary() == myomix.realign(profile, exact.sample).summary()


def spoilt(recording):
    emg = recording.emg * 2
    emg[:, 13] = 0
    emg[:, list(GAINS)] *= list(GAINS.values())
    return replace(recording, source=emg)


@pytest.mark.slow
def test_gains_and_a_dead_channel_are_found_and_undone(wearers):
    for _, profile, exact in wearers:
        found = myomix.realign(profile, spoilt(exact.sample))
        assert found.left_out == {"ch13": "dead"}
        assert found.gain == pytest.approx(2, rel=0.15)
        # Each wearing has gains of its own besides, which scatter by 5 %.
        assert [found.gains[f"ch{c}"] for c in GAINS] == pytest.approx([*GAINS.values()], rel=0.25)
        assert exact.true_r(found.profile, spoilt) > exact.true_r(profile) - 0.05


@pytest.mark.slow
def test_an_update_with_worse_levels_is_refused(wearers, monkeypatch):
    monkeypatch.setattr(
        "myomix.calibration.realign.geometry.BandGeometry.interpolation",
        lambda *_: np.roll(np.eye(40), 1, axis=0),
    )
    _, profile, exact = wearers[0]
    with pytest.warns(MyomixWarning, match="stays as it was"):
        assert myomix.realign(profile, exact.sample).profile is profile
