"""Record through each fault, and compare every sample in the file with the one that was taken."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import myomix
from benchmarks.common import print_table
from myomix._base.native import lib
from myomix.cli import main as command_line
from myomix.device import settings
from myomix.device.virtual.endpoints import open_endpoint
from myomix.device.virtual.engine import Engine
from myomix.profile import Output, Profile

FS, CHANNELS, STEP, RUNS = 2000, 8, 20, 10
SECONDS = 10
_QUEUE_BYTES = 1 << 15
# Noise this loud holds the note, so that each fault also has one to end.
_PROFILE = Profile(
    fs=FS,
    channels=tuple(f"ch{index}" for index in range(CHANNELS)),
    outputs=(Output(name="a", on_level=0.2, off_level=0.1, lead_source=0, weights=(1e-5,)),),
    rest=(100.0,),
    matrix=np.eye(1, CHANNELS).tolist(),
)


class Tally(NamedTuple):
    """Samples, each of all channels. `cut` were taken, but the file ends before them."""

    right: int
    in_gap: int
    wrong: int
    cut: int
    code: int


class Board:
    """The C device behind a pseudo-terminal. A scenario steps it once a stream has begun."""

    def __init__(self, seed: int, seconds: float) -> None:
        self.random = np.random.default_rng(seed)
        self.length = round(seconds * FS)
        self.truth = self.random.integers(-(10**6), 10**6, (self.length + FS, CHANNELS), np.int32)
        self.taken = 0
        self.is_done = False
        self.recorder: subprocess.Popen[bytes] | None = None
        self.endpoint = open_endpoint(use_socket=False)
        self.power_up()

    def power_up(self) -> None:
        self.engine = Engine(fs=FS, channels=CHANNELS, queue_bytes=_QUEUE_BYTES)
        self.engine.load(settings.build(_PROFILE))

    def some_time(self) -> int:
        return int(self.random.integers(self.length // 4, 3 * self.length // 4))

    def listen(self, wait_s: float = 0) -> None:
        self.engine.receive(self.endpoint.read(wait_s, until_writable=False))

    def take(self) -> None:
        counts = self.truth[self.taken : self.taken + STEP]
        self.engine.feed(counts)
        self.taken += len(counts)

    def send(self, damage: Callable[[bytes], bytes] = bytes) -> None:
        while data := bytes(self.engine.to_send()):
            self.engine.sent(len(data))
            unsent = memoryview(damage(data))
            while unsent and not self.is_done:
                self.engine.receive(self.endpoint.read(0.01, until_writable=True))
                unsent = unsent[self.endpoint.write(unsent) :]

    def idle(self, *, until_stream: bool = False) -> None:
        while not (self.is_done or (until_stream and self.engine.status.streams)):
            self.listen(0.01)
            self.send()

    def run(
        self, until: int, damage: Callable[[bytes], bytes] = bytes, *, paced: bool = False
    ) -> None:
        start_s = time.monotonic() - self.taken / FS
        while self.taken < until and self.engine.status.streams and not self.is_done:
            if paced:
                time.sleep(max(start_s + (self.taken + STEP) / FS - time.monotonic(), 0))
            self.take()
            self.listen()
            self.send(damage)

    def run_out(self) -> None:
        self.run(len(self.truth))
        self.idle()

    def tell(self, number: int) -> None:
        assert self.recorder
        self.recorder.send_signal(number)


def _on_the_link(change: Callable[[Board, bytes, int], bytes]) -> Callable[[Board], None]:
    """One write in ten is changed, at a random byte."""

    def scenario(board: Board) -> None:
        def damage(data: bytes) -> bytes:
            at = int(board.random.integers(len(data)))
            return change(board, data, at) if board.random.random() < 0.1 else data

        board.run(board.length, damage)
        board.run_out()

    return scenario


def _flip(board: Board, data: bytes, at: int) -> bytes:
    return data[:at] + bytes([data[at] ^ 1 << int(board.random.integers(8))]) + data[at + 1 :]


def _drop(board: Board, data: bytes, at: int) -> bytes:
    return data[:at] + data[at + int(board.random.integers(1, 300)) :]


def _repeat(board: Board, data: bytes, at: int) -> bytes:
    """Half the time it is the whole write, and so whole packets."""
    if board.random.random() < 0.5:
        return data + data
    return data[: at + int(board.random.integers(1, 300))] + data[at:]


def _fill_disk(board: Board) -> None:
    board.run(board.length, paced=True)
    board.idle()


def _kill(board: Board) -> None:
    board.run(board.some_time(), paced=True)
    board.tell(signal.SIGKILL)


def _unplug(board: Board) -> None:
    board.run(board.some_time(), paced=True)


def _restart(board: Board) -> None:
    board.run(board.some_time())
    board.take()
    board.send(lambda data: data[: len(data) // 3])
    board.power_up()
    board.idle()


def _stall(board: Board) -> None:
    board.run(board.some_time() // 2)
    board.tell(signal.SIGSTOP)
    for _ in range(board.length // 2 // STEP):
        board.take()
        board.engine.sent(board.endpoint.write(board.engine.to_send()))
    board.tell(signal.SIGCONT)
    board.run_out()


def _wrap_tag(board: Board) -> None:
    """To the host, each leap is packets that were lost."""
    for tag in (1 << 30, 2 << 30, 3 << 30, (1 << 32) - board.some_time() // STEP):
        board.engine.status.next_tag = tag
        board.run(board.taken + STEP)
    board.run_out()
    assert board.engine.status.next_tag < 1 << 30


def _wrap_sample(board: Board) -> None:
    board.run_out()
    assert board.engine.status.next_sample > 1 << 32


SCENARIOS: dict[str, Callable[[Board], None]] = {
    "No fault": Board.run_out,
    "Disk full": _fill_disk,
    "kill -9": _kill,
    "Unplugged": _unplug,
    "Flipped bits": _on_the_link(_flip),
    "Dropped bytes": _on_the_link(_drop),
    "Repeated bytes": _on_the_link(_repeat),
    "Device restarts": _restart,
    "Stalled reader": _stall,
    "Packet tag wraps": _wrap_tag,
    "Sample number passes 2^32": _wrap_sample,
}


@contextmanager
def serving(board: Board, scenario: Callable[[Board], None]) -> Iterator[str]:
    """The port. The board is unplugged when its scenario ends."""
    failures = []

    def serve() -> None:
        try:
            board.idle(until_stream=True)
            scenario(board)
        except Exception as error:
            failures.append(error)
        finally:
            board.endpoint.close()

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield board.endpoint.port
    finally:
        board.is_done = True
        thread.join()
    if failures:
        raise failures[0]


def _run_here(arguments: list[str]) -> int:
    with redirect_stdout(StringIO()), redirect_stderr(StringIO()):
        try:
            command_line(arguments)
        except SystemExit as stopped:
            return int(stopped.code or 0)
    return 0


def _run_apart(arguments: list[str], board: Board, most_bytes: int | None) -> int:
    limit = f"import resource as r; r.setrlimit(r.RLIMIT_FSIZE, ({most_bytes},) * 2); "
    program = limit * bool(most_bytes) + "from myomix.cli import main; main()"
    with subprocess.Popen(
        [sys.executable, "-B", "-c", program, *arguments],
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as board.recorder:
        try:
            return board.recorder.wait(120)
        finally:
            board.recorder.kill()


def _values(path: Path) -> NDArray[np.float64]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", myomix.MyomixWarning)
        return myomix.read(path).emg


def record(name: str, seed: int, folder: Path, seconds: float = SECONDS) -> Tally:
    """`myomix record` through one fault."""
    board, scenario, path = Board(seed, seconds), SCENARIOS[name], folder / "take.bdf"
    if scenario is _wrap_sample:
        board.engine.skip((1 << 32) - board.some_time())
    room = board.some_time() * CHANNELS * lib.MX_COUNT_BYTES if scenario is _fill_disk else None
    with serving(board, scenario) as port:
        arguments = ["record", "-o", str(path), "--force", "--port", port, f"--duration={seconds}"]
        is_apart = scenario in (_fill_disk, _kill, _stall)
        code = _run_apart(arguments, board, room) if is_apart else _run_here(arguments)
    values = _values(path)
    right = int((values == board.truth[: len(values)]).all(axis=1).sum())
    in_gap = int(np.isnan(values).all(axis=1).sum())
    cut = min(board.taken, board.length) - len(values)
    return Tally(right, in_gap, len(values) - right - in_gap, cut, code)


def _come_back(board: Board) -> None:
    """The arm goes on in real time, while the device restarts and waits for a new stream."""
    start_s = time.monotonic()
    board.run(board.some_time() // 2, paced=True)
    board.power_up()
    board.idle(until_stream=True)
    board.taken = round((time.monotonic() - start_s) * FS)
    board.run(len(board.truth), paced=True)
    board.idle()


def shift_after_restart_ms(seed: int, folder: Path) -> float:
    """How late `play --record` places the samples that follow a restart. NaN if any is wrong."""
    board, path = Board(seed, 4), folder / "play.bdf"
    with serving(board, _come_back) as port:
        _run_here(["play", "--record", str(path), "--force", "--port", port, "--duration=4"])
    values = _values(path)
    gap = np.flatnonzero(np.isnan(values[:, 0]))
    before, after = values[: gap[0]], values[gap[-1] + 1 :]
    place = int(np.argmax((board.truth == after[0]).all(axis=1)))
    truth = np.concatenate([board.truth[: len(before)], board.truth[place:][: len(after)]])
    is_right = np.array_equal(np.concatenate([before, after]), truth)
    return 1000 * (int(gap[-1]) + 1 - place) / FS if is_right else np.nan


def main() -> None:
    def row(name: str, folder: Path) -> list[str]:
        tallies = np.array([record(name, seed, folder) for seed in range(RUNS)])
        counts = [f"{total:,}" for total in tallies[:, :3].sum(axis=0)]
        codes = ", ".join(map(str, np.unique(tallies[:, 4])))
        return [name, *counts, f"{tallies[:, 3].max() / FS:.2f}", codes]

    with tempfile.TemporaryDirectory() as folder:
        print_table(
            f"Samples in {RUNS} recordings of {CHANNELS} channels at {FS} Hz",
            ["Fault", "Right", "In a gap", "Wrong", "Most cut from the end, s", "Exit code"],
            (row(name, Path(folder)) for name in SCENARIOS),
        )
        shifts = [shift_after_restart_ms(seed, Path(folder)) for seed in range(RUNS)]
    print_table(
        "How late `play --record` places samples after a restart, ms",
        ["Least", "Median", "Most"],
        [np.quantile(shifts, [0, 0.5, 1]).tolist()],
    )
