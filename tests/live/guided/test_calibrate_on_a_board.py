"""`myomix calibrate` against the board's own C and the chips' models, worn by the simulated arm."""

import json
from contextlib import contextmanager

import numpy as np
import pytest
from scipy.signal import lfilter

import myomix
from myomix import Device, Protocol
from myomix.device import FrontEnd
from myomix.device.auxiliary.sensors import AuxSensor
from myomix.formats import read_aux
from myomix.simulation.arm import Arm
from myomix.simulation.following import Follower
from tests.support.bench import free

pytestmark = pytest.mark.slow

NAMES = ("flex", "extend")
PROTOCOL = """
version = 1
rounds = 3
hold_s = 1.5
rest_s = 1
baseline_s = 1.5
maximum_s = 1.5
effort_percent = 40
band_percent = 25
movement = [
    { name = "flex", timing = { wrist = "rises" } },
    { name = "extend", timing = { wrist = "falls" } },
]
sensor = [{ name = "wrist", kind = "force" }]
"""
CELL = AuxSensor("force", 1.65, (-1 / 0.012,) * 2)  # wired backwards
BOARDS = {
    "ads131m08": FrontEnd(
        "ads131m08", 8, 2000, aux=1, gain=(1, 2) * 4, amplifier_gain=(10,) * 8, sensors=(CELL,)
    ),
    "adc": FrontEnd("adc", 4, 1000, aux=1, amplifier_gain=(500,) * 4, sensors=(CELL,)),
    "envelope": FrontEnd(
        "adc", 4, 1000, "envelope", 1, amplifier_gain=(2000,) * 4, sensors=(CELL,)
    ),
}
LATE_S = 0.03  # A board waits for no cue.


class Wearer:
    """Keeps the microvolts and newtons that it has put on the board's pins."""

    def __init__(self, bench, front_end, protocol):
        self._bench, self._end = bench, front_end
        # Sensor modules for the Teensy's ADC are bipolar, and block the electrodes' offsets.
        module = {} if front_end.chips else {"bipolar": True, "offset_uv": 0, "hum_uv": 5}
        self._arm = Follower(Arm(front_end.channels, front_end.fs, **module), protocol)
        self._envelope = np.zeros((1, front_end.channels))
        self.made, self.before_cue, self.cell = [], lambda name: None, lambda volts: 3.3 - volts

    def do(self, name, effort, samples):
        self._arm.cue(name, effort, {})
        emg, volts = self._arm.read(samples)
        self.made.append(np.c_[emg, (volts - 1.65) / 0.012])
        pins = emg * self._end.amplifier_gain / 1e6
        if self._end.signal == "envelope":
            pins, self._envelope = lfilter([0.03], [1, -0.97], np.abs(pins), 0, self._envelope)
        elif not self._end.chips:
            pins += 1.65
        inputs = pins / 1.2 * 2**23 if self._end.chips else codes(pins)
        self._bench.play(np.rint(np.c_[inputs, codes(self.cell(volts))]))


def codes(volts):
    return np.clip(volts / 3.3 * 4096, 0, 4095)


@pytest.fixture
def worn(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wrist.toml").write_text(PROTOCOL)
    stamp = Device.cue

    @contextmanager
    def wear(front_end):
        def cue(device, name, effort=0, samples=0, muscles=None):
            wearer.before_cue(name)
            shown = stamp(device, name, effort, samples, muscles)
            wearer.do(name, effort, samples + round(LATE_S * front_end.fs))
            return shown

        with free(front_end) as bench:
            wearer = Wearer(bench, front_end, Protocol.load("wrist.toml"))
            monkeypatch.setattr(Device, "cue", cue)
            yield bench, wearer

    return wear


def calibrate(command, bench, *more):
    options = "--protocol", "wrist.toml", "--port", bench.port, "--json"
    return command("calibrate", "-o", "arm.json", *options, *more)


def assert_plays_alone(bench, wearer, fs):
    """After a restart and with no host, each movement sends one MIDI note, which is its own."""
    bench.power_up()
    wearer.do("rest", 0, 2 * fs)
    played = []
    for name in NAMES * 2:
        before = len(bench.midi)
        wearer.do(name, 0.4, fs)
        wearer.do("rest", 0, fs)
        messages = np.reshape(list(bench.midi[before:]), (-1, 3))
        played.append([key for kind, key, size in messages if kind >> 4 == 9 and size])
    assert played[:2] == played[2:] and played[0] != played[1]
    assert [len(keys) for keys in played] == [1] * 4


@pytest.mark.parametrize("kind", BOARDS)
def test_from_the_contact_check_to_playing(command, worn, kind):
    with worn(BOARDS[kind]) as (bench, wearer):
        done = calibrate(command, bench)
        assert done.code == 0, done.err
        result = json.loads(done.out)
        assert result["pushed"] and not result["poor_contact"]
        assert "Warning" not in done.err and "The sensor" not in done.err
        assert [output["verdict"] for output in result["outputs"]] == ["resolved"] * 2
        assert_plays_alone(bench, wearer, BOARDS[kind].fs)
        with Device(bench.port) as device:
            assert device.pull() == myomix.Profile.load("arm.json")


def test_its_recordings_are_in_microvolts_and_newtons_like_those_of_record(command, worn):
    with worn(BOARDS["ads131m08"]) as (bench, wearer):
        assert calibrate(command, bench).code == 0
        bench.background = np.zeros((50, 9))
        assert (
            command("record", "-o", "take.bdf", "--duration", 0.1, "--port", bench.port).code == 0
        )
    for read, unit in ((myomix.read, "uV"), (read_aux, "N")):
        files = [read(f"{name}.bdf") for name in ("take", "arm", "arm.check", "arm.maximum")]
        assert {(file.unit, file.step) for file in files} == {(unit, files[0].step)}
    first = wearer.made[3]  # after the contact check, and the two streams' opening cues
    saved = np.c_[myomix.read("arm.maximum.bdf").emg, read_aux("arm.maximum.bdf").emg]
    assert saved[: len(first)] == pytest.approx(first, abs=0.1)
    assert saved[:, -1].max() == pytest.approx(np.vstack(wearer.made)[:, -1].max(), abs=0.1)


def test_a_restart_of_the_board_is_resumed(command, worn):
    with worn(BOARDS["adc"]) as (bench, wearer):
        wearer.before_cue = lambda _: len(wearer.made) == 14 and bench.power_up()
        broken = calibrate(command, bench)
        assert broken.code == 3 and "--resume" in broken.err
        assert command("sensors", "clear", "--input", 0, "--port", bench.port).code == 0
        refused = calibrate(command, bench, "--resume")
        assert refused.code == 2 and "in N, and the device now in V" in refused.err
        with Device(bench.port) as device:
            device.configure(BOARDS["adc"])
        resumed = calibrate(command, bench, "--resume")
        assert resumed.code == 0 and "Maximum effort" not in resumed.err
        assert "Keeping" not in resumed.err  # The earlier maxima still scale the force.
        assert_plays_alone(bench, wearer, 1000)


def test_a_sensor_that_flickers_by_one_code_has_not_moved(command, worn):
    with worn(BOARDS["adc"]) as (bench, wearer):
        wearer.cell = lambda volts: 1.65 + 3.3 / 4096 * (np.abs(volts - 1.65) > 0.1)
        done = calibrate(command, bench)
    assert done.err.count("The sensor wrist did not move") == 2 and "the force was" not in done.err
