"""Round trips through each writer and our own readers, and what other programs make of them."""

import csv
import json
import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
import pyedflib
import pytest
import soundfile
from hypothesis import given, settings, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import myomix
from myomix import Bids, Cue, InputError, MyomixWarning, Recording
from myomix.formats import read_aux
from myomix.formats.bdf_writer import RecordFile
from myomix.formats.edf.ranged import header_number

TARGETS = ["out.bdf", "out.edf", "out.csv", "out.tsv", "out.wav", "out.npz", "set/"]
NAMES = ["flexor digitorum superficialis", "flexor digitorum profundus", "屈筋 é"]
CUES = (Cue(0.0, 0.5, "rest"), Cue(0.5, 0.25, "poing fermé 拳"))
FACTS = {"mains_hz": 50, "reference": "Bipolar", "placement": "SENIAM"}


def noise(samples=1237, channels=3):
    return np.random.default_rng(0).normal(0, 20, (samples, channels))


def written(folder, name, recording, **options):
    """The file with the samples, and what the writer said."""
    with warnings.catch_warnings(record=True, action="always") as said:
        bids = Bids(**FACTS) if name.endswith("/") else None
        path = myomix.write(folder / name, recording, bids=bids, **options)
    assert all(each.category is MyomixWarning for each in said)
    return path, " ".join(str(each.message) for each in said)


@pytest.mark.slow
@pytest.mark.parametrize("name", TARGETS)
@pytest.mark.parametrize("offset", [0, 5000.1])
def test_counts_gaps_rate_names_and_cues_come_back(tmp_path, name, offset):
    step = np.float64(0.195)
    values = np.rint(noise()) * step + offset
    values[300:340] = values[7, 1] = values[-1] = np.nan
    original = Recording(values, 1259.259, unit="uV", channels=NAMES, cues=CUES, step=step)
    path, said = written(tmp_path, name, original)
    back = myomix.read(path)
    assert bool(said) == (name == "out.wav")
    assert_allclose(back.emg, values, rtol=0, atol=1e-3 if name == "out.wav" else 1e-9)
    assert (back.fs, back.unit, list(back.channels)) == (1259.259, "uV", NAMES)
    assert [cue.name for cue in back.cues] == [cue.name for cue in CUES]
    times = [[(cue.onset_s, cue.end_s) for cue in cues] for cues in (back.cues, CUES)]
    assert_allclose(*times, rtol=0, atol=0.5 / 1259 if name.endswith("sv") else 0)


@pytest.mark.slow
@pytest.mark.parametrize("name", TARGETS)
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-7, 0), (1e-3, 1e5), (1e4, -1e9)])
def test_floats_keep_their_detail_at_any_scale_and_offset(tmp_path, name, scale, offset):
    values = noise() * scale + offset
    path, said = written(tmp_path, name, Recording(values, 1000, unit="V"))
    assert not said
    assert_allclose(myomix.read(path).emg, values, rtol=0, atol=0.02 * scale)


@pytest.mark.slow
@pytest.mark.parametrize("name", TARGETS)
@pytest.mark.parametrize("peak", [1e7, -1e12])
def test_a_huge_artefact_never_costs_the_quiet_part(tmp_path, name, peak):
    values = noise()
    values[600, 1] = peak
    path, said = written(tmp_path, name, Recording(values, 1000, unit="uV"))
    back = myomix.read(path).emg
    assert_allclose(np.delete(back, 600, 0), np.delete(values, 600, 0), rtol=0, atol=0.5)
    if name == "out.edf" or (path.suffix == ".bdf" and peak == -1e12):
        assert "clipped: 'ch1' reaches" in said
        assert back[600, 1] * np.sign(peak) > 10_000
    else:
        assert not said
        assert back[600, 1] == pytest.approx(peak)


def test_a_loud_signal_is_not_clipped_but_the_loss_is_told(tmp_path):
    values = noise()
    values[600:] *= 1e5
    path, said = written(tmp_path, "out.edf", Recording(values, 1000))
    assert "detail was lost" in said
    assert_allclose(myomix.read(path).emg, values, atol=150)


