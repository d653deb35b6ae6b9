"""A real recording through the simulated board. benchmarks/hardware.py plays a longer one too."""

import pytest

import myomix
from hwdesign.circuit.board import board
from hwdesign.spice.bench import Bench
from hwdesign.spice.playback import compare
from tests.support.spice import needs_ngspice

pytestmark = needs_ngspice


@pytest.mark.slow
def test_a_contraction_in_true_microvolts_gives_the_same_note(shared):
    recording = myomix.read(shared / "data/onsets-tenan/S03_a1.npz")
    assert recording.unit == "mV"
    microvolts = 1000 * recording.emg[:, 0]
    found = compare(Bench(board()), microvolts, 2048)
    assert len(found.direct) == len(found.simulated) == 1
    assert found.correlation > 0.99
    assert found.differences("decided_s").max() < 0.025
    assert found.differences("offset_s").max() < 0.1

    # With the published amplifier's first gain, the electrodes' offset leaves no signal.
    saturated = Bench(board().changed("first gain", amount=440))
    assert not compare(saturated, microvolts[:3500], 2048).simulated
