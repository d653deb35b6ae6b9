import numpy as np
import pytest
from hypothesis import given, strategies as st

from myomix.errors import InputError
from myomix.formats import read
from myomix.recording import Cue

ARRAYS = {
    "emg": np.arange(16, dtype=np.int16).reshape(8, 2),
    "fs": 2.0,
    "scale": 0.5,
    "unit": "uV",
    "label": [0, 0, 1, 1, 1, -1, 1, 1],
    "label_names": ["rest", "öffnen"],
    "segment": [0, 0, 0, 0, 1, 1, 1, 1],
}
CUES = (Cue(0, 1, "rest"), Cue(1, 1, "öffnen"), Cue(2, 0.5, "öffnen"), Cue(3, 1, "öffnen"))


def saved(folder, **changes):
    arrays = {name: value for name, value in (ARRAYS | changes).items() if value is not None}
    np.savez_compressed(folder / "arm.npz", **arrays)
    return folder / "arm.npz"


def assert_as_saved(recording):
    np.testing.assert_array_equal(recording.emg, ARRAYS["emg"] * 0.5)
    assert (recording.fs, recording.unit, recording.step) == (2, "uV", 0.5)
    assert (recording.cues, recording.joins) == (CUES, (4,))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"fs": [[2]], "scale": [0.5], "unit": [b"uV", b"uV"]},
        {"fs": None, "Fs": 2},
        {"label_names": [b"rest", "öffnen".encode()]},
        {"label": np.array(ARRAYS["label"], float)[:, None]},
        {"emg": np.asfortranarray(ARRAYS["emg"], ">i4")},
        {"notes": np.array([{}], object)},
    ],
)
def test_equivalent_archives_read_alike(tmp_path, changes):
    assert_as_saved(read(saved(tmp_path, **changes)))


def test_emg_and_fs_are_enough(tmp_path):
    np.savez(tmp_path / "wide.npz", emg=np.ones((600, 512), np.float32), fs=44100)
    recording = read(tmp_path / "wide.npz")
    assert (recording.source.shape, recording.fs) == ((600, 512), 44100)
    assert (recording.unit, recording.step, recording.cues) == ("count", None, ())


def test_labels_without_names_are_named_by_number(tmp_path):
    assert [cue.name for cue in read(saved(tmp_path, label_names=None)).cues] == list("0111")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"emg": None}, "no array named emg; it holds fs"),
        ({"EMG": np.zeros(8)}, "two arrays named emg"),
        ({"emg": ARRAYS["emg"].T}, "transposed"),
        ({"emg": np.zeros((0, 2))}, r"shape \(0, 2\)"),
        ({"emg": np.zeros((8, 2), complex)}, "complex"),
        ({"fs": -1}, "fs as -1"),
        ({"fs": np.nan}, "fs as nan"),
        ({"fs": "1000"}, "fs as '1000'"),
        ({"scale": [1, 2]}, "scale as an array"),
        ({"unit": ["uV", "mV"]}, "several units"),
        ({"unit": 3}, "as text"),
        ({"label": [0] * 7}, "one label per sample"),
        ({"label": [0.5] * 8}, "not whole numbers"),
        ({"label": [0] * 7 + [2]}, "label 2 at sample 7"),
        ({"label": [-2] * 8}, "label -2"),
        ({"label_names": [b"rest", b"\xf6"]}, "not UTF-8"),
        ({"label_names": np.array(["rest", "fist"], object)}, "pickled"),
        ({"segment": [0]}, "one segment per sample"),
    ],
)
def test_unusable_arrays_are_refused(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(tmp_path, **changes))


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    return saved(tmp_path_factory.mktemp("npz"))


@pytest.mark.slow
@given(st.data())
def test_a_damaged_archive_is_refused_or_read_right(archive, data):
    raw = bytearray(archive.read_bytes())
    raw[data.draw(st.integers(0, len(raw) - 1))] ^= data.draw(st.integers(1, 255))
    damaged = archive.with_name("damaged.npz")
    damaged.write_bytes(raw)
    try:
        recording = read(damaged)
    except InputError:
        return
    assert_as_saved(recording)


def test_cues_of_a_real_recording_give_back_its_labels(shared):
    path = shared / "data/flexemg-64ch/s1_session1_test.npz"
    recording = read(path)
    with np.load(path) as arrays:
        names, expected = arrays["label_names"].tolist(), arrays["label"]
    label = np.full(recording.samples, -1)
    for cue in recording.cues:
        label[round(cue.onset_s * 1000) : round(cue.end_s * 1000)] = names.index(cue.name)
    np.testing.assert_array_equal(label, expected)
    assert (recording.joins, recording.step) == ((28000,), 3.0517578125)
