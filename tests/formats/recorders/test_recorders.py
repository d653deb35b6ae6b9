import sys
from functools import partial

import h5py
import numpy as np
import pytest

from myomix.errors import InputError
from myomix.formats import read_aux
from myomix.formats.bdf_writer import BdfWriter
from myomix.recording import Cue
from tests.support import recorder_files as files
from tests.support.recorder_files import COUNTS, lines

MUSCLES = ("flexor", "extensor")
EXG = ("EXG Channel 0", "EXG Channel 1")
GRID = ("GR08MM1305 0", "GR08MM1305 1")


@pytest.mark.parametrize(
    ("make", "fs", "unit", "gain", "names", "cues"),
    [
        (files.plain_csv, 1000, "mV", 0.01, MUSCLES, []),
        (files.openbci, 250, "uV", 1, EXG, [Cue(0.2, 0.004, "3")]),
        (files.brainflow, 125, "uV", 1, EXG, [Cue(0.2, 0.008, "2")]),
        (files.opensignals, 1000, "mV", 3 / 65536, ("1:CH1", "2:CH1"), []),
        (files.trigno_discover, 2000, "mV", 1, ("Biceps (111): EMG 1", "Triceps (222): EMG 1"), []),
        (files.matlab, 2000, "count", 1, MUSCLES, []),
        (files.npy, 500, "count", 1, ("ch0", "ch1"), []),
        (files.wav, 44100, "count", 1, ("ch0", "ch1"), []),
        (partial(files.wav, "PCM_24"), 44100, "count", 256, ("ch0", "ch1"), []),
        (files.otb, 2048, "mV", 0.00050863, GRID, []),
        (partial(files.otb, "DUE+"), 2048, "mV", 0.00024928, GRID, []),
        (partial(files.otb, "MUOVI"), 2048, "mV", 0.00028610, GRID, []),
        (files.c3d, 1000, "mV", 1, MUSCLES, [Cue(0.1, 0, "Left Strike")]),
        (
            files.xdf,
            1000,
            "uV",
            1,
            ("EMG: flexor", "EMG: extensor"),
            [Cue(0, 0.1, "rest"), Cue(0.1, 0.139, "fist")],
        ),
    ],
)
def test_each_recorder_gives_the_same_samples(opened, make, fs, unit, gain, names, cues):
    recording, _ = opened(make())
    assert (recording.fs, recording.unit, recording.channels[:2]) == (fs, unit, names)
    assert len(recording.channels) == (16 if make is files.brainflow else 2)
    assert list(recording.cues) == cues
    np.testing.assert_allclose(recording.emg[:, :2], COUNTS * gain, rtol=3e-5, atol=1e-12)
    np.testing.assert_array_equal(recording.source.read(7, 90), recording.emg[7:90])


@pytest.mark.parametrize(
    ("make", "header"),
    [
        (files.plain_csv, 1),
        (files.openbci, 5),
        (files.opensignals, 3),
        (files.trigno_discover, 8),
        (files.brainflow, 0),
        (files.xdf, None),
    ],
)
def test_lost_samples_become_a_gap(opened, make, header):
    expected = opened(make())[0].emg
    expected[100:107] = np.nan
    if header is None:
        content = make(np.r_[:100, 107:240])
    else:
        rows = make().splitlines(keepends=True)
        content = b"".join(rows[: header + 100] + rows[header + 107 :])
    recording, said = opened(content)
    assert "7 lost samples" in said
    np.testing.assert_array_equal(recording.emg, expected)


@pytest.mark.parametrize(
    ("width", "times"), [(4, ["17:46:29.123"]), (8, []), (16, ["17:46:29.123", 1557936053329])]
)
def test_openbci_before_it_named_columns(opened, width, times):
    rows = [(i, *[a] * width, 0.1, 0.2, 0.3, *times) for i, (a, _) in enumerate(COUNTS)]
    recording, _ = opened(lines(["%OpenBCI Raw EEG Data", "%Sample Rate = 200.0 Hz"], rows, ", "))
    assert recording.fs == 200
    np.testing.assert_array_equal(recording.emg, np.tile(COUNTS[:, :1], width))


