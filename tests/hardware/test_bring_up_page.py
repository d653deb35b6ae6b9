"""The pages' commands, on the firmware's C and the chips' models, fed by the simulated circuits."""

import json
import re
import shlex

import numpy as np
import pytest
from scipy import signal
from scipy.io import wavfile

from hwdesign.circuit.board import board
from hwdesign.circuit.breadboard import breadboard
from hwdesign.spice import bench as circuit, bring_up, tables
from hwdesign.spice.ngspice import simulate
from hwdesign.spice.response import EMG_BAND, FS
from myomix import Device
from myomix.cli.commands import sensors as sensors_command
from tests.support.bench import Bench
from tests.support.spice import needs_ngspice

pytestmark = needs_ngspice


def page(name):
    return (tables.DOCS / name).read_text(encoding="utf-8")


def commands_of(name):
    """In order. `flash` has its own tests, since it needs a bootloader."""
    lines = re.findall(r"(?m)^myomix (?!flash)(.*)$", page(name))
    return [shlex.split(line, comments=True) for line in lines]


def noise_of(report):
    return [channel["noise"] for check in report["checks"] for channel in check["channels"]]


def inputs(found, sweep_volts):
    """Counts of the 8 channels, and codes of the 4 auxiliary inputs."""
    hertz = np.fft.rfftfreq(len(sweep_volts), 1 / FS)
    gain = np.interp(hertz, found.sweep.hertz, found.sweep.gain) * bring_up.attenuation(board())
    pin = np.fft.irfft(np.fft.rfft(sweep_volts) * gain, len(sweep_volts))
    spread = found.noise_volts * found.gain * np.sqrt(FS / 2 / np.ptp(EMG_BAND))
    pins = pin[:, None] + np.random.default_rng(0).normal(0, spread, (len(pin), 8))
    aux = np.full((len(pin), 4), found.volts["AUX0"])
    aux[:, 3] = found.volts["AUX3"] + sweep_volts
    return np.rint(np.c_[pins / 1.2 * 2**23, aux / 3.3 * 4095])


@pytest.mark.slow
def test_the_bring_up_gives_its_expected_readings(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sensors_command, "ask", lambda question: "")
    found = bring_up.readings(board())
    configure, self_test, wav, record, sweep, at_rest, gain = commands_of("bring-up.md")
    assert at_rest == self_test
    with Bench(ads=1) as bench:

        def run(line):
            done = command(*line, "--port", bench.port, "--json")
            assert done.code == 0, done.err
            return json.loads(done.out)

        run(configure)
        bench.background = inputs(found, np.zeros(FS))
        assert noise_of(run(self_test)) == pytest.approx([1e6 * found.noise_volts] * 8, rel=0.1)
        assert command(*wav).code == 0
        fs, tone = wavfile.read("sweep.wav")
        volts = signal.resample_poly(0.5 * tone / tone.max(), FS, fs)
        with bench.lock:
            bench.background = inputs(found, np.pad(volts, (0, 5 * FS)))
        run(record)
        for channel in run(sweep)["channels"]:
            corners = channel["low_hz"], channel["high_hz"]
            assert corners == pytest.approx(found.sweep.corners(), rel=0.1)
        with Device(bench.port) as device:
            assert device.front_end().amplifier_gain == pytest.approx([found.gain] * 8, rel=0.002)
        assert run(gain)["setting"] == [8] * 8  # The most that keeps 0.5 mV in half the range.


@pytest.mark.slow
def test_the_breadboard_gives_its_expected_readings(command):
    def volts(supply):
        joined = circuit.Bench(breadboard(), contact=circuit.SHORT, supply=supply)
        found = simulate(joined.deck(), "op", "v(b0_mid)", circuit.OUTPUT)
        assert found["v(b0_mid)"][0] == pytest.approx(supply / 2, abs=0.02)
        return found[circuit.OUTPUT][0]

    # The model has the second stage's greatest offset, which a real one may have in either sign.
    assert "| 1.1 to 1.9 V." in page("breadboard.md")
    assert 1.1 < 2 * 0.3 * 4.75 - volts(4.75) < volts(5.25) < 1.9

    configure, self_test = commands_of("breadboard.md")
    with Bench(max_timer_hz=10_000) as bench:
        assert command(*configure, "--port", bench.port).code == 0
        codes = np.random.default_rng(0).normal(volts(5) / 3.3 * 4096, 1.5, (FS, 1))
        bench.background = np.rint(codes)
        done = command(*self_test, "--port", bench.port, "--json")
    assert (done.code, 2 < noise_of(json.loads(done.out))[0] < 5) == (0, True)
