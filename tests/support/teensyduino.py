"""The Teensyduino shell's own source on a simulated Teensy, behind a pseudo-terminal."""

import atexit
import shutil
import subprocess
import sys
import tempfile
import threading
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from cffi import FFI

from myomix.device.virtual.endpoints import open_endpoint
from tests.support import ROOT

SHELL = ROOT / "firmware/teensyduino"
SIMULATION = ROOT / "tests/firmware/teensyduino"
SHARED = [ROOT / "firmware" / name for name in ("core", "drivers", "board")]
CHIPS = ROOT / "tests/chips"
STRICT = ["-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Werror", "-DUSB_MIDI_SERIAL"]
STRICT += [f"-I{folder}" for folder in (*SHARED, SHELL, CHIPS, SIMULATION / "stand_ins")]
# Twice the core's budget at 64 channels: 7,500 instructions, at one for each cycle of 600 MHz.
FRAME_NS = 25_000

ffi = FFI()
ffi.cdef((SIMULATION / "bench.h").read_text(encoding="utf-8"))
_WORK = Path(tempfile.mkdtemp(prefix="myomix-teensyduino-"))
atexit.register(shutil.rmtree, _WORK)
_HOST = ["-O1", "-fPIC", "-DARDUINO_TEENSY41", "-DMX_PORTABLE", *STRICT]


def _compile(*command):
    done = subprocess.run(command, cwd=_WORK, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@cache
def _objects():
    if sys.platform != "linux" or not shutil.which("g++"):
        pytest.skip("the simulated Teensy needs Linux and g++")
    sources = [path for folder in (*SHARED, CHIPS) for path in folder.glob("*.c")]
    _compile("gcc", *_HOST, "-c", *sources)
    _compile("g++", *_HOST, "-O0", "-c", *SIMULATION.glob("*.cpp"), SHELL / "midi_out.cpp")
    return sorted(_WORK.glob("*.o"))


@cache
def firmware(*change):
    """The library's bytes. A `change` replaces one text in main.cpp by another."""
    source = (SHELL / "main.cpp").read_text(encoding="utf-8")
    assert not change or change[0] in source
    (_WORK / "main.cpp").write_text(source.replace(*change) if change else source, encoding="utf-8")
    linking = ["-shared", "-Wl,--wrap=mx_device_feed,-Bsymbolic,-z,defs", "-o", "shell.so"]
    _compile("g++", *_HOST, "main.cpp", *_objects(), *linking)
    return (_WORK / "shell.so").read_bytes()


def messages(log, count):
    """The bytes of each logged MIDI message."""
    return [
        sent.message.to_bytes(3, "little")[: 2 if sent.message & 0xE0 == 0xC0 else 3]
        for sent in log[0:count]
    ]


class Teensy:
    """Its time passes only in `run`, and while it answers the host. `folder` is its flash.

    The converters play `counts` from the start whenever sampling starts. Leaving the block fails
    the test if the shell did what a real board would not forgive.
    """

    def __init__(self, folder, counts=None, *, library=None, **members):
        self._folder, self._library = folder, library or firmware()
        self._lock = threading.RLock()
        self._members = {"host_reads_serial": True, "host_reads_midi": True, **members}
        self._counts = np.zeros((1, 64)) if counts is None else counts
        self._counts = np.ascontiguousarray(self._counts, np.int32)
        self._faults = []
        self.bench = None
        folder.mkdir(exist_ok=True)
        self.restart()

    def __enter__(self):
        self._endpoint = open_endpoint(use_socket=False)
        self.port = self._endpoint.port
        self._is_plugged_in = True
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()
        return self

    def __exit__(self, kind, *_):
        self._is_plugged_in = False
        self._thread.join()
        self._endpoint.close()
        assert kind or not self.fault, self.fault

    @property
    def fault(self):
        return "".join([*self._faults, ffi.string(self.bench.fault).decode()])

    @property
    def usb(self):
        return messages(self.bench.usb, self.bench.usb_count)

    @property
    def din(self):
        return messages(self.bench.din, self.bench.din_count)

    def restart(self, **members):
        """Each copy of the library has fresh variables."""
        with self._lock, tempfile.TemporaryDirectory() as folder:
            self._faults = [self.fault] if self.bench else []
            (Path(folder) / "shell.so").write_bytes(self._library)
            self._lib = ffi.dlopen(f"{folder}/shell.so")
            self.bench = self._lib.bench
            self.bench.counts = ffi.from_buffer("int32_t[]", self._counts)
            self.bench.frames, self.bench.width = self._counts.shape
            self.bench.folder = bytes(self._folder)
            usual = {"frame_ns": FRAME_NS, "erase_ms": 150, "flash_steps_left": -1}
            for name, value in (usual | self._members | members).items():
                setattr(self.bench, name, value)
            self._lib.power_up()

    def run(self, seconds):
        with self._lock:
            self._lib.run_for(round(seconds * 1e9))

    def _serve(self):
        unsent, buffer = bytearray(), ffi.new("uint8_t[]", 1 << 16)
        while self._is_plugged_in:
            data = self._endpoint.read(0.005, until_writable=bool(unsent))
            with self._lock:
                if data:
                    self._lib.host_write(data, len(data))
                    for _ in range(3):  # A save outlasts the first.
                        self.run(0.001)
                while count := self._lib.host_read(buffer, len(buffer)):
                    unsent += ffi.buffer(buffer, count)
            if unsent:
                del unsent[: self._endpoint.write(memoryview(unsent[: 1 << 16]))]
