"""The host's side of the link at 64 channels and 4 kHz, beside a bare pyserial read."""

import multiprocessing
import tempfile
import time
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np
import serial

from benchmarks.common import print_table
from myomix import Device
from myomix._base.native import lib
from myomix.core.uncalibrated import uncalibrated_profile
from myomix.device import settings
from myomix.device.link.wire import Packet, encode, pack
from myomix.device.recorder import Recorder
from myomix.device.virtual.endpoints import open_endpoint
from myomix.device.virtual.engine import Engine

FS, CHANNELS, SECONDS = 4000, 64, 10
STEP = FS // 100  # one row of levels, and the raw samples that it covers


def _be_a_board(pipe: Connection) -> None:
    """Write each step whole and on time, and report when its last byte went and how many did."""
    engine = Engine(fs=FS, channels=CHANNELS, traits=lib.MX_REPLAYS)
    profile = uncalibrated_profile(FS, [f"ch{index}" for index in range(CHANNELS)])
    engine.load(settings.build(profile, attach=False), is_fallback=True)
    counts = np.random.default_rng(0).integers(-999, 999, (FS, CHANNELS), np.int32)
    endpoint = open_endpoint(use_socket=False)
    pipe.send(endpoint.port)
    total = 0

    def flush() -> float:
        nonlocal total
        written_at = 0.0
        while data := engine.to_send():
            engine.receive(endpoint.read(1, until_writable=True))
            written_at = time.monotonic()
            engine.sent(count := endpoint.write(data))
            total += count
        return written_at

    while not engine.status.streams:
        engine.receive(endpoint.read(1, until_writable=False))
        flush()
    start, steps = time.monotonic(), []
    for at in range(0, SECONDS * FS, STEP):
        time.sleep(max(0, start + (at + STEP) / FS - time.monotonic()))
        engine.feed(counts[at % FS :][:STEP])
        steps.append((flush(), total))
    engine.finish()
    flush()
    pipe.send(steps)
    pipe.recv()


def _read_bare(port: str, pipe: Connection) -> tuple[list[float], list[float]]:
    arrivals, totals = [], [0]
    everything = lib.MX_STREAM_RAW | lib.MX_STREAM_LEVELS | lib.MX_STREAM_EVENTS
    with serial.serial_for_url(port, timeout=0.5) as line:
        line.write(encode(Packet(lib.MX_STREAM, 1, pack("mx_selection", streams=everything))))
        while data := line.read(max(1, line.in_waiting)):
            arrivals.append(time.monotonic())
            totals.append(totals[-1] + len(data))
    written, ends = zip(*pipe.recv(), strict=True)
    return list(written), [arrivals[index] for index in np.searchsorted(totals[1:], ends)]


def _read_chunks(port: str, pipe: Connection, path: Path | None) -> tuple[list[float], list[float]]:
    arrivals = []
    with Device(port) as device:
        recorder = Recorder(path, device) if path else None
        for chunk in device.stream(raw=True):
            arrivals += [time.monotonic()] * len(chunk.report.rows)
            if chunk.lost_packets:
                raise RuntimeError("packets were lost")
            if recorder:
                recorder.write(chunk)
        if recorder:
            recorder.close()
    return [written for written, _ in pipe.recv()], arrivals


def _measure(title: str, *, is_bare: bool = False, path: Path | None = None) -> list[str | float]:
    pipe, far_end = multiprocessing.Pipe()
    board = multiprocessing.Process(target=_be_a_board, args=(far_end,), daemon=True)
    board.start()
    port, before = pipe.recv(), time.process_time()
    written, arrived = _read_bare(port, pipe) if is_bare else _read_chunks(port, pipe, path)
    share = (time.process_time() - before) / SECONDS
    pipe.send(None)
    board.join()
    return [title, 100 * share, *np.percentile(1000 * np.subtract(arrived, written), [50, 99])]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            f"From a packet's last byte to its chunk: {CHANNELS} channels at {FS} Hz, all streams",
            ["Reader", "% of a core", "Median ms", "99th percentile ms"],
            [
                _measure("pyserial alone, not decoding", is_bare=True),
                _measure("Device.stream"),
                _measure("Device.stream, recording", path=Path(folder) / "take.bdf"),
            ],
        )
