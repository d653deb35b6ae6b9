"""A long calibration is thinned. Here its bounds are a twentieth, so that half a minute is long."""

import os
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import myomix
from myomix.calibration import fit_data, streams
from myomix.calibration.fit_data import FULL_BAND, FitData
from myomix.calibration.streams import Streams
from myomix.calibration.unmixing.ica import independent_components
from myomix.calibration.unmixing.sobi import second_order_components
from myomix.profile import Band, Filters
from myomix.recording import Recording
from myomix.simulation.arm import GESTURES, Arm, routine

SMALLER = 20
BANDS = FULL_BAND, Band(kind="highpass", corner_hz=250)


@pytest.fixture
def scale_down(monkeypatch):
    def scale():
        for name in ("_MOST_WHOLE_S", "_KEPT_VALUES", "_BLOCK_VALUES"):
            monkeypatch.setattr(fit_data, name, getattr(fit_data, name) // SMALLER)

    return scale


@pytest.fixture
def whole_and_long(scale_down):
    """Two recordings with hum, offsets, a gap and a join, of which one ends within a row."""
    random, times = np.random.default_rng(0), np.arange(31_003)[:, None] / 1000
    emg = random.normal(0, 100, (len(times), 32)) + 5000 * np.sin(2 * np.pi * 50 * times) + 1e5
    emg[9000:9200] = np.nan
    parts = [replace(Recording(emg, 1000), joins=(20_005,)), Recording(emg[:8000], 1000)]
    whole = FitData(parts, [1, 0.5], Filters(mains_hz=(50,)), BANDS)
    scale_down()
    long = FitData(parts, [1, 0.5], whole.filters, BANDS)
    assert (whole.step, long.step) == (1, 5)
    return whole, long


def test_what_is_read_again_is_what_would_have_been_kept(whole_and_long):
    whole, long = whole_and_long
    assert np.array_equal(np.vstack([*long.count_blocks(850, 3500)]), whole.counts_of(850, 3500))
    assert np.array_equal(long.usable, whole.usable)
    np.testing.assert_allclose(long.power, whole.power, rtol=0.01)
    rows, matrix = [np.arange(1500, 1900), np.arange(3000, 3400)], np.eye(32)[:3]
    kept, read = (Streams(data, matrix, BANDS, rows) for data in whole_and_long)
    np.testing.assert_allclose(read.power(read.rest, 20), kept.power(kept.rest, 20), rtol=0.01)


def test_a_row_that_is_not_kept_reads_as_a_usable_one_nearby(whole_and_long):
    whole, long = whole_and_long
    assert not whole.usable[[900, 935]].any()
    for asked, given in ((1000, 1000), (1002, 1000), (1003, 1005), (899, 895)):
        found = long.filtered[BANDS[1]][np.array([asked])]
        np.testing.assert_allclose(found[0], whole.filtered[BANDS[1]][given], atol=0.5)


def test_streams_cut_down_only_the_large_classes_and_keep_onsets_whole(whole_and_long, monkeypatch):
    monkeypatch.setattr(streams, "_MOST_OF_LONG_S", 10)
    onsets = (np.arange(100, 1900, 60)[:, None] + np.arange(30)).ravel()
    few, resting = np.arange(2000, 2050), np.arange(2100, 3900)
    taken = streams._bounded(whole_and_long[1], [few, onsets, resting])
    assert np.array_equal(taken[0], few)
    assert sum(map(len, taken)) == pytest.approx(1000, rel=0.1)
    assert set(np.bincount((taken[1] - 100) // 60)) == {0, 30}
    assert np.ptp(taken[2]) > 0.7 * len(resting)


@pytest.mark.parametrize("separate", [independent_components, second_order_components])
def test_separations_recover_known_sources_from_the_kept_rows(separate, scale_down):
    random = np.random.default_rng(0)
    sizes = random.lognormal(0, 1, (24, 6)).repeat(7000, axis=0)
    mixing = random.normal(size=(6, 6))
    scale_down()
    recording = Recording(random.laplace(size=sizes.shape) * sizes @ mixing.T, 1000)
    data = FitData([recording], [0.001], Filters())
    found = np.abs(separate(data, [np.flatnonzero(data.usable)]) @ mixing)
    assert data.step == 4
    assert sorted(found.argmax(axis=1)) == list(range(6))
    assert (found.max(axis=1) / np.linalg.norm(found, axis=1)).min() > 0.99


def repeated(piece, times):
    cues = [
        replace(cue, onset_s=cue.onset_s + index * piece.duration_s)
        for index in range(times)
        for cue in piece.cues
    ]
    return Recording(np.tile(piece.emg, (times, 1)), piece.fs, unit=piece.unit, cues=cues)


@pytest.mark.slow
def test_a_long_fit_is_as_good_and_grows_by_less_than_a_copy_of_its_counts(scale_down, monkeypatch):
    """Twenty minutes of 64 channels are 307 MB as counts, so 600 MB leave room for little more."""
    piece = Arm(64).perform(routine(list(GESTURES) * 2, hold_s=1, rest_s=1))
    shorter, longer = repeated(piece, 2), repeated(piece, 5)
    whole = myomix.fit(shorter)
    scale_down()
    monkeypatch.setattr(streams, "_MOST_OF_LONG_S", 15)
    # With one thread the peak is the same in every run.
    monkeypatch.setattr(fit_data, "_LONG_WORKERS", 1)
    monkeypatch.setattr(os, "cpu_count", lambda: 1)
    peaks = []
    for recording in (shorter, longer):
        tracemalloc.start()
        thinned = myomix.fit(recording)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert mean_gate_r(thinned) > mean_gate_r(whole) - 0.02
    assert peaks[1] < 50e6
    assert peaks[1] - peaks[0] < (longer.samples - shorter.samples) * 64 * 4


def mean_gate_r(profile):
    return np.mean([output.scores.gate_r for output in profile.outputs])
