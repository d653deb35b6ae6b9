"""Layouts as the makers' programs, and other people's readers of their files, show them."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import myomix
from myomix.recording import Cue
from tests.support import recorder_files as files
from tests.support.recorder_files import COUNTS, lines

PACKETS = {
    "Cyton": (8, 250, np.arange(256)),
    "Daisy": (16, 125, np.arange(1, 256, 2)),
    "Daisy over Wi-Fi": (16, 1000, np.arange(0, 256, 2)),
    "Ganglion": (4, 200, np.r_[0, np.repeat(np.arange(1, 101), 2)]),
    "Ganglion without accelerometer": (4, 200, np.r_[0, np.repeat(np.arange(101, 201), 2)]),
    "Ganglion with firmware 3": (4, 200, np.repeat(np.arange(100, 200), 2)),
}


@pytest.mark.slow
@pytest.mark.parametrize("length", [300, 900])
@pytest.mark.parametrize("board", PACKETS)
def test_openbci_boards_number_their_samples_differently(opened, board, length):
    width, fs, numbers = PACKETS[board]
    names = ["Sample Index", *(f"EXG Channel {i}" for i in range(width)), "Accel Channel 0"]
    names += ["Other", "Other", "Timestamp", "Other", "Timestamp (Formatted)"]
    head = ["%OpenBCI Raw EXG Data", f"%Sample Rate = {fs} Hz", ", ".join(names)]
    truth = np.random.default_rng(0).normal(size=(length, width)).round(3)
    rows = [
        (
            *(float(numbers[(i + 2) % len(numbers)]), *truth[i], 0.0, 192.0, 0.0),
            *(f"{1.7 + (i // 20 * 20 / fs) / 1e9:.16f}E9", 0.0, "2023-11-14 22:13:20.000"),
        )
        for i in range(length)
    ]
    lost = slice(199, 202) if len(numbers) == 201 else slice(198, 202)
    del rows[lost]
    truth[lost] = np.nan
    recording, _ = opened(lines(head, rows, ", "))
    assert recording.fs == fs
    np.testing.assert_array_equal(recording.emg, truth)


DISCOVER = [
    "Application:, Trigno Discover (1.7.0)",
    "Date/Time:, 1/2/2026 10:00:00",
    "Collection Length (seconds):, 0.12",
    "Biceps (111), , Triceps (222)",
    "sensor mode: 65, , sensor mode: 40",
]
MARKERS = {3: ", General, E1, rest, 0.01, , ", 4: ", General, E2, fist, 0.06, , "}


@pytest.mark.parametrize("is_european", [False, True])
@pytest.mark.parametrize(
    "headings",
    [
        ["EMG 1 (mV) - (2000Hz), ACC X (G) - (200Hz), EMG 1 (mV) - (2000Hz)"],
        ["EMG 1 (mV), ACC X (G), EMG 1 (mV)", "2000.0 Hz, 200.0 Hz, 2000.0 Hz"],
        [
            "EMG 1 (mV), ACC X (G), EMG 1 (mV)",
            "2000 Hz, 200 Hz, 2000 Hz",
            "0.0005 s, 0.005 s, 0.0005 s, , Type, Name, Label, Time (s), , Pair",
        ],
    ],
)
def test_trigno_discover_with_no_time_columns(opened, headings, is_european):
    has_markers = len(headings) == 3
    rows = [
        (a / 100, 0.98 if i < 24 else "", b / 100, MARKERS.get(i + 3, "") * has_markers)
        for i, (a, b) in enumerate(COUNTS)
    ]
    text = lines([*DISCOVER, *headings], rows, ", ")
    recording, said = opened(text.replace(",", ";").replace(".", ",") if is_european else text)
    assert (recording.fs, recording.unit) == (2000, "mV")
    assert recording.channels == ("Biceps (111): EMG 1", "Triceps (222): EMG 1")
    assert recording.cues == (Cue(0.01, 0.05, "rest"), Cue(0.06, 0.06, "fist")) * has_markers
    np.testing.assert_array_equal(recording.emg, COUNTS / 100)
    assert said.count("\n") == 0 and "left out 'Biceps (111): ACC X'" in said


def test_trigno_discover_states_its_length(opened):
    rows = files.trigno_discover().splitlines(keepends=True)
    assert "holds 140 of the 240" in opened(b"".join(rows[:-100]))[1]


def test_the_delsys_apis_own_export(opened):
    head = [
        "(1)Avanti Sensor,,(2)Avanti Sensor",
        "EMG 1 (1259.259),ACC X (148.148),EMG 1 (1259.259)",
    ]
    rows = [(a, 0.98 if i < 28 else "", b) for i, (a, b) in enumerate(COUNTS)]
    recording, _ = opened(lines(head, rows))
    assert (recording.fs, recording.channels[1]) == (1259.259, "(2)Avanti Sensor: EMG 1")
    np.testing.assert_array_equal(recording.emg, COUNTS)


def test_a_bitalino_beside_a_biosignalsplux(opened):
    shared = {"sampling rate": 1000, "convertedValues": 0}
    devices = {
        "20:16": shared
        | {"device": "bitalino_rev", "position": 0, "resolution": [4, 1, 1, 1, 1, 10, 6]}
        | {"sensor": ["EMGBITREV", "ACCBITREV"], "label": ["A1", "A5"]}
        | {"column": ["nSeq", "I1", "I2", "O1", "O2", "A1", "A5"]},
        "00:07": shared
        | {"device": "biosignalsplux", "position": 1, "resolution": [12, 12]}
        | {"sensor": ["ECG", "EMG"], "label": ["CH1", "Beuger ä"]}
        | {"column": ["nSeq", "DI", "CH1", "CH4"]},
    }
    head = [
        "# OpenSignals Text File Format. Version 1",
        f"# {json.dumps(devices)}",
        "# EndOfHeader",
    ]
    rows = [
        (i % 16, 0, 0, 0, 0, a + 512, 30, (i + 65500) % 65536, 0, a + 2048, b + 2048, "")
        for i, (a, b) in enumerate(COUNTS)
    ]
    recording, _ = opened(lines(head, rows, "\t"))
    assert recording.channels == ("1:A1", "2:Beuger ä")
    expected = COUNTS * [3.3 / 1.009 / 1024, 3 / 4096]
    np.testing.assert_allclose(recording.emg, expected, atol=1e-12)


def test_otb_markers(opened):
    marker = "<Marker><Milliseconds>50</Milliseconds><Description>go</Description></Marker>"
    content = files.otb(more=[("markers_0.xml", f"<Markers>{marker}</Markers>".encode())])
    assert opened(content)[0].cues == (Cue(0.05, 0, "go"),)


def test_otb_that_lost_its_description_says_so(opened):
    with pytest.raises(myomix.InputError, match="cut short"):
        opened(files.otb()[:800])


def cell(*values):
    cells = np.empty((len(values), 1), object)
    for index, value in enumerate(values):
        cells[index, 0] = value
    return cells


@pytest.mark.parametrize("version", ["5", "7.3"])
@pytest.mark.parametrize(
    ("variables", "unit"),
    [
        ({"s": {"emg": COUNTS.T, "Fs": 2048.0, "labels": cell("屈筋", "b"), "unit": "µV"}}, "uV"),
        (
            {
                "Data": cell(np.c_[COUNTS, np.arange(240)].astype(np.float32)),
                "Time": cell(np.arange(240)[:, None] / 2048),
                "Description": cell("屈筋[uV]", "b[uV]", "Ramp[a.u]"),
                "SamplingFrequency": 2048.0,
            },
            "uV",
        ),
        ({"emg": COUNTS, "srate": 2048, "names": cell("屈筋", "b"), "none": np.empty(0)}, "count"),
    ],
)
def test_matlab_from_an_independent_writer(opened, tmp_path, variables, unit, version):
    hdf5storage = pytest.importorskip("hdf5storage")
    hdf5storage.savemat(str(tmp_path / "arm.mat"), variables, format=version)
    recording, _ = opened(tmp_path / "arm.mat")
    assert (recording.fs, recording.unit, recording.channels) == (2048, unit, ("屈筋", "b"))
    np.testing.assert_array_equal(recording.emg, COUNTS)


def test_a_file_that_matlab_itself_wrote_as_73(opened):
    path = Path(scipy.io.matlab.__file__).parent / "tests/data/testhdf5_7.4_GLNX86.mat"
    if not path.exists():
        pytest.skip("this SciPy comes without its test files")
    recording, _ = opened(path, fs=1000, channels="column0")
    np.testing.assert_allclose(recording.emg[:, 0], np.linspace(0, 2 * np.pi, 9))


@pytest.mark.parametrize("unit", ["count", "uV"])
def test_our_table_keeps_channels_that_only_rise_or_are_dead(opened, tmp_path, unit):
    emg = np.c_[np.arange(240), np.full(240, np.nan), COUNTS[:, 0] > 390]
    myomix.write(tmp_path / "a.csv", myomix.Recording(emg, 1000, unit=unit))
    np.testing.assert_array_equal(opened(tmp_path / "a.csv")[0].emg, emg)
