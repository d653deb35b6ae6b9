import socket
import sys

import pytest

from myomix import Device
from myomix.device.flashing import micropython
from myomix.device.flashing.micropython import install, read_script, shipped_files
from myomix.errors import DeviceError, InputError, MyomixWarning
from tests.support.micropython import CTRL_C, PROFILE, SENSORS, Terminal, prepare


def evaluate(board, *lines):
    with Terminal(board) as terminal:
        terminal.type(CTRL_C)
        return [terminal.type(line.encode() + b"\r").splitlines()[-2] for line in lines][-1]


def listing(board):
    return evaluate(board, "import os", "sorted(os.listdir() + os.listdir('lib/myomix'))")


@pytest.mark.slow
def test_installing_over_a_playing_board_keeps_its_profile_and_the_users_own_files(power_up):
    board = power_up()
    prepare(board, SENSORS, PROFILE)
    write = "f = open({!r}, 'w'); f.write({!r}); f.close()".format
    evaluate(board, write("main.py", "x = 1"), write("main.py.old", "x = 0"))
    with pytest.warns(MyomixWarning, match=r"kept there as main\.py\.old\.old"):
        install(board.port)
    board.settle()
    with Device(board.port) as device:
        assert device.status().name == "Teensy 4.0 MicroPython"
        assert device.pull() == PROFILE
    both = "[open(name).read() for name in ('main.py.old', 'main.py.old.old')]"
    assert evaluate(board, both) == "['x = 0', 'x = 1']"


@pytest.mark.slow
def test_a_script_that_does_not_compile_changes_nothing(power_up, tmp_path):
    board = power_up()
    board.settle()
    before = listing(board)
    (tmp_path / "mine.py").write_text("x = 1\ndef on_event(:\n")
    with pytest.raises(InputError, match=r"mine\.py, line 2: SyntaxError"):
        install(board.port, script=tmp_path / "mine.py")
    board.settle()
    assert listing(board) == before


@pytest.mark.slow
def test_a_full_board_keeps_what_it_had(power_up, tmp_path):
    board = power_up()
    board.settle()
    fill = "f.write(bytes(4096)) and f.flush() for _ in range(os.statvfs('')[3] - 3)"
    evaluate(board, "import os; f = open('big', 'wb')", f"any({fill}); f.close()")
    before = listing(board)
    (tmp_path / "mine.py").write_text("#" * 30000)
    with pytest.raises(DeviceError, match="could not store the files"):
        install(board.port, script=tmp_path / "mine.py")
    board.settle()
    assert listing(board) == before


@pytest.mark.slow
def test_a_micropython_that_cannot_load_the_module_is_refused(power_up, monkeypatch):
    monkeypatch.setattr(micropython, "MODULE_FORMAT", 8710)
    with pytest.raises(DeviceError, match=r"MicroPython 1\.25\.0 .* cannot load"):
        install(power_up(b"").port)


@pytest.mark.slow
def test_a_port_with_no_micropython_is_named(monkeypatch):
    monkeypatch.setattr(micropython, "_ANSWER_S", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        port = f"socket://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(DeviceError, match="MicroPython does not answer"):
            install(port)
    with pytest.raises(DeviceError, match="There is no device"):
        install(port)


def test_a_missing_mpremote_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "mpremote.transport", None)
    with pytest.raises(InputError, match="pip install mpremote"):
        install("unused")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_scripts_are_read_as_editors_save_them(encoding, tmp_path):
    (tmp_path / "mine.py").write_bytes("print('µ')\r\n".encode(encoding))
    assert read_script(tmp_path / "mine.py") == "print('µ')\r\n".encode()


@pytest.mark.parametrize(
    ("data", "message"),
    [(b"'\xb5'", "not UTF-8"), (b"M\x06\0", "not UTF-8"), (b"#" * 70000, "over"), (None, "read")],
    ids=["latin-1", "binary", "long", "absent"],
)
def test_what_is_no_script_is_refused(data, message, tmp_path):
    if data:
        (tmp_path / "mine.py").write_bytes(data)
    with pytest.raises(InputError, match=message):
        install("unused", script=tmp_path / "mine.py")


def test_main_py_is_replaced_last():
    names = list(shipped_files())
    assert names[-1] == "main.py"
    assert "lib/myomix/_native.mpy" in names


@pytest.mark.slow
def test_the_flash_command_installs_on_a_bare_micropython_and_again_over_that(
    power_up, command, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    board = power_up(b"")
    first = command("flash", "--port", board.port)
    assert first.code == 0, first.err
    prepare(board, SENSORS, PROFILE)
    (tmp_path / "mine.py").write_text("def on_event(output, velocity):\n    pass\n")
    second = command("flash", "--port", board.port, "--script", "mine.py")
    assert second.code == 0, second.err
    with Device(board.port) as device:
        assert (device.front_end(), device.pull()) == (SENSORS, PROFILE)
    assert "script.py" in listing(board)
