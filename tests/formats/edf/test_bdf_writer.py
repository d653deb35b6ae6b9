import tracemalloc

import numpy as np
import pyedflib
import pytest
from hypothesis import given, settings, strategies as st

from myomix.errors import InputError, MyomixWarning
from myomix.formats import read
from myomix.formats.bdf_writer import FULL_SCALE, MISSING, BdfWriter
from myomix.recording import Cue

SETTINGS = {"fs": 1000, "channels": ["a", "b"], "unit": "uV", "step": 1.0, "overwrite": True}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("bdf") / "take.bdf"


def writer_for(path, **changes):
    return BdfWriter(path, **SETTINGS | changes)


def noise(samples):
    return np.random.default_rng(samples).integers(-FULL_SCALE, FULL_SCALE, (samples, 2), np.int32)


def as_values(counts, step=1.0):
    return np.where(counts == MISSING, np.nan, counts * step)


@pytest.mark.parametrize(
    ("fs", "step", "peer_error"),
    [
        (1000, 1, 1e-15),
        (2048, 3.0517578125, 2e-7),
        (1259.259, 20 / 65535, 1e-6),
        (44100 / 5, 2.2351744455307063e-08, 3e-6),
        (44100, 1e-13, 5e-4),
        (2148.1481481481483, 1.2, 5e-4),
    ],
)
def test_we_read_back_exactly_and_pyedflib_nearly(path, fs, step, peer_error):
    counts = np.vstack([noise(1234), [[FULL_SCALE, -FULL_SCALE], [0, -1]]])
    with writer_for(path, fs=fs, step=step) as writer:
        writer.write(counts)
        writer.annotate(Cue(0.01, 0.015, "öffnen"))
    recording = read(path)
    np.testing.assert_array_equal(recording.emg, counts * step)
    assert (recording.fs, recording.step, recording.unit) == (fs, step, "uV")
    assert recording.cues == (Cue(0.01, 0.015, "öffnen"),)
    with pyedflib.EdfReader(str(path)) as peer:
        assert peer.getSignalLabels() == ["a", "b"]
        assert peer.getSampleFrequency(0) == pytest.approx(fs, rel=1e-7)
        assert peer.datarecord_duration <= 0.25
        values = peer.readSignal(0)[: len(counts)]
        np.testing.assert_allclose(values, counts[:, 0] * step, peer_error, step * 1e-6)
        assert peer.readAnnotations()[2].tolist() == ["BAD_padding", "öffnen"]


@pytest.mark.slow
@settings(max_examples=60)
@given(
    st.floats(1, 3000),
    st.floats(1e-12, 1e6),
    st.lists(st.tuples(st.booleans(), st.integers(0, 300) | st.just(250)), max_size=8),
)
def test_any_run_of_writes_and_skips_reads_back(path, fs, step, actions):
    parts = [noise(0)]
    with writer_for(path, fs=fs, step=step) as writer:
        for is_gap, samples in actions:
            parts.append(np.full((samples, 2), MISSING) if is_gap else noise(samples))
            if is_gap:
                writer.skip(samples)
            else:
                parts[-1][::7, 0] = MISSING
                writer.write(parts[-1])
    recording = read(path)
    np.testing.assert_array_equal(recording.emg, as_values(np.vstack(parts), step))
    assert (recording.fs, recording.step, recording.cues) == (fs, step, ())
    assert writer.samples == recording.samples


ODD = ["", "%", "%41", "50% effort", "BAD_gap", "BAD_padding", "myomix:unit=V", " a\x14\x15\0\n"]
NAMES = st.sampled_from([*ODD, "\udcff", "Status", "BDF Annotations", "µV"]) | st.text(max_size=30)


CUES = st.builds(Cue, st.floats(-9, 1e6, width=32), st.floats(0, 1e4, width=32), NAMES)


@pytest.mark.slow
@settings(max_examples=50)
@given(st.lists(CUES, max_size=12))
def test_any_cues_read_back(path, cues):
    with writer_for(path) as writer:
        for cue in cues:
            writer.annotate(cue)
    assert read(path).cues == tuple(sorted(cues))


@pytest.mark.slow
@settings(max_examples=50)
@given(st.lists(NAMES, min_size=1, max_size=3), NAMES)
def test_any_channel_names_and_unit_read_back(path, channels, unit):
    writer_for(path, channels=channels, unit=unit).close()
    recording = read(path)
    assert (recording.channels, recording.unit) == (tuple(channels), unit)
    with pyedflib.EdfReader(str(path)) as peer:
        assert peer.signals_in_file == len(channels)


