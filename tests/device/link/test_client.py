"""`Device` on a real port."""

import errno
import os
import random
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest

import myomix
from myomix import Device, DeviceError, InputError, MyomixWarning
from myomix._base.native import lib
from myomix.core.notes import collect
from myomix.device import FrontEnd, VirtualDevice, connection, settings, stream
from myomix.device.link import ports
from myomix.device.link.wire import Decoder, frame
from tests.support.device import COUNTS, RECORDING, Rig, board, drain, events_of, held_after, raw_of
from tests.support.playing import profile_of

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")


@pytest.fixture
def impatient(monkeypatch):
    """For devices that never answer, so that no load can change the outcome."""
    monkeypatch.setattr(connection, "_HELLO_S", (0.3,))


def until_a_note(running):
    chunks = []
    while not held_after(events_of(chunks)):
        chunks.append(next(running))
    return chunks


def test_other_threads_push_and_ask_while_a_stream_loses_nothing():
    other = profile_of(("x", "y", "z"))
    with (
        VirtualDevice(RECORDING, fast=True, loop=True) as virtual,
        Device(virtual.port) as device,
        ThreadPoolExecutor(3) as pool,
    ):
        device.push(profile_of())
        running = device.stream(raw=True)
        chunks = until_a_note(running)
        reading = pool.submit(list, running)
        asking = pool.submit(lambda: [device.status().channels for _ in range(10)])
        device.push(other)
        assert asking.result() == [3] * 10 and device.active_profile() == other
        running.stop()
        chunks += reading.result()
    raw = raw_of(chunks)
    assert np.array_equal(raw, np.resize(COUNTS, raw.shape)) and events_of(chunks)
    assert sum(chunk.profile_changed for chunk in chunks) == 1
    assert not held_after(events_of(chunks)) and not any(c.lost_packets for c in chunks)


def test_the_streaming_thread_itself_can_ask():
    with VirtualDevice(RECORDING, fast=True) as virtual, Device(virtual.port) as device:
        device.push(profile_of())
        chunks = [chunk for chunk in device.stream(raw=True, levels=False) if device.status()]
    assert np.array_equal(raw_of(chunks), COUNTS)
    assert len(events_of(chunks)) == 6 and not any(len(c.report.rows) for c in chunks)


@pytest.mark.slow
@pytest.mark.parametrize("socket", [False, True])
def test_unplugging_ends_the_notes_and_then_raises(socket):
    with VirtualDevice(RECORDING, loop=True, socket=socket) as virtual:
        device = Device(virtual.port)
        device.push(profile_of())
        running = device.stream()
        chunks = until_a_note(running)
    with device, pytest.raises(DeviceError, match="was lost"):
        chunks.extend(running)
    assert not held_after(events_of(chunks))


@pytest.mark.parametrize("how", ["finish", "stop", "close", "restart"])
def test_every_way_of_ending_a_stream_ends_its_notes(how):
    with board(Rig().engine, counts=COUNTS) as port, Device(port) as device:
        running = device.stream()
        events = events_of(until_a_note(running))
        if how == "finish":
            events += [event for report in running.finish() for event in report.events.tolist()]
        else:
            {"stop": running.stop, "close": device.close, "restart": device.stream}[how]()
        assert not held_after(events + events_of(running))


@pytest.mark.slow
def test_a_board_that_restarts_is_a_fault_and_not_the_end_of_a_replay():
    class Restarting:
        engine = Rig().engine

        def __getattr__(self, name):
            return getattr(self.engine, name)

    shell = Restarting()
    with board(shell, counts=COUNTS) as port, Device(port) as device:
        running = device.stream(raw=True)
        chunks = until_a_note(running)
        old, shell.engine = shell.engine, Rig().engine
        with pytest.raises(DeviceError, match="restarted"):
            chunks.extend(running)
    assert not held_after(events_of(chunks)) and len(raw_of(chunks)) <= old.status.next_sample


