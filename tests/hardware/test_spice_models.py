"""The models against the figures that they were made from, and the method against two papers."""

from dataclasses import replace

import numpy as np
import pytest

from hwdesign.circuit.board import board
from hwdesign.spice import amplifiers, driver, published, response, wearer
from hwdesign.spice.bench import Bench
from hwdesign.spice.models import DIODES
from hwdesign.spice.ngspice import SimulationError, simulate
from tests.support.spice import needs_ngspice

pytestmark = needs_ngspice


def ina118(gain, plus="0 ac 1", minus="0", rail=15, ohms=1e-3):
    pins = dict(
        zip("12345678", ["rg1", "minus", "plus", "vn", "0", "out", "vp", "rg2"], strict=True)
    )
    return [
        *DIODES,
        *amplifiers.ina118("u", pins, noisy=True),
        *(f"Vin in 0 {plus}", f"Rin in plus {ohms}", f"Vminus minus 0 {minus}"),
        *(f"Vp vp 0 {rail}", f"Vn vn 0 {-rail}", f"Rg rg1 rg2 {50e3 / (gain - 1 + 1e-9)}"),
    ]


@pytest.mark.parametrize(
    ("gain", "bandwidth", "cmrr_db"), [(1, 800e3, 73), (10, 500e3, 89), (100, 70e3, 98)]
)
def test_the_ina118_has_its_gain_bandwidth_and_rejection(gain, bandwidth, cmrr_db):
    found = simulate(ina118(gain), "ac dec 50 1 10meg", "v(out)")
    sizes = np.abs(found["v(out)"])
    assert sizes[0] == pytest.approx(gain, rel=0.001)
    corner = found["frequency"].real[np.argmax(sizes < gain / 2**0.5)]
    assert corner == pytest.approx(bandwidth, rel=0.15)
    common = simulate(ina118(gain, minus="0 ac 1"), "ac lin 1 50 50", "v(out)")["v(out)"]
    assert 20 * np.log10(gain / abs(common[0])) == pytest.approx(cmrr_db, abs=1)


def test_the_ina118_has_its_noise():
    def density(ohms):
        analysis = "noise v(out) Vin dec 1 10 1k\nsetplot previous"
        return simulate(ina118(1000, ohms=ohms), analysis, "inoise_spectrum")["inoise_spectrum"]

    assert density(1e-3)[[0, 2]] == pytest.approx([11e-9, 10e-9], rel=0.05)
    thermal = 4 * 1.38e-23 * 300 * 1e6
    amps = np.sqrt(density(1e6) ** 2 - thermal) / 1e6
    # In picoamperes, since approx allows any value an error of 1e-12.
    assert 1e12 * amps[[0, 2]] == pytest.approx([2, 0.3], rel=0.05)


def test_the_ina118_keeps_to_its_ranges():
    def out(plus, minus):
        return simulate(ina118(5, plus, minus, rail=3.3), "op", "v(out)")["v(out)"][0]

    assert out(0.3, 0) == pytest.approx(1.5, abs=0.01)
    assert out(0.3, -0.3) == pytest.approx(3.3 - 1.4, abs=0.01)
    assert out(1.5, 1.4) == pytest.approx(0, abs=0.01)  # Both are within 2 V of the rail.


def test_the_op_amp_has_its_bandwidth_and_noise():
    deck = [*DIODES, "Vin in 0 0 ac 1", "Vp vp 0 3.3", "Vn vn 0 -3.3", "Ef fb 0 out 0 0.01"]
    deck += amplifiers.opamp("u", amplifiers.OPA196, ("in", "fb", "out"), ("vp", "vn"), noisy=True)
    at_corner = simulate(deck, "ac lin 1 25k 25k", "v(out)")["v(out)"][0]
    assert abs(at_corner) == pytest.approx(100 / 2**0.5, rel=0.01)
    found = simulate(deck, "noise v(out) Vin dec 1 1k 10k\nsetplot previous", "inoise_spectrum")
    assert found["inoise_spectrum"] == pytest.approx(15e-9, rel=0.06)


def test_the_noise_target_has_room_for_a_tenth_more_current_noise(monkeypatch):
    noise, usual = amplifiers.INA_CURRENT_NOISE, response.noise_rms(Bench(board()))
    monkeypatch.setattr(amplifiers, "INA_CURRENT_NOISE", replace(noise, white=1.1 * noise.white))
    assert usual < response.noise_rms(Bench(board())) < 2e-6


@pytest.mark.slow
def test_folded_boards_behave_as_separate_ones():
    folded = Bench(board(), 24, "monopolar")
    whole = replace(folded, folded=False)
    assert sum(lead.count for lead in folded.leads) == len(whole.leads) == 24 + 2
    fault = [wearer.Fault("input to rail", ("b0_ch0_in_p", "b0_p3_3va"))]
    assert wearer.currents(folded, fault) == pytest.approx(wearer.currents(whole, fault), rel=0.001)
    assert driver.hum(folded, 1).body_volts == pytest.approx(driver.hum(whole, 1).body_volts, 1e-3)


def test_a_fault_s_current_is_ohm_s_law():
    bench, fault = Bench(board()), wearer.Fault("driver to rail", ("b0_drive", "b0_p3_3va"))
    amps = wearer.currents(bench, [fault], touching="GND")["driver to rail"]
    assert amps == pytest.approx(3.3 / 696e3, rel=0.01)


def test_a_deck_that_cannot_be_solved_is_an_error():
    with pytest.raises(SimulationError):
        simulate(["V1 a 0 1", "V2 a 0 2"], "op", "v(a)")


def test_the_single_channel_amplifier_is_reproduced():
    found = published.single_channel()
    assert found.gain.max() == pytest.approx(1130, rel=0.02)
    assert found.corners()[0] == pytest.approx(106, rel=0.02)


def test_the_eleven_pin_amplifier_is_reproduced():
    found = published.eleven_pin()
    assert found.gain.max() == pytest.approx(498, rel=0.002)
    assert found.corners() == pytest.approx((5.8, 1060), rel=0.01)
