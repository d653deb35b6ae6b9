import os
import subprocess
import sys

import numpy as np
import pytest

from myomix.errors import InputError, MyomixWarning
from myomix.formats import read
from myomix.recording import Cue


@pytest.fixture
def ten_seconds(tmp_path):
    path = tmp_path / "arm.edf"
    with path.open("wb") as file:
        np.savez(file, emg=np.zeros(1000), fs=100, label=np.zeros(1000, int))
    return path


def table(folder, *onsets, duration=1):
    path = folder / "events.tsv"
    rows = "".join(f"{onset}\t{duration}\tfist\n" for onset in onsets)
    path.write_text(f"onset\tduration\ttrial_type\n{rows}")
    return path


def test_the_content_tells_the_format_and_the_name_is_as_given(ten_seconds, monkeypatch):
    monkeypatch.chdir(ten_seconds.parent)
    recording = read("./arm.edf")
    assert (recording.name, recording.samples) == ("./arm.edf", 1000)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"0       1\n" * 100, "no sampling rate. Give it with `fs=`"),
        (b"\x89PNG\r\n\x1a\n\0\0", "no format that myomix reads"),
        (b"Dear diary,\nnothing today.\n", "no recording"),
        (b"\xffBIOSEMI", "ends after 8 bytes"),
        (b"PK\x03\x04", "cut short"),
        (b"\x93NUMPY\x01\x00", "cut short"),
    ],
)
def test_unusable_content_is_refused(tmp_path, content, cause):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "file")


def test_what_is_no_file_is_refused(tmp_path):
    causes = {tmp_path: "folder", tmp_path / "absent": "not exist", "": "name", "a\0": "name"}
    if hasattr(os, "mkfifo"):
        os.mkfifo(tmp_path / "fifo")
        causes[tmp_path / "fifo"] = "a pipe"
        causes[tmp_path / ("x" * 300)] = "cannot be read"
    for path, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read(path)


def test_a_table_replaces_the_cues(ten_seconds, tmp_path):
    assert read(ten_seconds, cues=table(tmp_path, 9)).cues == (Cue(9, 1, "fist"),)


@pytest.mark.parametrize("onsets", [(0,), (0, 2000), (1000, 3000, 5000)])
def test_a_table_in_milliseconds_is_refused(ten_seconds, tmp_path, onsets):
    with pytest.raises(InputError, match="milliseconds"):
        read(ten_seconds, cues=table(tmp_path, *onsets, duration=1000))


def test_a_few_late_cues_give_a_warning(ten_seconds, tmp_path):
    with pytest.warns(MyomixWarning, match="1 of the 3 cues"):
        assert len(read(ten_seconds, cues=table(tmp_path, 1, 5, 11)).cues) == 3


def test_the_command_line_is_told_a_flag_and_python_a_keyword(command, tmp_path):
    np.save(tmp_path / "arm.npy", np.random.default_rng(0).normal(size=(100, 3)))
    assert "Give it with --fs, in Hz." in command("info", tmp_path / "arm.npy").err
    refused = command("info", tmp_path / "arm.npy", "--fs", 1000, "--derive", "bipolar")
    assert "--channels 'ch0-ch1'." in refused.err
    with pytest.raises(InputError, match="`channels='ch0-ch1'`"):
        read(tmp_path / "arm.npy", fs=1000, derive="bipolar")


@pytest.mark.slow
def test_importing_loads_nothing_heavy():
    code = "import sys, myomix.formats; print(*sys.modules)"
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    loaded = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert not {"scipy", "matplotlib", "pydantic", "pyedflib"} & set(loaded.split())