@pytest.mark.parametrize(("name", "bits"), [("a.edf", 16), ("a.bdf", 24), ("a.wav", 24)])
def test_both_rails_are_kept(tmp_path, name, bits):
    values = np.rint(noise())
    values[5:7, 0] = -(2 ** (bits - 1)), 2 ** (bits - 1) - 1
    path, said = written(tmp_path, name, Recording(values, 1000))
    assert not said
    assert_array_equal(myomix.read(path).emg, values)


@pytest.mark.parametrize("name", ["out.bdf", "out.edf", "out.wav", "out.npz"])
@pytest.mark.parametrize(
    "values", [[[0.0]], [[0.37, np.nan]] * 3, [[-1e-40], [1e-40]], [[1e9 + 0.5]]]
)
def test_flat_empty_and_tiny_channels(tmp_path, name, values):
    path, _ = written(tmp_path, name, Recording(values, 1000))
    assert_allclose(myomix.read(path).emg, values, atol=1e-7)


@pytest.mark.parametrize("name", ["out.bdf", "out.edf", "out.wav", "out.npz", "out.csv"])
def test_overlapping_and_instant_cues_are_kept_or_told(tmp_path, name):
    cues = [Cue(0.1, 1, "a"), Cue(0.2, 0.1, "x" * 600), Cue(0.7, 0, "tap"), Cue(9, 1, "BAD_gap")]
    path, said = written(tmp_path, name, Recording(noise(), 1000, cues=cues))
    if name == "out.csv":
        assert "1 of 4 cues" in said  # The last lies outside, and an instant lasts a sample.
        assert myomix.read(path).cues == (*cues[:2], replace(cues[2], duration_s=0.001))
    else:
        assert list(myomix.read(path).cues) == cues


@pytest.mark.slow
@pytest.mark.parametrize("name", TARGETS)
@pytest.mark.parametrize(("label", "unit"), [("aux0", "V"), ("grip force of the thumb", "N")])
def test_auxiliary_signals_stay_apart(tmp_path, name, label, unit):
    force = Recording(np.sin(np.arange(1237) / 99), 1000, unit=unit, channels=[label])
    path, said = written(tmp_path, name, Recording(noise(), 1000, unit="uV"), aux=force)
    with warnings.catch_warnings(action="ignore"):  # A table's reader lists what it leaves out.
        assert myomix.read(path).channels == ("ch0", "ch1", "ch2")
    if name == "out.wav":
        assert f"{label} were left out" in said
    else:
        back = read_aux(path)
        assert back.unit == unit
        assert back.channels[0].endswith(label)
        assert_allclose(back.emg, force.emg, atol=1e-4)


def test_joins_are_kept_or_told(tmp_path):
    original = Recording(noise(), 1000, joins=[400, 900])
    assert myomix.read(written(tmp_path, "a.npz", original)[0]).joins == (400, 900)
    assert "2 joins" in written(tmp_path, "a.csv", original)[1]


@pytest.mark.parametrize("name", ["out.bdf", "out.edf", "set/"])
def test_joins_and_estimated_gaps_come_back(tmp_path, name):
    values = noise()
    values[350:400] = values[600:610] = np.nan
    cues = (Cue(0.1, 0.2, "EDGE boundary"), Cue(0.5, 0.1, "BAD_estimated_gap"))
    path, said = written(tmp_path, name, Recording(values, 1259.259, joins=[400, 900], cues=cues))
    assert "joins" not in said
    with pytest.warns(MyomixWarning, match="1 of its gaps, the first at 0.28 s, was estimated"):
        back = myomix.read(path)
    assert (back.joins, back.cues) == ((400, 900), cues)
    assert_allclose(back.emg, values, atol=0.01)


@pytest.mark.parametrize("names", ["abab", "1212", "aaaa"])
def test_a_table_keeps_cues_that_overlap_or_repeat(tmp_path, names):
    times = (0.1, 0.25), (0.2, 1.2), (0.35, 0.25), (1.3, 0.125)
    cues = tuple(Cue(*pair, name) for pair, name in zip(times, names, strict=True))
    path, said = written(tmp_path, "out.csv", Recording(noise(1500), 1000, cues=cues))
    assert (myomix.read(path).cues, said) == (cues, "")


