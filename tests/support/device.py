"""What the tests of the link share: a device driven by hand, and the same behind a socket."""

import subprocess
import sys
import threading
from contextlib import contextmanager

import numpy as np

from myomix import Recording
from myomix._base.native import ffi, lib
from myomix.device import settings
from myomix.device.link.assembly import Assembler
from myomix.device.link.wire import Decoder, Packet, encode, pack, unpack
from myomix.device.virtual.endpoints import open_endpoint
from myomix.device.virtual.engine import Engine
from tests.support.playing import FS, bursts, profile_of

ALL = lib.MX_STREAM_RAW | lib.MX_STREAM_LEVELS | lib.MX_STREAM_EVENTS
# The last contraction is cut short by the end.
COUNTS = bursts([(0, 0.5, 0.9), (1, 0.7, 1.3), (2, 1.6, 2.0)], 2.0)
RECORDING = Recording(COUNTS, FS, step=1.0)


def push_bytes(data):
    """All that a host sends to push these settings."""
    size = lib.MX_PIECE_BYTES
    pieces = [
        Packet(lib.MX_PUSH, 1, pack("mx_piece", offset=at) + data[at : at + size])
        for at in range(0, len(data), size)
    ]
    commit = Packet(lib.MX_COMMIT, 2, pack("mx_commit", crc=settings.crc_of(data)))
    return b"".join(map(encode, [*pieces, commit]))


def drain(engine):
    data = b""
    while part := bytes(engine.to_send()):
        engine.sent(len(part))
        data += part
    return data


class Rig:
    """The C device and a host's decoder, with no port, thread or clock between them."""

    def __init__(self, profile=None, **options):
        self.engine = Engine(fs=FS, channels=3, **options)
        self._decoder = Decoder()
        assert self.engine.load(settings.build(profile or profile_of())) == lib.MX_OK

    def read(self):
        return self._decoder.feed(drain(self.engine))

    def take_midi(self):
        """The bytes that a board would have sent from its own MIDI port."""
        device, count, taken = self.engine._device, ffi.new("uint32_t *"), b""
        while True:
            start = lib.mx_device_midi_to_send(device, count)
            if not count[0]:
                return taken
            taken += ffi.buffer(start, count[0])
            lib.mx_device_midi_sent(device, count[0])

    def send(self, kind, payload=b""):
        self.engine.receive(encode(Packet(kind, 9, payload)))

    def ask(self, kind, payload=b""):
        self.send(kind, payload)
        return self.read()[-1]

    def start(self, streams=ALL):
        reply = self.ask(lib.MX_STREAM, pack("mx_selection", streams=streams))
        return Assembler(unpack("mx_status", reply.payload), levels=True)

    def push(self, data):
        self.engine.receive(push_bytes(data))
        self.engine.stored(True)


@contextmanager
def board(engine, *, counts=None, outgoing=bytes, incoming=bytes):
    """A free-running shell with a fixed converter, whose bytes pass through two functions."""
    endpoint = open_endpoint(use_socket=False)
    stop = threading.Event()

    def serve():
        unsent = b""
        while not stop.is_set():
            engine.receive(incoming(endpoint.read(0.002, until_writable=False)))
            engine.stored(True)
            at = engine.status.next_sample
            if engine.status.streams and counts is not None and not unsent:
                engine.feed(counts[at % len(counts) :][:50])
            if data := drain(engine):
                unsent += outgoing(data)
            unsent = unsent[endpoint.write(memoryview(unsent)) :]
        endpoint.close()

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield endpoint.port
    finally:
        stop.set()
        thread.join()


@contextmanager
def started(*arguments):
    """A command in a process of its own, which is killed if it outlives the block."""
    line = [sys.executable, "-m", "myomix", *map(str, arguments)]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as child:
        try:
            yield child
        finally:
            child.kill()


def events_of(chunks):
    return [event for chunk in chunks for event in chunk.report.events.tolist()]


def raw_of(chunks):
    """All counts, with gaps as missing ones."""
    parts = []
    for chunk in chunks:
        parts += [np.full((chunk.gap, chunk.raw.shape[1]), lib.MX_MISSING), chunk.raw]
        assert chunk.first_sample == sum(map(len, parts)) - len(chunk.raw)
    return np.concatenate(parts)


def held_after(events):
    """The outputs left on. Fails if one starts or ends twice in a row."""
    held = set()
    for _, _, output, velocity in events:
        assert (output in held) == (velocity == 0)
        held ^= {output}
    return held
