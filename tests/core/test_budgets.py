"""What fitted profiles take of the board, on an emulated Cortex-M7."""

import os
import shutil

import pytest

import myomix
from benchmarks import firmware
from benchmarks.cortex_m7 import COMPILER
from myomix.device import settings
from myomix.simulation.arm import GESTURES, Arm, routine

ROOM_BYTES = 64 * 1024


@pytest.mark.slow
def test_sixteen_gestures_and_ignored_movements_fit_the_board():
    if not shutil.which(COMPILER):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{COMPILER} is not installed")
    worn = Arm(64).perform(routine(list(GESTURES) * 2, hold_s=1, rest_s=1))
    profile = myomix.fit(firmware._sixteen_gestures(worn)).model_copy(update={"fs": 4000})
    assert (len(profile.outputs), len(profile.matrix), len(profile.rejects) > 5) == (16, 32, True)
    assert len(settings.build(profile)) <= ROOM_BYTES
    assert firmware._start_pipeline(profile)[1] <= ROOM_BYTES
