"""Recording a cued run from Python."""

import threading

import numpy as np
import pytest

from myomix import Cue, Device, InputError, MyomixWarning
from myomix.live.recording import record
from tests.support.guide import DELAY, FS, Puppet, virtual_device

CUES = [Cue(0, 1, "Rest"), Cue(1, 2, "fist"), Cue(1.5, 0.5, "open"), Cue(3.5, 0, "marker")]


def test_the_wearer_and_the_callback_follow_the_cues_on_the_sample_clock(tmp_path):
    told, progress = [], []
    with virtual_device() as virtual, Device(virtual.port) as device:
        run = record(
            device,
            tmp_path / "a.bdf",
            CUES[::-1],
            duration_s=4,
            on_cue=told.append,
            on_progress=lambda seconds, lost: progress.append(seconds),
        )
        assert record(device, tmp_path / "b.bdf", duration_s=1).samples == FS  # It waits no more.
    assert told == list(run.recording.cues) == CUES and progress == [0, 1, 2, 3, 4]
    assert run.summary() == {"samples": 4 * FS, "duration_s": 4, "lost": 0}
    is_active = run.recording.emg[DELAY : DELAY + 3500].reshape(7, 500, -1).std(axis=1) > 20
    active = [np.flatnonzero(half_second).tolist() for half_second in is_active]
    assert active == [[], [], [0], [1], [0], [0], []]


def test_a_stop_keeps_what_was_recorded_and_cues_no_more(tmp_path):
    stop, puppet = threading.Event(), Puppet()
    with (
        virtual_device(puppet) as virtual,
        Device(virtual.port) as device,
        pytest.warns(MyomixWarning, match="before 3 of the 4 cues"),
    ):
        run = record(
            device,
            tmp_path / "a.bdf",
            CUES,
            on_cue=lambda cue: cue.is_rest or stop.set(),
            stop=stop,
        )
    assert (run.recording.samples, puppet.cued) == (FS, [])


@pytest.mark.parametrize("duration_s", [0, -1, np.nan, np.inf])
def test_a_duration_that_cannot_be_is_refused(tmp_path, duration_s):
    with (
        virtual_device() as virtual,
        Device(virtual.port) as device,
        pytest.raises(InputError, match="above 0"),
    ):
        record(device, tmp_path / "a.bdf", duration_s=duration_s)
