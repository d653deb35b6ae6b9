import numpy as np
import pytest

from myomix import Device, InputError, Protocol
from myomix._base.native import lib
from myomix.device import VirtualDevice
from myomix.device.link.cues import pack_cue, unpack_cue
from myomix.device.link.wire import pack, unpack
from myomix.simulation.arm import Arm
from myomix.simulation.following import Follower
from tests.support.device import RECORDING, Rig


def test_a_cue_is_stamped_and_handed_over_once():
    rig = Rig()
    rig.engine.feed(np.zeros((7, 3), np.int32))
    reply = rig.ask(lib.MX_CUE, pack_cue("Daumen ü", 0.3, 500, {"FPL": 1, "EPL": 0.5}))
    assert unpack("mx_status", reply.payload).next_sample == 7
    assert unpack_cue(rig.engine.take_cue()) == ("Daumen ü", 0.3, {"FPL": 1, "EPL": 0.5})
    assert rig.engine.take_cue() is None
    assert rig.ask(lib.MX_CUE, b"short").type == lib.MX_REFUSED
    rig.ask(lib.MX_HELLO, pack("mx_hello", link_version=1))
    assert unpack_cue(rig.engine.take_cue())[0] == ""


def test_muscles_that_do_not_fit_are_left_out_whole():
    muscles = {f"muscle number {index}": 0.75 for index in range(16)}
    _, _, sent = unpack_cue(unpack("mx_cue", pack_cue("grip", 1, 0, muscles)))
    assert 8 < len(sent) < 16 and sent.items() <= muscles.items()


def test_a_fast_device_waits_for_each_cue_and_runs_free_after_them():
    with VirtualDevice(RECORDING, fast=True, loop=True) as virtual, Device(virtual.port) as device:
        device.cue("rest")
        with device.stream(raw=True, levels=False, events=False) as stream:
            received = 0
            for length in (333, 1001, 2):
                assert device.cue("fist", 0.5, length) - stream.origin == received
                wanted = received + length
                while received < wanted:
                    received += len(next(stream).raw)
                assert received == wanted
        with device.stream(raw=True, levels=False, events=False) as stream:
            assert len(next(stream).raw)


def test_firmware_that_refuses_cues_still_stamps_them(monkeypatch):
    monkeypatch.setattr("myomix.device.client.pack_cue", lambda *_: b"")
    with VirtualDevice(RECORDING, fast=True) as virtual, Device(virtual.port) as device:
        list(device.stream(raw=True))
        assert device.cue("fist") == RECORDING.samples


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "muscles"), [("fist", {}), ("curl", {"FDS": 1, "tail": 1}), ("live long", {})]
)
def test_the_wearer_follows_any_movement_after_a_human_delay(name, muscles):
    wearer = Follower(Arm(4, hum_uv=0))
    wearer.cue(name, 0.5, muscles)
    steps = np.diff(wearer.read(1000)[0], axis=0)
    assert steps[500:].std() > 3 * steps[:190].std()


def test_sensors_need_movements_that_the_arm_knows():
    sensor, movement = {"name": "cell", "kind": "force"}, {"name": "wiggle"}
    with pytest.raises(InputError, match="wiggle"):
        Follower(Arm(4), Protocol.checked({"sensor": [sensor], "movement": [movement]}))