@pytest.mark.parametrize("name", ["out.csv", "out.tsv", "set/"])
def test_names_stay_text(tmp_path, name):
    names = ["=1+1", "<script>", "../x", '@a,"b";=c']
    cues = [Cue(index / 4, 0.25, each) for index, each in enumerate(names)]
    original = Recording(noise(channels=4), 1000, unit="uV", channels=names, cues=cues)
    path, _ = written(tmp_path, name, original)
    tables = list(tmp_path.rglob("*.[ct]sv"))
    assert tables
    for table in tables:
        for separator in ";", "," if table.suffix == ".csv" else "\t":
            rows = csv.reader(table.read_text("utf-8-sig").splitlines(), delimiter=separator)
            assert not [cell for row in rows for cell in row if cell.startswith(("=", "@"))]
    back = myomix.read(path)
    assert list(back.channels) == [cue.name for cue in back.cues] == names


@pytest.mark.slow
@pytest.mark.parametrize("name", ["out.bdf", "out.edf"])
@pytest.mark.parametrize("offset", [0, 1e6])
def test_pyedflib_and_mne_read_the_samples_and_cues(tmp_path, name, offset):
    mne = pytest.importorskip("mne")
    values = noise() + offset
    path, _ = written(tmp_path, name, Recording(values, 1000, unit="uV", cues=CUES))
    ours = myomix.read(path).emg
    with pyedflib.EdfReader(str(path)) as other:
        assert_allclose(other.readSignal(2)[:1237], ours[:, 2], rtol=0, atol=1e-6)
    back = Recording.from_mne(mne.io.read_raw(path, verbose="error"))
    assert_allclose(back.emg * 1e6, ours, rtol=0, atol=1e-6)
    assert (back.fs, back.cues) == (1000, CUES)


def test_to_and_from_mne_and_arrays():
    pytest.importorskip("mne")
    values = noise()
    values[900:950] = np.nan
    original = Recording(values, 1000, unit="mV", channels=NAMES, cues=CUES, joins=[800])
    assert_array_equal(np.asarray(original), values)
    raw = original.to_mne()
    assert raw.get_channel_types() == ["emg"] * 3
    back = Recording.from_mne(raw)
    assert_allclose(back.emg, values / 1000)
    assert (back.unit, list(back.channels), back.cues, back.joins) == ("V", NAMES, CUES, (800,))
    assert Recording.from_mne(raw.crop(0.5)).cues[-1] == replace(CUES[1], onset_s=0)
    with pytest.warns(MyomixWarning, match="misc"):
        assert Recording.from_mne(Recording(values, 1000).to_mne()).unit == "count"


def test_sound_programs_get_pcm_or_floats_within_one(tmp_path):
    counts, _ = written(tmp_path, "a.wav", Recording(np.rint(noise()), 1000))
    assert_array_equal(soundfile.read(counts, dtype="int16")[0], np.rint(noise()))
    floats, said = written(tmp_path, "b.wav", Recording(noise(), 1259.259))
    assert "1259 Hz" in said
    assert_allclose(soundfile.read(floats)[0], noise() / 128, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [("a.edf", b"myomix-ranged-1", b"myomix-ranged-2"), ("a.wav", b'version":1', b'version":2')],
)
def test_a_newer_format_is_refused(tmp_path, name, old, new):
    path, _ = written(tmp_path, name, Recording(noise(), 1000))
    path.write_bytes(path.read_bytes().replace(old, new))
    with pytest.raises(InputError, match="format 2"):
        myomix.read(path)


def test_ranges_that_another_program_changed_are_followed(tmp_path):
    path, _ = written(tmp_path, "a.edf", Recording([0, 50, 100], 1000))
    raw = path.read_bytes()
    path.write_bytes(raw.replace(b"100     ", b"200     ", 1))
    with pytest.warns(MyomixWarning, match="changed since"):
        assert_array_equal(myomix.read(path).emg[:, 0], [0, 100, 200])


@settings(max_examples=200)
@given(st.floats(1e-30, 1e30), st.sampled_from([-1, 1]))
def test_header_numbers_fit_and_read_back(size, sign):
    text = header_number(sign * size)
    assert len(text) <= 8
    assert float(text) == pytest.approx(sign * size, rel=5e-3, abs=0)
    assert header_number(float(text)) == text


