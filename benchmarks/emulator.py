"""Builds and runs MicroPython on an emulated Cortex-M7. qemu_teensy/board.h says what is real."""

import mmap
import os
import shutil
import socket
import subprocess
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self, cast

import numpy as np
from cffi import FFI
from numpy.typing import NDArray

from firmware.micropython import build

_PORT_SOURCE = build.ROOT / "tests/firmware/qemu_teensy"
_SHARED_BYTES = 16 << 20
_PATIENCE_S = 60  # with no frame taken
NS_PER_INSTRUCTION = 2

ffi = FFI()
ffi.cdef((_PORT_SOURCE / "rig.h").read_text(encoding="utf-8"))


def build_firmware(folder: Path) -> Path:
    build.require(build.COMPILER, "gcc-arm-none-eabi")
    build.require("qemu-system-arm", "qemu-system-arm")
    build.require("make", "make")
    source = build.micropython_source()
    files = {path.relative_to(_PORT_SOURCE): path for path in _PORT_SOURCE.rglob("*")}
    models = ("tests/chips/chips.[ch]", "tests/chips/*_model.c", "firmware/drivers/mx_pins.[ch]")
    files |= {Path(path.name): path for pattern in models for path in build.ROOT.glob(pattern)}
    with build.locked("qemu-teensy") as work:
        for stale in work.glob("*.c"):
            if Path(stale.name) not in files:
                stale.unlink()
        for name, path in files.items():
            copy = work / name
            if path.is_file() and not (copy.exists() and copy.read_bytes() == path.read_bytes()):
                copy.parent.mkdir(exist_ok=True)
                shutil.copyfile(path, copy)
        jobs = f"-j{os.cpu_count()}"
        build.run("nice", "make", jobs, f"MPY={source}", "build/firmware.elf", folder=work)
        return Path(shutil.copy(work / "build" / "firmware.elf", folder))


class Board:
    """Powered up with this flash and so many ADS131M08. It takes frames only in `play`."""

    def __init__(self, firmware: Path, folder: Path, *, flash: bytes = b"", chips: int = 0) -> None:
        with ExitStack() as self._stack:
            memory = folder / "memory"
            with memory.open("w+b") as file:
                file.truncate(_SHARED_BYTES)
                self.rig = cast(Any, ffi.from_buffer("rig_memory *", mmap.mmap(file.fileno(), 0)))
            ffi.buffer(self.rig.flash)[: len(flash)] = flash
            self.rig.chips, self.rig.reset_cause = chips, 1
            self.connect(np.zeros((1, 8 * chips), np.int32))
            usb = self._stack.enter_context(socket.create_server(("127.0.0.1", 0)))
            self.port = f"socket://127.0.0.1:{usb.getsockname()[1]}"
            self._bell, far_end = map(self._stack.enter_context, socket.socketpair())
            self._qemu = subprocess.Popen(
                [
                    *(
                        "qemu-system-arm",
                        "-M",
                        "mps2-an500,memory-backend=rig",
                        "-kernel",
                        firmware,
                    ),
                    *("-display", "none", "-monitor", "none", "-nic", "none", "-icount", "shift=1"),
                    "-object",
                    f"memory-backend-file,id=rig,size={_SHARED_BYTES},mem-path={memory},share=on",
                    *("-chardev", f"socket,id=usb,fd={usb.fileno()},server=on,wait=off,nodelay=on"),
                    *("-chardev", f"socket,id=bell,fd={far_end.fileno()}"),
                    *("-serial", "chardev:usb", "-serial", "chardev:bell"),
                ],
                pass_fds=(usb.fileno(), far_end.fileno()),
                stdin=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
                text=True,
            )
            self._stack.callback(memory.unlink)
            self._stack.enter_context(self._qemu)
            self._stack.callback(self._qemu.kill)
            self.wait(lambda: self.rig.boots)
            self._stack = self._stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Cut the power."""
        self._stack.close()

    @property
    def flash(self) -> bytes:
        return bytes(ffi.buffer(self.rig.flash))

    @property
    def midi(self) -> bytes:
        """All that has left by DIN."""
        return bytes(entry.byte for entry in self.rig.midi[0 : self.rig.midi_count])

    def connect(self, signal: NDArray[np.int32]) -> None:
        """Rows of the chips' counts and then the ADC's codes, from the next frame on, in a loop."""
        ffi.buffer(self.rig.signal)[: 4 * signal.size] = signal.astype("<i4").tobytes()
        self.rig.signal_frames, self.rig.signal_width = signal.shape
        self.rig.signal_start = self.rig.frames

    def set(self, **members: int) -> None:
        for name, value in members.items():
            setattr(self.rig, name, value)
        self._bell.sendall(b"!")

    def play(self, frames: int) -> None:
        self.set(frame_limit=self.rig.frames + frames)
        self.settle()

    def settle(self) -> None:
        """Wait until it samples, has taken the frames that it may, and is idle."""
        self.wait(lambda: self.rig.frames == self.rig.frame_limit and self.rig.is_waiting)

    def pass_time(self, seconds: float) -> None:
        """While it does not sample."""
        end_ns = self.rig.now_ns + int(seconds * 1e9)
        boots = self.rig.boots
        self.set(hurry_until_ns=end_ns)
        self.wait(lambda: self.rig.now_ns >= end_ns or self.rig.boots > boots)
        self.set(hurry_until_ns=0)

    def wait(self, has_happened: Callable[[], object]) -> None:
        frames, deadline = self.rig.frames, time.monotonic() + _PATIENCE_S
        while not has_happened():
            if frames != self.rig.frames:
                frames, deadline = self.rig.frames, time.monotonic() + _PATIENCE_S
            if self._qemu.poll() is not None:
                raise RuntimeError(f"QEMU ended: {self._qemu.communicate()[1]}")
            if time.monotonic() > deadline:
                raise TimeoutError(f"The board is stuck at frame {self.rig.frames}.")
            time.sleep(0.005)
