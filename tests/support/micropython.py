"""What the tests of the MicroPython shell share."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import mido
import numpy as np
import serial

from myomix import Device
from myomix.device import FrontEnd
from myomix.errors import DeviceError
from tests.support.playing import FS, bursts, profile_of

CTRL_C, CTRL_D = b"\x03", b"\x04"
COUNTS_PER_CODE = 4096
MIDDLE_CODE = 2048

SENSORS = FrontEnd("adc", channels=3, fs=FS, aux=1)


def profile_at(fs):
    return profile_of(fs=fs).model_copy(update={"unit": "uV", "scale": SENSORS.scale})


PROFILE = profile_at(FS)


def contractions(spans, seconds):
    """The ADC's codes on three sensors, with a contraction for each (sensor, start_s, end_s)."""
    return MIDDLE_CODE + np.rint(bursts(spans, seconds) / COUNTS_PER_CODE).astype(np.int32)


def prepare(board, front_end, profile):
    """Configure and push, and give the flash for the next power-up."""
    board.settle()
    with Device(board.port) as device:
        device.configure(front_end)
        device.push(profile)
    assert not board.rig.writes_while_sampling
    return board.flash


def send(device, data):
    """Past the client, as another program on the port could."""
    device._connection.port.write(data)


@contextmanager
def gathering(device, *, then_ctrl_c=False, **options):
    """Streams in the background, into a list that is complete after the block."""
    chunks = []

    def gather():
        with suppress(DeviceError):  # The board was stopped.
            for chunk in stream:
                chunks.append(chunk)

    with ThreadPoolExecutor() as pool, device.stream(**options) as stream:
        gathered = pool.submit(gather)
        try:
            yield chunks
        finally:
            send(device, CTRL_C) if then_ctrl_c else stream.stop()
        gathered.result()


class Terminal:
    def __init__(self, board):
        self._port = serial.serial_for_url(board.port, timeout=30)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._port.close()

    def type(self, keys, *, until=b">>> "):
        self._port.write(keys)
        shown = self._port.read_until(until)
        assert shown.endswith(until), shown
        return shown.decode(errors="replace")


def notes(midi):
    """As (type, note) from a stream of bytes."""
    return [(m.type, m.note) for m in mido.parse_all(midi) if m.type.startswith("note")]
