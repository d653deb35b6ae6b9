"""Envelopes, the double threshold, and what must not change them."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import signal

import myomix
from myomix.core.clock import Clock
from myomix.core.counts import choose_scale, to_counts
from myomix.core.pipeline import Pipeline
from myomix.core.report import LEVEL_ONE
from myomix.profile import Detector, Filters, RmsWindows
from tests.support.plain_profiles import plain_profile


def tone(*steps, fs=1000, effort=1000):
    """(seconds, level) in turn, as counts of a 125 Hz sine on an offset."""
    levels = np.repeat([level for _, level in steps], [round(fs * s) for s, _ in steps])
    wave = np.sqrt(2) * np.sin(2 * np.pi * 125 * np.arange(len(levels)) / fs)
    return np.rint(20_000 + effort * levels * wave).astype(np.int32)[:, None]


def notes(counts, **fields):
    return myomix.run(plain_profile(1000, [[1.0]], **fields), myomix.Recording(counts, 1000)).notes


@pytest.mark.parametrize("fs", [250, 1000, 2048, 10_000])
@pytest.mark.parametrize("rms", [2, 300, 1_000_000])
def test_levels_are_the_sliding_rms_within_half_a_percent(fs, rms):
    counts = np.rint(np.random.default_rng(0).normal(10_000, rms, (3 * fs, 1))).astype(np.int32)
    # As in a fit, a converter whose noise is a few steps gets a finer scale.
    scale = choose_scale(myomix.Recording(counts, fs, step=1))
    counts, rms = to_counts(counts * 1.0, scale), rms / scale
    whole_band = Filters(mains_hz=(), highpass_hz=None, lowpass_hz=None)
    profile, clock = plain_profile(fs, [[1.0]], effort=rms, filters=whole_band), Clock(fs)
    rows = Pipeline(profile).feed(counts).rows[50:]

    pole = 1 - 2.0 ** -round(np.log2(fs / 3 / np.pi))
    exact = signal.lfilter([1, -1], [1, -pole], counts[:, 0] - counts[0, 0] * 1.0)
    window = clock.rows(200) * clock.row_ticks * clock.hop
    sliding = np.sqrt(np.convolve(exact**2, np.ones(window) / window))[rows["sample"]]
    np.testing.assert_allclose(rows["level"][:, 0] / LEVEL_ONE * rms, sliding, rtol=0.005)


@pytest.mark.parametrize("fs", [250, 333.3, 500, 749, 1000, 1259.26, 2048, 4000, 10_000])
def test_there_are_a_hundred_rows_a_second_or_more(fs):
    rows = Pipeline(plain_profile(fs, [[1.0]])).feed(np.zeros((round(fs), 1), np.int32)).rows
    assert np.diff(rows["sample"]).max() <= fs / 100


@pytest.mark.slow
def test_nothing_drifts_in_three_hours():
    random = np.random.default_rng(1)
    minute = tone((10, 0), (20, 3000), (10, 0), (10, 1), (10, 0))
    minute += random.integers(-5, 6, minute.shape, dtype=np.int32)
    pipeline = Pipeline(plain_profile(1000, [[1.0]]))
    reports = [pipeline.feed(minute) for _ in range(180)]
    assert len(reports[-1].events) == 4
    assert np.array_equal(reports[-1].rows["level"], reports[2].rows["level"])
    assert np.array_equal(
        reports[-1].events["sample"] % 60_000, reports[2].events["sample"] % 60_000
    )


@pytest.mark.slow
@settings(max_examples=20)
@given(cuts=st.lists(st.integers(0, 6000), max_size=30))
def test_the_bits_do_not_depend_on_the_blocks(arm_profile, arm_performance, cuts):
    counts = to_counts(arm_performance.emg[:6000], arm_profile.scale)
    whole, pipeline = Pipeline(arm_profile).feed(counts), Pipeline(arm_profile)
    parts = [pipeline.feed(block) for block in np.split(counts, sorted(cuts))]
    assert len(whole.events) > 1
    assert np.array_equal(np.concatenate([part.events for part in parts]), whole.events)
    assert np.array_equal(np.concatenate([part.rows for part in parts]), whole.rows)


def test_a_note_needs_the_upper_threshold_and_lasts_down_to_the_lower():
    (note,) = notes(tone((1, 0), (0.5, 0.4), (0.5, 1), (0.5, 0.4), (0.5, 0.1)))
    assert 1.5 < note.decided_s < 1.52
    assert note.onset_s == pytest.approx(1.5, abs=0.006)
    assert 2.5 < note.offset_s < 2.57


def test_minimum_times_hold():
    bursts = tone((1, 0), *[(0.06, 1), (0.1, 0)] * 10, (1, 0))
    played = notes(bursts, detector=Detector(min_on_ms=200, min_off_ms=300))
    assert len(notes(bursts)) == 10 > len(played) > 1
    assert all(note.offset_s - note.decided_s >= 0.2 - 1e-9 for note in played)
    assert all(b.decided_s - a.offset_s >= 0.3 - 1e-9 for a, b in pairwise(played))


def test_velocity_is_100_at_the_calibration_effort_and_follows_its_root():
    steps = [step for level in (0.25, 1, 4) for step in ((1, 0), (0.5, level))]
    slow = {"detector": Detector(confirm_ms=60), "windows": RmsWindows(short_ms=32)}
    played = notes(tone(*steps), on_level=0.1, off_level=0.05, **slow)
    assert [note.velocity for note in played] == pytest.approx([50, 100, 127], abs=2)


def test_a_note_held_at_the_end_is_released_at_the_last_sample():
    (note,) = notes(tone((1, 0), (0.501, 1)))
    assert note.offset_s == 1.5


@pytest.mark.parametrize("hertz", [80, 200, 400])
def test_the_frequency_of_a_sine_is_found(hertz):
    counts = np.rint(1000 * np.sin(2 * np.pi * hertz * np.arange(4000) / 2000)).astype(np.int32)
    rows = Pipeline(plain_profile(2000, [[1.0]])).feed(counts[:, None]).rows
    assert rows["frequency_hz"][-1, 0] == pytest.approx(hertz, abs=1)
