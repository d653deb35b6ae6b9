import shutil
import subprocess

import pytest
from hypothesis import given, strategies as st

from myomix import InputError
from myomix.device.flashing import loader
from myomix.device.flashing.images import read_image
from myomix.device.flashing.targets import Board
from tests.support.flashing import hex_image, record

GOOD = hex_image()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    file = tmp_path_factory.mktemp("images") / "image.hex"

    def write_and_read(text):
        file.write_bytes(text.encode() if isinstance(text, str) else text)
        return read_image(file)

    return write_and_read


@pytest.mark.parametrize("board", Board)
def test_an_image_names_its_board(read, board):
    assert read(hex_image(board)).board is board
    assert read(hex_image(board)).is_micropython
    assert not read(hex_image(board, b"blink")).is_micropython


@pytest.mark.parametrize(
    "text", [GOOD.replace("\n", "\r\n"), "\ufeff" + GOOD, GOOD.lower(), f"\n{GOOD}\n\n", GOOD[:-1]]
)
def test_the_loader_gets_plain_text_however_the_file_was_saved(read, text):
    assert read(text).text == GOOD.encode()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not Intel HEX"),
        ("<!doctype html>", "not Intel HEX"),
        (b"UF2\n\x57\x51\x5d\x9e" + bytes(504), "not Intel HEX"),
        (GOOD[: GOOD.rindex(":")], "end is missing"),
        (GOOD + GOOD, "out of place"),
        (record(0, 0, b"AVR") + record(1, 0, b""), "outside a Teensy 4's flash"),
        (record(1, 0, b""), "not an image for a Teensy"),
        (hex_image(text=b"MicroPython on a Metro M7"), "not an image for a Teensy"),
        (hex_image("teensy40", last_at=2_031_610), "a Teensy 4.0 has 2031616"),
    ],
)
def test_what_cannot_be_flashed_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.slow
@given(st.integers(0, len(GOOD) - 2), st.sampled_from("0123456789ABCDEF:gé"))
def test_any_changed_character_or_cut_is_noticed(read, at, character):
    with pytest.raises(InputError):
        read(GOOD[:at])
    if GOOD[at] != character:
        with pytest.raises(InputError):
            read(GOOD[:at] + character + GOOD[at + 1 :])


def test_the_real_loader_knows_our_boards_and_says_what_we_listen_for():
    """It is only asked for its list, since it would flash a board that happened to be waiting."""
    program = shutil.which("teensy_loader_cli")
    if not program:
        pytest.skip("teensy-loader-cli is not installed")
    for board in Board:
        loader.Loader(board)
    usage = subprocess.run([program], capture_output=True, text=True).stderr
    assert "--mcu=" in usage
    assert "-v : Verbose" in usage
    with open(program, "rb") as opened:  # noqa: PTH123
        texts = opened.read()
    assert loader._FOUND.encode() in texts
    assert loader._ABSENT.encode() in texts
