"""`myomix flash` on real MicroPython under QEMU. Only the loader is a stand-in."""

import json

import pytest

from myomix import Device
from myomix.device.flashing import micropython, survey
from myomix.device.flashing.backup import Backup
from tests.support.flashing import Desk, hex_image
from tests.support.micropython import PROFILE, SENSORS, prepare

SCRIPT = b"def on_event(output, velocity):\n    pass\n"
EVERY_BYTE = bytes(range(256))


@pytest.fixture
def desk(micropython_elf, tmp_path, monkeypatch):
    with Desk(tmp_path, monkeypatch) as made:
        yield made


@pytest.mark.slow
def test_a_bare_micropython_only_gets_files(power_up, desk, command, monkeypatch):
    board = power_up(b"")
    monkeypatch.setattr(survey, "_HELLO_S", (0.2,))
    done = json.loads(command("flash", "--port", board.port, "--json").out)
    assert (done["board"], done["shell"], done["wrote_image"]) == ("teensy40", "micropython", False)
    with Device(board.port) as device:
        assert device.status().name == "Teensy 4.0 MicroPython"


@pytest.mark.slow
def test_a_new_image_loses_no_setting_and_no_file(power_up, desk, command):
    board = power_up()
    prepare(board, SENSORS, PROFILE)
    with micropython.raw_repl(board.port) as repl:
        repl.fs_writefile("/flash/script.py", SCRIPT)
        repl.fs_writefile("/flash/lib/mine.bin", EVERY_BYTE)

    def erase():
        with micropython.raw_repl(board.port) as repl:
            repl.exec(survey._WALK + "for name in list(walk('')): os.remove('/flash/' + name)")

    desk.comes_back = erase
    (desk.work / "new.hex").write_text(hex_image("teensy40"))
    done = command("flash", "--port", board.port, "--image", "new.hex")
    assert done.code == 0, done.err
    assert "other files (1)" in done.err
    assert desk.loader_calls == ["--mcu=TEENSY40"]
    assert Backup.load(desk.backups[0]).files["lib/mine.bin"] == EVERY_BYTE
    with Device(board.port) as device:
        assert (device.front_end(), device.pull()) == (SENSORS, PROFILE)
    assert survey.read_files(board.port)["script.py"] == SCRIPT