@pytest.mark.slow
def test_a_board_that_falls_silent_is_a_lost_link(monkeypatch):
    line = SimpleNamespace(is_cut=False)
    plugged = board(Rig().engine, counts=COUNTS, outgoing=lambda data: b"" if line.is_cut else data)
    with plugged as port, Device(port) as device:
        running = device.stream()
        chunks = until_a_note(running)
        line.is_cut = True
        monkeypatch.setattr(connection, "_REPLY_S", (0.05,))
        with pytest.raises(DeviceError, match="was lost"):
            chunks.extend(running)
    assert not held_after(events_of(chunks))


@pytest.mark.slow
def test_a_replay_ends_even_if_the_notice_of_its_end_is_lost():
    engine = Rig(traits=lib.MX_REPLAYS).engine

    def lose_the_end(data):
        if engine.status.next_sample == 800:
            engine.finish()
            drain(engine)
        return data

    with board(engine, counts=COUNTS, outgoing=lose_the_end) as port, Device(port) as device:
        chunks = list(device.stream(raw=True))
    assert np.array_equal(raw_of(chunks), COUNTS[:800])
    assert len(events_of(chunks)) == 4 and not held_after(events_of(chunks))


def test_a_board_that_takes_no_samples_is_a_fault(monkeypatch):
    monkeypatch.setattr(stream, "_QUIET_S", 0)
    monkeypatch.setattr(stream, "_STALLED_S", 0)
    with (
        board(Rig().engine) as port,
        Device(port) as device,
        pytest.raises(DeviceError, match="takes no samples"),
    ):
        list(device.stream())


def test_a_push_survives_a_lost_request_and_a_lost_acknowledgement(monkeypatch):
    monkeypatch.setattr("myomix.device.client._STORE_S", (0.2, 30))
    monkeypatch.setattr(connection, "_REPLY_S", (0.2, 30))
    engine, profile, lost = Rig().engine, profile_of(("x", "y", "z")), set()

    def lose_once(what, condition):
        def channel(data):
            if what in lost or not condition(data):
                return data
            lost.add(what)
            return b""

        return channel

    with (
        board(
            engine,
            incoming=lose_once("piece", lambda data: len(data) > 500),
            outgoing=lose_once("reply", lambda _: engine.status.activations == 2),
        ) as port,
        Device(port) as device,
    ):
        device.push(profile)
    assert lost == {"piece", "reply"} and engine.status.activations == 2
    pushed = settings.build(profile, further=settings.scale_section(engine.status.board))
    assert engine.status.settings_crc == settings.crc_of(pushed)


def test_a_noisy_line_gives_gaps_and_never_a_wrong_sample():
    noise = random.Random(1)

    def damage(data):
        if len(data) < 400:
            return data
        at = noise.randrange(len(data))
        return data[:at] + noise.randbytes(noise.randrange(9)) + data[at + noise.randrange(9) :]

    with board(Rig().engine, counts=COUNTS, outgoing=damage) as port, Device(port) as device:
        running, chunks = device.stream(raw=True), []
        while not chunks or chunks[-1].first_sample < 4000:
            chunks += islice(running, 1)
    raw = raw_of(chunks)
    arrived = raw[:, 0] != lib.MX_MISSING
    assert 0.5 < arrived.mean() < 1
    assert np.array_equal(raw[arrived], np.resize(COUNTS, raw.shape)[arrived])


def test_a_profile_is_scaled_to_a_board_s_own_converter():
    profile = profile_of().model_copy(update={"unit": "mV", "scale": 0.001})
    engine = Rig(unit="uV").engine
    engine.set_scale(0.25)
    with board(engine, counts=4 * COUNTS) as port, Device(port) as device:
        device.push(profile)
        running, reports = device.stream(), []
        while sum(len(report.rows) for report in reports) < 150:
            reports.append(next(running).report)
    got = collect(reports, profile.names, profile.fs).levels[:150]
    wanted = myomix.run(profile, myomix.Recording(COUNTS, 1000, unit="uV")).levels[:150]
    assert wanted.max() > 0.5 and np.allclose(got, wanted, atol=0.002)