@pytest.mark.parametrize("samples", [250, 260])
def test_no_cue_is_lost_among_thousands(path, samples):
    cues = tuple(Cue(index / 10_000, 0.5, f"cue {index}") for index in range(2000))
    with writer_for(path) as writer:
        for cue in cues:
            writer.annotate(cue)
        writer.write(noise(samples))
    recording = read(path)
    assert (recording.cues, recording.samples) == (cues, samples)
    with pyedflib.EdfReader(str(path)) as peer:
        assert len(peer.readAnnotations()[0]) == len(cues) + 1


def peer_annotations(path):
    with pyedflib.EdfReader(str(path)) as peer:
        return list(zip(*peer.readAnnotations(), strict=True))


def test_other_readers_see_each_gap_as_one_annotation(path):
    with writer_for(path) as writer:
        writer.write(noise(100))
        writer.skip(600)
        writer.write(np.full((50, 2), MISSING))
        writer.write(noise(240))
        writer.skip(10)
    expected = [(0.1, 0.65, "BAD_gap"), (0.99, 0.01, "BAD_gap"), (1, 0.25, "BAD_padding")]
    assert peer_annotations(path) == expected


def test_crowded_gaps_share_an_annotation_and_hide_no_sample(path):
    counts = noise(250)
    counts[10:200:2] = MISSING
    with writer_for(path) as writer:
        writer.write(counts)
    assert peer_annotations(path) == [(0.01, 0.189, "BAD_gap")]
    np.testing.assert_array_equal(read(path).emg, as_values(counts))


@pytest.mark.slow
def test_a_long_gap_takes_little_memory(path):
    with writer_for(path, fs=10_000) as writer:
        tracemalloc.start()
        try:
            writer.skip(1_000_000)
            _, peak = tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()
        writer.write([[1, 2]])
    assert peak < 1_000_000
    np.testing.assert_array_equal(read(path).source.read(999_999, 10**7), [[np.nan] * 2, [1, 2]])


def test_a_newer_format_is_refused_by_name(path):
    writer_for(path).close()
    path.write_bytes(path.read_bytes().replace(b"myomix-format-1", b"myomix-format-2"))
    with pytest.raises(InputError, match="myomix recording format 2"):
        read(path)


def test_ranges_changed_by_another_program_override_our_step(path):
    with writer_for(path, step=2) as writer:
        writer.write([[FULL_SCALE, 0]])
    path.write_bytes(path.read_bytes().replace(b"1678E4", b"1000E4"))
    with pytest.warns(MyomixWarning, match="has been changed"):
        np.testing.assert_allclose(read(path).emg, [[1e7, 0]], atol=1e-6)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"fs": np.nan}, "sampling rate"),
        ({"step": 0}, "step"),
        ({"channels": []}, "channel count"),
        ({"channels": ["x" * 600]}, "shorter name"),
        ({"overwrite": False}, "already exists"),
    ],
)
def test_unusable_settings_leave_an_existing_file_alone(path, changes, cause):
    path.write_bytes(b"old")
    with pytest.raises(InputError, match=cause):
        writer_for(path, **changes)
    assert path.read_bytes() == b"old"


@pytest.mark.parametrize(
    ("method", "argument", "cause"),
    [
        ("write", [[0, 2**23]], "24 bits"),
        ("write", [[0.5, 1]], "integer counts"),
        ("write", [[1, 2, 3]], "x 2 channels"),
        ("skip", -1, "gap of -1"),
        ("skip", 2**40, "cannot be stored"),
        ("annotate", Cue(np.nan, 1, "a"), "finite"),
        ("annotate", Cue(0, -1, "a"), "0 or more"),
        ("annotate", Cue(0, 1, "a" * 600), "shorter name"),
    ],
)
def test_a_refused_call_changes_nothing(path, method, argument, cause):
    with writer_for(path) as writer:
        with pytest.raises(InputError, match=cause):
            getattr(writer, method)(argument)
        writer.write([[1, 2]])
    with pytest.raises(InputError, match="is closed"):
        getattr(writer, method)(argument)
    recording = read(path)
    assert (recording.emg.tolist(), recording.cues) == ([[1, 2]], ())
