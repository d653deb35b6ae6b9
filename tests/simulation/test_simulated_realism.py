"""The default arm beside the three real forearm sets, by the benchmark's statistics."""

import numpy as np
import pytest

from benchmarks.simulator import Worn, real, statistics
from myomix.simulation.arm import GESTURES, Arm, routine

FLEXEMG = [f"flexemg-64ch/s{s}_session{n}_train.npz" for s in (1, 2) for n in (1, 3)]
THREE_DC = [f"3dc-10ch/s0{s}_train.npz" for s in (1, 3, 5, 7)]
INTENSITY = [f"intensity-8ch/s0{s}.npz" for s in (1, 3, 5)]


@pytest.mark.usefixtures("shared")
@pytest.mark.parametrize(
    "names, band, effort",
    [
        (FLEXEMG, {"channels": 16}, 1),
        (THREE_DC, {"channels": 8, "bipolar": True}, 1),
        (INTENSITY, {"channels": 8, "bipolar": True}, 0.5 / 0.35),
    ],
    ids=["flexemg", "3dc", "intensity"],
)
def test_holds_stand_as_far_above_rest_as_real_ones(names, band, effort):
    ratios = [statistics(real(name))[0]["over rest"] for name in names]
    cues = routine(list(GESTURES), hold_s=2, rest_s=0.5, lead_s=3)
    simulated = []
    for seed in range(3):
        arm = Arm(mains_hz=60, seed=seed, **band)
        recording = arm.perform(cues, efforts=[effort] * len(cues))
        worn = Worn(recording, np.arange(arm.channels)[None], 60)
        simulated.append(statistics(worn)[0]["over rest"])
    assert min(ratios) < np.median(simulated) < max(ratios)
