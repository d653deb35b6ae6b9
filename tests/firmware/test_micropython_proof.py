"""The shipped files, installed, pushed to and restarted, play what `myomix run` does."""

from contextlib import ExitStack

import mido
import numpy as np
import pytest
from scipy.signal import resample_poly

import myomix
from myomix import Device, Recording
from myomix.device import FrontEnd
from myomix.outputs.files import open_files
from myomix.simulation.arm import GESTURES, Arm, routine
from tests.support.device import raw_of
from tests.support.micropython import COUNTS_PER_CODE, MIDDLE_CODE, gathering, prepare

OUTPUTS = ("levels", "events", "midi")


def values_of(recording):
    return recording.source.read(0, recording.samples)


def simulated_arm(request):
    arm = Arm(channels=16, fs=2000)
    calibration = arm.perform(routine(list(GESTURES) * 2, hold_s=1, rest_s=1))
    performance = arm.perform(routine(list(GESTURES), hold_s=0.5, rest_s=0.4), seed=1)
    front_end = FrontEnd("ads131m08", 16, 2000)
    return front_end, calibration.cues, values_of(calibration) * 10, values_of(performance) * 10


def real_grid(request):
    """Recorded at 1 kHz, which an ADS131M08 does not offer."""
    folder = request.getfixturevalue("shared") / "data/flexemg-64ch"
    train, test = (myomix.read(folder / f"s1_session1_{run}.npz") for run in ("train", "test"))
    values = [values_of(train)[:60_000], values_of(test)[2000:14_000]]
    cues = [cue for cue in train.cues if cue.end_s <= 60]
    doubled = [resample_poly(20 * (part - part[0]), 2, 1) for part in values]
    return FrontEnd("ads131m08", 64, 2000), cues, *doubled


def real_ring(request):
    recording = myomix.read(request.getfixturevalue("shared") / "data/intensity-8ch/s01.npz")
    microvolts = values_of(recording) * 1.6e6 / np.abs(values_of(recording)).max()
    cues = [cue for cue in recording.cues if cue.end_s <= 84]
    return FrontEnd("adc", 8, 1000), cues, microvolts[:84_000], microvolts[168_000:183_000]


@pytest.mark.slow
@pytest.mark.parametrize("source", [simulated_arm, real_grid, real_ring])
def test_the_board_plays_what_run_plays(source, request, power_up, command, tmp_path):
    front_end, cues, calibration, performance = source(request)
    chips = front_end.channels // 8 if front_end.converter == "ads131m08" else 0
    step = front_end.scale * (1 if chips else COUNTS_PER_CODE)

    def as_recorded(microvolts, **more):
        values = np.rint(microvolts / step) * step
        return Recording(values, front_end.fs, unit="uV", step=front_end.scale, **more)

    profile = myomix.fit(as_recorded(calibration, cues=cues))
    profile.save(tmp_path / "profile.json")
    np.savez(
        tmp_path / "take.npz", emg=values_of(as_recorded(performance)), fs=front_end.fs, unit="uV"
    )
    options = [word for name in OUTPUTS for word in (f"--{name}", tmp_path / f"run.{name}")]
    assert command("run", tmp_path / "profile.json", tmp_path / "take.npz", *options).code == 0

    board = power_up(prepare(power_up(chips=chips), front_end, profile), chips=chips)
    board.settle()
    codes = np.rint(performance / step).astype(np.int32)
    board.connect(codes if chips else codes + MIDDLE_CODE)
    collections = board.rig.collections
    has_raw = codes.size < 200_000  # QEMU's serial port is slow.
    with Device(board.port) as device:
        assert device.pull() == profile
        with gathering(device, raw=has_raw, then_ctrl_c=True) as chunks:
            board.play(len(codes))
            assert board.rig.collections == collections

    assert not has_raw or np.array_equal(raw_of(chunks), codes * (1 if chips else COUNTS_PER_CODE))
    with ExitStack() as stack:
        tables = {name: tmp_path / f"board.{name}" for name in OUTPUTS[:2]}
        for sink in open_files(stack, profile, **tables, force=False):
            for chunk in chunks:
                sink.write(chunk.report)
    for name, table in tables.items():
        assert table.read_text() == (tmp_path / f"run.{name}").read_text()
    messages = [message for message in mido.MidiFile(tmp_path / "run.midi") if not message.is_meta]
    assert board.midi == b"".join(message.bin() for message in messages)
    assert sum(message.type == "note_on" for message in messages) >= 2
