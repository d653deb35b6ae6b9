"""Whatever happens to the writer or the file, each sample is right or is marked as missing."""

import errno
import os
import subprocess
import sys
import time

import numpy as np
import pyedflib
import pytest

from myomix.errors import InputError, MyomixWarning
from myomix.formats import read
from myomix.formats.bdf_writer import BdfWriter, RecordFile
from myomix.recording import Cue

HEADER_BYTES = 768
RECORD_BYTES = 250 * 3 + 780

RECORDER = """
import os, sys
import numpy as np
from myomix.formats.bdf_writer import BdfWriter
from myomix.recording import Cue

with BdfWriter(sys.argv[1], fs=1000, channels=["a"], unit="uV", step=1) as writer:
    writer.annotate(Cue(0, 1, "fist"))
    while writer.samples < 8_000_000:
        writer.write(np.arange(writer.samples, writer.samples + 70)[:, None])
        os.write(1, b"%d " % writer.samples)
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "take.bdf"


def ramp(samples):
    return np.arange(samples)[:, None]


def writer_for(path):
    return BdfWriter(path, fs=1000, channels=["a"], unit="uV", step=1)


def recorder(path, prelude=""):
    return subprocess.Popen(
        [sys.executable, "-B", "-c", prelude + RECORDER, path],
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    )


def read_unclosed(path):
    with pytest.warns(MyomixWarning, match="was not closed"):
        recording = read(path)
    np.testing.assert_array_equal(recording.emg, ramp(recording.samples))
    return recording


@pytest.mark.slow
@pytest.mark.parametrize("delay_s", [0.001, 0.011, 0.037])
def test_a_killed_recorder_loses_less_than_one_record(path, delay_s):
    with recorder(path) as process:
        progress = b""
        while len(progress) < 100:
            progress += os.read(process.stdout.fileno(), 100) or pytest.fail("it did not start")
        time.sleep(delay_s)
        process.kill()
        given = int((progress + process.communicate()[0]).split()[-1])
    recording = read_unclosed(path)
    assert recording.samples > given - 250
    assert recording.cues == (Cue(0, 1, "fist"),)
    with pyedflib.EdfReader(str(path)) as peer:
        values = peer.readSignal(0)
    assert len(values) > given - 250
    np.testing.assert_array_equal(values, np.arange(len(values)))


def test_the_file_opens_after_every_write_and_in_the_middle_of_each(path, monkeypatch):
    write, seen = RecordFile._write, []

    def observed(self, position, raw):
        if position:  # Only a record is long enough to be torn.
            write(self, position, raw[: len(raw) // 2])
            read_unclosed(path)
        seen.append(read_unclosed(path).samples)
        write(self, position, raw)

    with writer_for(path) as writer, monkeypatch.context() as patched:
        patched.setattr(RecordFile, "_write", observed)
        writer.write(ramp(600))
    assert seen == [0, 250, 250, 500]


@pytest.mark.slow
def test_a_file_cut_anywhere_gives_its_whole_records(path):
    with writer_for(path) as writer:
        writer.write(ramp(900))
    whole = path.read_bytes()
    edges = [HEADER_BYTES + n * RECORD_BYTES + shift for n in range(4) for shift in (-1, 0, 1)]
    for size in [*range(0, len(whole), 41), *edges, len(whole) - 1]:
        path.write_bytes(whole[:size])
        if size < HEADER_BYTES:
            with pytest.raises(InputError):
                read(path)
            continue
        with pytest.warns(MyomixWarning, match="truncated"):
            recording = read(path)
        expected = ramp((size - HEADER_BYTES) // RECORD_BYTES * 250)
        np.testing.assert_array_equal(recording.emg, expected)


def test_a_wiped_record_is_a_gap(path):
    with writer_for(path) as writer:
        writer.write(ramp(900))
    with path.open("r+b") as file:
        file.seek(HEADER_BYTES + RECORD_BYTES)
        file.write(bytes(RECORD_BYTES))
    expected = ramp(900).astype(float)
    expected[250:500] = np.nan
    with pytest.warns(MyomixWarning, match="1 of 4 records"):
        np.testing.assert_array_equal(read(path).emg, expected)


@pytest.mark.parametrize("writes_before", range(6))
def test_ctrl_c_during_a_write_leaves_a_complete_file(path, monkeypatch, writes_before):
    write, calls = RecordFile._write, iter(range(100))

    def interrupted(self, position, raw):
        write(self, position, raw)
        if next(calls) == writes_before:
            raise KeyboardInterrupt

    monkeypatch.setattr(RecordFile, "_write", interrupted)
    with pytest.raises(KeyboardInterrupt), writer_for(path) as writer:
        writer.annotate(Cue(0, 1, "fist"))
        writer.write(ramp(900))
    recording = read(path)
    np.testing.assert_array_equal(recording.emg, ramp(writer.samples))
    assert recording.cues == (Cue(0, 1, "fist"),)


def test_a_full_disk_is_named_and_leaves_a_file_that_opens(path, monkeypatch):
    write, room = RecordFile._write, HEADER_BYTES + 2 * RECORD_BYTES + 100

    def limited(self, position, raw):
        write(self, position, raw[: room - position])
        if position + len(raw) > room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(RecordFile, "_write", limited)
    full = pytest.raises(InputError, match=r"the disk is full\. It holds the first 0\.5 s")
    with full, writer_for(path) as writer:
        writer.write(ramp(900))
    assert read_unclosed(path).samples == 500
    assert path.stat().st_size == room - 100


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs a limit on file size")
def test_a_real_write_failure_leaves_a_file_that_opens(path):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (6000, 6000))"
    with recorder(path, limit) as process:
        _, errors = process.communicate()
    assert b"It holds the first 0.75 s" in errors.splitlines()[-1]
    assert read_unclosed(path).samples == 750
