import os
from contextlib import ExitStack, contextmanager

import pytest

from benchmarks.emulator import Board, build_firmware
from firmware.micropython.build import UnavailableError
from myomix.device.flashing.micropython import install


@pytest.fixture(scope="session")
def toolchain():
    """Skips the test if what runs inside lacks a program or MicroPython's source."""

    @contextmanager
    def guard():
        try:
            yield
        except UnavailableError as error:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))

    return guard


@pytest.fixture(scope="session")
def micropython_elf(toolchain, tmp_path_factory):
    with toolchain():
        return build_firmware(tmp_path_factory.mktemp("micropython"))


@pytest.fixture(scope="session")
def installed_flash(micropython_elf, tmp_path_factory):
    """What `install` leaves on a new board."""
    with Board(micropython_elf, tmp_path_factory.mktemp("board")) as board:
        install(board.port)
        board.settle()
        return board.flash


@pytest.fixture
def power_up(micropython_elf, installed_flash, tmp_path_factory):
    """Starts boards, and afterwards requires that none has misused its hardware."""
    boards = []
    with ExitStack() as stack:

        def start(flash=installed_flash, **options):
            board = Board(micropython_elf, tmp_path_factory.mktemp("board"), flash=flash, **options)
            boards.append(stack.enter_context(board))
            return board

        yield start
        assert not any(board.rig.violations or board.rig.unlocked_reads for board in boards)
