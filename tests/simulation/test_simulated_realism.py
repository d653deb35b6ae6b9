"""The default arm beside the three real forearm sets, as in the benchmark's table."""

import numpy as np
import pytest

from benchmarks.simulator import ARMS, FLEXEMG, INTENSITY, THREE_DC, WRIST, Worn, over_rest, real
from myomix.simulation.arm import Arm, routine


def simulated(arm, effort):
    cues = routine(WRIST, hold_s=2, rest_s=0.1, lead_s=4)
    recording = arm.perform(cues, efforts=[effort] * len(cues))
    return over_rest(Worn(recording, np.arange(arm.channels)[None], arm.mains_hz))


@pytest.mark.slow
@pytest.mark.usefixtures("shared")
@pytest.mark.parametrize(
    "bipolar, sets",
    [(False, [(FLEXEMG, 1)]), (True, [(THREE_DC, 1), (INTENSITY, 0.5 / 0.35)])],
    ids=["monopolar", "bipolar"],
)
def test_holds_stand_as_far_above_rest_as_real_ones(bipolar, sets):
    arms = [Arm(8, mains_hz=60, seed=seed, bipolar=bipolar) for seed in ARMS]
    medians = np.median([[simulated(arm, effort) for _, effort in sets] for arm in arms], axis=0)
    for (names, _), median in zip(sets, medians, strict=True):
        ratios = [over_rest(real(name)) for name in names]
        assert min(ratios) < median < max(ratios), names[0]
