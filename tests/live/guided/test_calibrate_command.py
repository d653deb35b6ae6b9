import json
import os
import select
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

import myomix
from tests.support.device import started
from tests.support.guide import SHORT, Puppet, virtual_device
from tests.support.playing import until

pytestmark = pytest.mark.slow

needs_posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a pty and signals")


@pytest.fixture
def arguments(tmp_path):
    (tmp_path / "short.toml").write_text(SHORT, encoding="utf-8")
    return ["calibrate", "--protocol", tmp_path / "short.toml", "-o", tmp_path / "arm.json"]


class Tripwire(Puppet):
    """Calls `trip` when its sixth movement is cued, which is in the middle of the cued run."""

    trip = None

    def cue(self, name, effort, muscles):
        super().cue(name, effort, muscles)
        if len(self.cued) == 6 and name != "rest":
            self.trip()


def test_the_simulated_arm_in_another_process_from_band_on_to_playing(command, tmp_path):
    with started("virtual", "--fast", "--channels", 8) as virtual:
        port = virtual.stdout.readline().strip()
        files = "-o", tmp_path / "arm.json", "--report", tmp_path / "arm.html"
        outcome = command("calibrate", "--port", port, *files, "--json")
        assert "Scored on the check" in (tmp_path / "arm.html").read_text(encoding="utf-8")
        assert command("pull", "--port", port, "-o", tmp_path / "held.json").code == 0
    result = json.loads(outcome.out)
    assert outcome.code == 0 and result["pushed"] and not result["redone"]
    assert [output["verdict"] for output in result["outputs"]] == ["resolved"] * 4
    assert "fist for 2 s. Close your hand" in outcome.err
    again = tmp_path / "again.json"
    assert command("fit", result["recording"], "--protocol", "quick", "-o", again).code == 0
    assert again.read_text() == (tmp_path / "arm.json").read_text()
    assert again.read_text() == (tmp_path / "held.json").read_text()
    assert 150 <= myomix.Profile.load(again).calibration.reaction_delay_ms <= 400


def test_one_sensor_is_asked_for_one_movement(command, tmp_path):
    with started("virtual", "--fast", "--channels", 1) as virtual:
        port = virtual.stdout.readline().strip()
        outcome = command("calibrate", "--port", port, "-o", tmp_path / "arm.json", "--json")
    (output,) = json.loads(outcome.out)["outputs"]
    assert (output["name"], output["verdict"]) == ("tense", "resolved")


def test_a_fast_run_is_the_same_every_time(command, arguments, tmp_path):
    profiles = []
    for _ in range(2):
        with virtual_device() as virtual:
            assert command(*arguments, "--port", virtual.port, "--force").code == 0
        profiles.append((tmp_path / "arm.json").read_text())
    assert profiles[0] == profiles[1]


@needs_posix
@pytest.mark.parametrize(("name", "code"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_it_resumes_after_a_signal(command, arguments, tmp_path, name, code):
    puppet = Tripwire()
    with virtual_device(puppet) as virtual:
        with started(*arguments, "--port", virtual.port) as child:

            def trip():  # once the disk has caught up with the maxima
                until(lambda: (tmp_path / "arm.part1.bdf").stat().st_size > 8 * 16_000)
                child.send_signal(getattr(signal, name))

            puppet.trip = trip
            _, said = child.communicate(timeout=120)
        assert child.returncode == code and "Traceback" not in said
        assert not (tmp_path / "arm.json").exists()
        outcome = command(*arguments, "--port", virtual.port, "--resume")
    assert outcome.code == 0 and "Maximum effort" not in outcome.err
    assert len(myomix.read(tmp_path / "arm.bdf").cues) == 13


def test_it_resumes_after_unplugging(command, arguments, tmp_path):
    puppet = Tripwire()
    with virtual_device(puppet) as virtual:
        puppet.trip = virtual.stop
        outcome = command(*arguments, "--port", virtual.port)
    assert outcome.code == 3 and "arm.part1.bdf" in outcome.err and "--resume" in outcome.err
    puppet = Puppet()
    with virtual_device(puppet) as virtual:
        assert command(*arguments, "--port", virtual.port, "--resume").code == 0
    assert len(puppet.cued) == 4 + 3


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (["--protocol", "thumbs"], "quick"),
        (["--ignore", "Fist"], "fist is a movement of the protocol that plays"),
        (["--ignore", "rest"], "cannot be named rest"),
        (["--ignore", "a: b"], "is no name"),
        (["--resume"], "no unfinished calibration"),
        (["-o", "arm.bdf"], "arm.json"),
        (["-o", "absent/arm.json"], "does not exist"),
    ],
)
def test_bad_input_is_refused_before_a_device_is_sought(command, arguments, more, words):
    outcome = command(*arguments, *more, "--port", "no-such-port")
    assert outcome.code == 2 and words in outcome.err


@contextmanager
def terminal(*arguments):
    """A command on a pty: its process, a function that awaits text, and the keyboard."""
    import pty

    keyboard, tty = pty.openpty()
    seen = bytearray()

    def expect(text):
        deadline = time.monotonic() + 60
        while (at := seen.find(text.encode())) < 0:
            assert time.monotonic() < deadline, (text, seen[-300:])
            if select.select([keyboard], [], [], 0.1)[0]:
                seen.extend(os.read(keyboard, 65536))
        del seen[: at + len(text.encode())]

    line = [sys.executable, "-m", "myomix", *map(str, arguments)]
    environment = os.environ | {"TERM": "xterm", "PYTHONIOENCODING": "utf-8"}
    with subprocess.Popen(line, stdin=tty, stdout=tty, stderr=tty, env=environment) as child:
        try:
            yield child, expect, keyboard
        finally:
            child.kill()
            os.close(tty)
            os.close(keyboard)


@needs_posix
def test_a_terminal_shows_cues_and_takes_keys(arguments):
    import termios

    puppet = Tripwire()
    with (
        virtual_device(puppet) as virtual,
        terminal(*arguments, "--port", virtual.port) as (child, expect, keyboard),
    ):
        puppet.trip = lambda: os.write(keyboard, b"R")
        for key in (b"c", b"\n"):
            expect("Contact is good on 4 of 4 channels.")
            expect("Enter begins")
            os.write(keyboard, key)
        for text in ("FIST", "<b>hand</b> [bold]now.", "EMG", "═", "as you asked", "myomix play"):
            expect(text)
        assert child.wait(60) == 0
        assert termios.tcgetattr(keyboard)[3] & termios.ECHO
