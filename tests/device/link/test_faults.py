"""Whatever goes wrong while recording, each sample is right and in its place, or in a gap."""

import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest

import myomix
from benchmarks import faults
from myomix.device.recorder import Recorder
from myomix.playing import Feed, feed
from tests.support.recorder_files import collected_warnings

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
SECONDS = 2
LENGTH = SECONDS * faults.FS


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "has_gaps"),
    [
        ("Flipped bits", True),
        ("Dropped bytes", True),
        ("Repeated bytes", True),
        ("Packet tag wraps", False),
        ("Sample number passes 2^32", False),
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_a_recording_goes_on_through_a_fault(tmp_path, name, has_gaps, seed):
    tally = faults.record(name, seed, tmp_path, SECONDS)
    assert (tally.wrong, tally.cut, tally.code) == (0, 0, 0)
    assert tally.right > 0.8 * LENGTH and bool(tally.in_gap) == has_gaps


@pytest.mark.slow
def test_a_stopped_recorder_goes_on_after_a_gap(tmp_path):
    tally = faults.record("Stalled reader", 0, tmp_path, 3 * SECONDS)
    assert (tally.wrong, tally.cut, tally.code) == (0, 0, 0)
    assert tally.right >= 3 * LENGTH / 2 and tally.in_gap


@pytest.mark.slow
@pytest.mark.parametrize(("name", "code"), [("Disk full", 2), ("Device restarts", 3)])
def test_a_fault_that_ends_a_recording_leaves_it_right(tmp_path, name, code):
    tally = faults.record(name, 0, tmp_path, SECONDS)
    assert (tally.wrong, tally.in_gap, tally.code) == (0, 0, code) and tally.right


@pytest.mark.slow
@pytest.mark.parametrize("has_counted_on", [False, True])
def test_a_gap_in_playing_is_exact_or_marked_as_an_estimate(monkeypatch, tmp_path, has_counted_on):
    clock = SimpleNamespace(now_s=0.0)
    monkeypatch.setattr(feed, "time", SimpleNamespace(monotonic=lambda: clock.now_s))
    board, taken = faults.Board(0, SECONDS), LENGTH // 2
    timed = 5 * faults.FS  # The silence before the loss is noticed counts too.

    def restart(board):
        board.run(taken)
        while not (clock.now_s or board.is_done):
            time.sleep(0.01)
        board.power_up()
        if has_counted_on:
            board.engine.skip(taken + timed + 17)
        board.idle(until_stream=True)
        board.run_out()

    with (
        faults.serving(board, restart) as port,
        Feed(port, raw=True) as playing,
        Recorder(tmp_path / "a.bdf", playing.device) as recorder,
    ):
        velocities = []
        for chunk in playing:
            if isinstance(chunk, feed.Interruption):
                continue
            recorder.write(chunk)
            if playing.reconnections:
                if len(chunk.raw):
                    break
                continue
            velocities += chunk.report.events["velocity"].tolist()
            if playing.samples == taken and chunk.report.rows["sample"].max(initial=0) == taken - 1:
                clock.now_s = 5.0
    assert velocities[0] > 0 == velocities[-1]
    with collected_warnings() as said:
        recording = myomix.read(tmp_path / "a.bdf")
    resumed = taken + timed + 17 * has_counted_on
    assert np.flatnonzero(np.isnan(recording.emg[:, 0])).tolist() == list(range(taken, resumed))
    assert (recording.cues, recording.joins) == ((), () if has_counted_on else (resumed,))
    assert ("was estimated" in said()) != has_counted_on