class Failing:
    """Endless quiet, until the drive fails."""

    shape = (400_000, 8)

    def __init__(self, reads):
        self.reads = reads

    def read(self, start, stop):
        self.reads -= 1
        if self.reads < 0:
            raise OSError(28, "No space left on device")
        return np.ones((stop - start, 8))


@pytest.mark.slow
@pytest.mark.parametrize("name", TARGETS)
def test_a_failure_leaves_what_was_there(tmp_path, name):
    if name != "set/":
        (tmp_path / name).write_text("old")
    source = Failing(1 if name.endswith("sv") else 27)  # The survey takes 25.
    with pytest.raises(InputError, match="No space left"):
        written(tmp_path, name, Recording(source, 1000), overwrite=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"] * (name != "set/")


@pytest.mark.parametrize("name", ["out.bdf", "set/"])
def test_a_full_disk_is_told_of_the_target_and_not_of_a_temporary_file(tmp_path, monkeypatch, name):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(RecordFile, "_write", full)
    with pytest.raises(InputError, match=r"\.bdf cannot be written: No space.*Nothing was changed"):
        written(tmp_path, name, Recording(np.rint(noise()), 1000))
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["out.bdf", "out.edf", "out.wav", "out.npz"])
def test_memory_does_not_follow_length(tmp_path, name):
    written(tmp_path, f"warm-{name}", Recording(noise(), 1000))
    tracemalloc.start()
    try:
        written(tmp_path, name, Recording(Failing(10_000), 1000))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * np.prod(Failing.shape) / 3


@pytest.fixture
def source(tmp_path):
    force = Recording(np.arange(1237) / 1000, 1000, unit="V", channels=["aux0"])
    emg = Recording(noise(), 1000, unit="uV", cues=CUES)
    return myomix.write(tmp_path / "in.bdf", emg, aux=force)


def test_convert_keeps_cues_and_force_and_takes_reading_options(command, source, tmp_path):
    done = command("convert", source, tmp_path / "a.NPZ", "--channels", "2,0", "--json")
    assert (done.code, done.err) == (0, "")
    assert json.loads(done.out)["channels"] == ["ch2", "ch0"]
    assert myomix.read(tmp_path / "a.NPZ").cues == CUES
    assert_array_equal(read_aux(tmp_path / "a.NPZ").emg, read_aux(source).emg)


def test_convert_adds_to_a_bids_data_set(command, source, tmp_path):
    root = tmp_path / "set"
    first = command("convert", source, f"{root}/", "--mains", "60")
    assert first.code == 0
    assert "--reference, --placement" in first.err
    assert "already exists" in command("convert", source, root).err
    labels = "--subject", "sub-ab", "--session", "2", "--task", "grip", "--run", "1"
    assert command("convert", source, root, *labels).code == 0
    stem = root / "sub-ab/ses-2/emg/sub-ab_ses-2_task-grip_run-1"
    assert myomix.read(f"{stem}_emg.bdf").cues == CUES
    sidecar = json.loads((root / "sub-01/emg/sub-01_task-recording_emg.json").read_text())
    assert (sidecar["PowerLineFrequency"], sidecar["SamplingFrequency"]) == (60, 1000)
    path, _ = written(tmp_path, "set/", Recording(noise(), 1000), overwrite=True)
    assert myomix.read(path).cues == ()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a.mp3"], "no ending"),
        (["in.bdf"], "already exists"),
        (["in.bdf", "--force"], "named twice"),
        (["absent/a.csv"], "does not exist"),
        (["."], "no BIDS data set"),
        (["a.bdf", "--subject", "1"], "for a folder"),
        (["set", "--subject", "../x"], "only letters"),
        (["set", "--task", "=1+1"], "only letters"),
        (["set", "--session", "<script>"], "only letters"),
    ],
)
def test_convert_refuses_and_writes_nothing(command, source, monkeypatch, arguments, message):
    monkeypatch.chdir(source.parent)
    before = source.read_bytes()
    done = command("convert", source, *arguments)
    assert done.code == 2
    assert message in done.err
    assert list(source.parent.iterdir()) == [source]
    assert source.read_bytes() == before
