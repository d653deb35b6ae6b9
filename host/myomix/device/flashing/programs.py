"""Finding and running the programs that flashing needs."""

import os
import shutil
import subprocess
import sysconfig
from collections.abc import Sequence
from typing import NamedTuple

from myomix.errors import InputError


class ProgramOutput(NamedTuple):
    is_ok: bool
    output: str

    @property
    def last_lines(self) -> str:
        return "\n".join(f"    {line}" for line in self.output.strip().splitlines()[-12:])


def find(name: str) -> str | None:
    """Find a program on the PATH, or in this Python's environment, which may not be active."""
    return shutil.which(name) or shutil.which(name, path=sysconfig.get_path("scripts"))


def run(command: Sequence[str]) -> ProgramOutput:
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env={"PLATFORMIO_SETTING_ENABLE_TELEMETRY": "No", **os.environ},
            check=False,
        )
    except OSError as error:
        raise InputError(
            f"{command[0]} cannot be started: {error.strerror}. Install it again."
        ) from error
    return ProgramOutput(done.returncode == 0, done.stdout.decode(errors="replace"))