def test_units_that_cannot_be_converted_get_a_warning():
    with (
        board(Rig(unit="uV").engine) as port,
        Device(port) as device,
        pytest.warns(MyomixWarning, match="in uV and the profile in count"),
    ):
        device.push(profile_of())


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        (profile_of(("a", "b")), "for 2 channels, but the device has 3 channels"),
        (profile_of(fs=2000), "rate of 2000 Hz, but the device has a sampling rate of 1000 Hz"),
    ],
)
def test_a_profile_for_another_device_is_refused_by_name(profile, message):
    with board(Rig().engine) as port, Device(port) as device:
        with pytest.raises(InputError, match=message):
            device.push(profile)
        assert device.pull() == profile_of()


def test_what_a_device_gives_has_a_repr_that_fits_a_screen():
    wide = FrontEnd("ads131m08", 64, 2000, aux=8, amplifier_gain=tuple(range(100, 164)))
    with VirtualDevice(RECORDING, fast=True) as virtual, Device(virtual.port) as device:
        chunk = max(device.stream(raw=True), key=lambda chunk: len(chunk.report.rows))
    assert len(chunk.report.rows) > 1 and f"from sample {chunk.first_sample}," in repr(chunk)
    assert max(len(repr(each)) for each in (wide, chunk, chunk.status)) < 400


def test_a_front_end_takes_one_gain_for_all_channels_but_the_named_ones():
    end = FrontEnd("ads131m08", 8, 2000).changed(gain={2: 16}).changed(gain={1: 8, None: 4})
    assert end.gain == (4, 8, 4, 4, 4, 4, 4, 4)
    assert "converter 0=4,1=8,2-7=4" in end.describe()
    with pytest.raises(InputError, match="`fs=` cannot be 1000 with `converter='ads131m08'`"):
        end.changed(fs=1000)


def test_another_link_version_is_named():
    def newer(data):
        [packet] = Decoder().feed(data)
        return frame(packet._replace(payload=(2).to_bytes(4, "little")))

    with (
        board(Rig().engine, outgoing=newer) as port,
        pytest.raises(DeviceError, match=r"link version 2.*Update myomix"),
    ):
        Device(port)


@pytest.mark.slow
def test_a_silent_port_and_an_echo_are_told_apart(impatient):
    with (
        board(Rig().engine, incoming=lambda _: b"") as port,
        pytest.raises(DeviceError, match="does not answer"),
    ):
        Device(port)
    with pytest.raises(DeviceError, match="not a myomix device"):
        Device("loop://")


@posix
def test_ports_that_cannot_be_opened(tmp_path, monkeypatch):
    with pytest.raises(DeviceError, match=r"no device on.*leave out `port=`"):
        Device(str(tmp_path / "ttyACM0"))
    (tmp_path / "file").touch()
    with pytest.raises(DeviceError, match="cannot be opened as a serial port"):
        Device(str(tmp_path / "file"))
    with pytest.raises(InputError, match="is not a port"):
        Device("usb://teensy")
    with board(Rig().engine) as port, Device(port), pytest.raises(DeviceError, match="is busy"):
        Device(port)

    def deny(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as patch, pytest.raises(DeviceError, match="dialout"):
        patch.setattr(os, "open", deny)
        Device(str(tmp_path / "file"))


def test_a_board_is_found_by_its_usb_id(monkeypatch):
    plugged = [SimpleNamespace(device="modem", vid=None, pid=None)]
    monkeypatch.setattr(ports.list_ports, "comports", lambda: plugged)
    with pytest.raises(DeviceError, match="No device was found"):
        Device()
    with board(Rig().engine) as port:
        plugged.append(SimpleNamespace(device=port, vid=0xF055, pid=0x9802))
        with Device() as device:
            assert device.port == port
    plugged.append(SimpleNamespace(device="other arm", vid=0x16C0, pid=0x0489))
    with pytest.raises(DeviceError, match=r"other arm.*Choose one"):
        Device()
