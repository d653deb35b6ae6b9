import json

import numpy as np
import pytest

import myomix
from myomix import Device, InputError, Protocol
from myomix.cli import main
from myomix.device import VirtualDevice
from myomix.formats import read_aux
from myomix.live.guided.plan import plan
from myomix.live.guided.session import GuidedCalibration
from myomix.simulation.subject import Subject
from tests.support.guide import FS, Puppet, Script, short_protocol, virtual_device

SHORT = """
outputs = "none"
baseline_s = 1
rest_s = 1
maximum_s = 1
maximum_rounds = 2
recovery_s = 2
hold_s = 30
effort_percent = 50
band_percent = 10
stop_after_s = 1
[[sensor]]
name = "cell"
kind = "force"
[[movement]]
name = "fist"
timing = { cell = "falls" }
"""


class Tiring(Puppet):
    """Its second maximum is weak, and its hold follows `course`: rows of seconds and share."""

    def __init__(self, course, inputs):
        super().__init__(inputs=inputs)
        self._course, self._last, self._maxima, self._held = course, None, [0.6, 1], 0

    def cue(self, name, effort, muscles):
        if (name, effort) != self._last:
            self._last, self._held = (name, effort), 0
            super().cue(name, self._maxima.pop() if effort == 1 else effort, muscles)

    def read(self, samples):
        if self._last == ("fist", 0.5):
            self._held += samples / FS
            self._now[0] = next(share for until_s, share in self._course if self._held < until_s)
        return super().read(samples)


def record(folder, course, inputs=1):
    guide, protocol = Script(), short_protocol(folder, "version = 1" + SHORT)
    with virtual_device(Tiring(course, inputs)) as virtual, Device(virtual.port) as device:
        session = GuidedCalibration(device, protocol, folder / "hold.bdf", guide)
        assert session.run() is None
    return session, guide.news, myomix.read(folder / "hold.bdf")


def test_the_shipped_protocol_has_the_study_s_times():
    protocol = Protocol.load("endurance")
    lengths = [epoch.length_s for step in plan(protocol)[1:5] for epoch in step.epochs]
    assert lengths == [10, 120, 10, 120, 10, 120, 1080]
    assert protocol.target(protocol.movement[0]) == (0.45, 0.55)


@pytest.mark.slow
@pytest.mark.parametrize("inputs", [1, 0], ids=["force", "emg"])
def test_a_dip_is_forgiven_and_a_lasting_fall_ends_the_hold(tmp_path, inputs):
    course = [(2, 0.5), (2.5, 0.2), (5, 0.5), (np.inf, 0.3)]
    session, news, recording = record(tmp_path, course, inputs)
    assert [cue.name for cue in recording.cues] == ["rest", "fist", "rest"]
    assert recording.cues[1].duration_s == pytest.approx(6.2, abs=0.5)
    assert recording.duration_s < 9
    assert news[-1].startswith("Held for 4.")
    assert not session.redone
    assert sorted(path.name for path in tmp_path.glob("hold*")) == ["hold.bdf", "hold.maximum.bdf"]


@pytest.mark.slow
def test_a_hold_that_never_reaches_the_band_is_asked_for_again(tmp_path):
    session, news, _ = record(tmp_path, [(np.inf, 0.3)])
    assert session.redone == ["fist"]
    assert "never reached" in news[-1]


def test_a_stop_rule_needs_a_band(tmp_path):
    with pytest.raises(InputError, match="stop_after_s needs"):
        short_protocol(tmp_path, "version = 1" + SHORT.replace("effort_percent = 50", ""))


@pytest.mark.slow
def test_the_command_records_a_simulated_wearer_until_it_gives_up(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("myomix.simulation.subject.ENDURANCE_S", 8)
    text = 'version = 1\nbased_on = "endurance"\n'
    text += "maximum_rounds = 1\nmaximum_s = 1.5\nmaximum_rest_s = 1\n"
    protocol = short_protocol(tmp_path, text + "recovery_s = 1\nrest_s = 1\nbaseline_s = 1")
    wearer = Subject.wearing(protocol, 11, 1000, protocol.montage)
    idle, aux = wearer.practice()
    command = ["calibrate", "--protocol", str(tmp_path / "short.toml"), "--yes", "--json", "-o"]
    with VirtualDevice(idle, fast=True, loop=True, aux=aux, wearer=wearer) as virtual:
        for name, status in (("hold.json", 2), ("hold.bdf", 0), ("hold.bdf", 2)):
            with pytest.raises(SystemExit) as ended:
                main([*command, str(tmp_path / name), "--port", virtual.port])
            assert ended.value.code == status
    path = json.loads(capsys.readouterr().out)["recording"]
    assert myomix.read(path).cues[1].duration_s == pytest.approx(8 + 3, abs=1)
    assert read_aux(path).samples == myomix.read(path).samples