@pytest.mark.parametrize(("make", "value"), [(files.c3d, 7), (files.otb, 15.26)])
def test_force_is_an_auxiliary_input(tmp_path, make, value):
    (tmp_path / "file").write_bytes(make())
    np.testing.assert_allclose(read_aux(tmp_path / "file").emg, np.full((240, 1), value), 1e-4)


def test_matlab_73_is_transposed_and_its_cells_are_followed(tmp_path, opened):
    path = tmp_path / "arm.mat"
    with h5py.File(path, "w", userblock_size=512) as file:

        def variable(name, value, kind):
            file[name] = value
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
            return file[name].ref

        def chars(name, text):
            return variable(name, np.array([[ord(c)] for c in text], np.uint16), "char")

        variable("trial/emg", COUNTS.T.astype(float), "double")
        variable("trial/fs", [[2048.0]], "double")
        chars("trial/unit", "µV")
        cells = [[chars(f"#refs#/{i}", name)] for i, name in enumerate(["屈筋", "b"])]
        variable("trial/channel_names", np.array(cells, h5py.ref_dtype), "cell")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    recording, _ = opened(path)
    assert (recording.fs, recording.unit, recording.channels) == (2048, "uV", ("屈筋", "b"))
    np.testing.assert_array_equal(recording.emg, COUNTS)


def test_of_two_matrices_the_user_names_one(opened):
    content = files.matlab(left=COUNTS, right=-COUNTS, fs=1000)
    with pytest.raises(InputError, match="`channels='left'`"):
        opened(content)
    np.testing.assert_array_equal(opened(content, channels="right,1")[0].emg, -COUNTS[:, 1:])


def test_a_stimulus_beside_the_matrix_gives_cues(opened):
    content = files.matlab(emg=COUNTS, acc=COUNTS, frequency=100, stimulus=np.repeat([0, 5], 120))
    assert opened(content)[0].cues == (Cue(1.2, 1.2, "5"),)


def test_a_sound_that_was_never_closed_is_read(opened):
    content = files.wav()
    recording, said = opened(content[:4] + bytes(4) + content[8:40] + bytes(4) + content[44:])
    assert "never closed" in said
    np.testing.assert_array_equal(recording.emg, COUNTS)


def test_spike_recorder_markers_lie_beside_the_sound(tmp_path, opened):
    (tmp_path / "recording-events.txt").write_text("# Marker ID,\tTime (in s)\n3,\t0.0040\n")
    assert opened(files.wav())[0].cues == (Cue(0.004, 0, "3"),)


def test_bids_tables_give_types_and_inherited_events(tmp_path, opened):
    from pyedflib import highlevel

    folder = tmp_path / "sub-1" / "emg"
    folder.mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text("{}")
    (tmp_path / "task-a_events.tsv").write_text("onset\tduration\ttrial_type\n0.5\t1\tfist\n")
    (tmp_path / "task-b_events.tsv").write_text("onset\tduration\ttrial_type\n0\t1\tother\n")
    (folder / "sub-1_task-a_channels.tsv").write_text("name\ttype\na\tEMG\nb\tMISC\n")
    headers = highlevel.make_signal_headers(["a", "b"], sample_frequency=200)
    highlevel.write_edf(str(folder / "sub-1_task-a_emg.edf"), np.ones((2, 400)), headers)
    recording, said = opened(tmp_path)
    assert (recording.channels, recording.cues) == (("a",), (Cue(0.5, 1, "fist"),))
    assert "left out 'b'" in said
    with BdfWriter(folder / "sub-1_task-b_emg.bdf", fs=100, channels=["a"], unit="uV", step=1):
        pass
    with pytest.raises(InputError, match="several recordings"):
        opened(tmp_path)


@pytest.mark.parametrize(("make", "package"), [(files.c3d, "c3d"), (files.xdf, "pyxdf")])
def test_a_missing_package_names_its_command(opened, monkeypatch, make, package):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=f"pip install {package}"):
        opened(make())
