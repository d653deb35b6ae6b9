"""The core's filters and matrix against SciPy in float64."""

import numpy as np
import pytest
from scipy import signal

from myomix._base.native import lib
from myomix.core import filters
from myomix.core.pipeline import Pipeline, filter_channels
from myomix.errors import InputError
from myomix.profile import Band, Filters
from tests.support.plain_profiles import plain_profile

RATES = [250, 1000, 2048, 4000, 10_000]
HALF_SCALE = lib.MX_FULL_SCALE // 2


def scipy_chain(counts, settings, fs):
    """Designed by SciPy too, so that the closed forms are checked with the arithmetic."""
    pole = 1 - 2.0 ** -filters.dc_shift(settings, fs)
    blocked = signal.lfilter([1, -1], [1, -pole], counts - counts[0], axis=0)
    notches = [
        signal.tf2sos(*signal.iirnotch(mains * n, mains * n / settings.notch_width_hz, fs))
        for mains in settings.mains_hz
        for n in range(1, settings.harmonics + 1)
        if mains * n <= 0.45 * fs
    ]
    highpass = signal.butter(2, settings.highpass_hz, "high", fs=fs, output="sos")
    lowpass = signal.butter(2, min(settings.lowpass_hz, 0.45 * fs), fs=fs, output="sos")
    return signal.sosfilt(np.vstack([highpass, *notches, lowpass]), blocked, axis=0)


def snr_db(found, exact):
    return 10 * np.log10(np.sum(exact**2, axis=0) / np.sum((found - exact) ** 2, axis=0))


@pytest.mark.slow
@pytest.mark.parametrize("fs", RATES)
@pytest.mark.parametrize("mains, harmonics", [(50, 1), (60, 8)])
def test_filters_and_matrix_reach_100_db_at_half_scale(fs, mains, harmonics):
    random = np.random.default_rng(0)
    times = np.arange(2 * fs)[:, None] / fs
    noise = random.uniform(-1, 1, (2 * fs, 32))
    tones = np.sin(2 * np.pi * random.uniform(25, 110, 32) * times)
    counts = np.rint(HALF_SCALE * np.hstack([noise, tones])).astype(np.int32)
    matrix = random.normal(size=(16, 64)) / 16
    settings = Filters(mains_hz=(mains,), harmonics=harmonics)
    pipeline = Pipeline(plain_profile(fs, matrix, filters=settings))

    exact = scipy_chain(counts * 1.0, settings, fs) @ matrix.T
    assert snr_db(pipeline.sources(counts), exact).min() > 100
    assert pipeline.saturated == pipeline.clipped == 0


@pytest.mark.parametrize("fs", RATES)
def test_the_fit_filters_channels_as_the_pipeline_does(fs):
    counts = np.random.default_rng(1).integers(-9000, 9000, (fs, 3), dtype=np.int32)
    design = filters.dc_shift(Filters(), fs), filters.design_filters(Filters(), fs)
    through_pipeline = Pipeline(plain_profile(fs, np.eye(3))).sources(counts)
    assert np.array_equal(filter_channels(counts, *design), through_pipeline)


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("kind", ["highpass", "lowpass"])
def test_bands_are_butterworth_filters(kind, order):
    sections = filters.design_band(Band(kind=kind, corner_hz=10, order=order), 1000)
    ours = signal.sosfreqz(np.insert(sections, 3, 1, axis=1))[1]
    theirs = signal.sosfreqz(signal.butter(order, 10, kind, fs=1000, output="sos"))[1]
    np.testing.assert_allclose(ours, theirs, atol=1e-9)


def test_the_notch_is_the_studys():
    expected = 0.969531, -1.844158, 0.969531, -1.844158, 0.939063
    assert filters.notch(50, 10, 1000) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("fs", RATES)
def test_silence_after_a_blow_becomes_exact_silence(fs):
    counts = np.full((12 * fs, 1), 12_345, np.int32)
    counts[10:60, 0] = np.random.default_rng(2).integers(-HALF_SCALE, HALF_SCALE, 50)
    settings = Filters(harmonics=5)
    sources = Pipeline(plain_profile(fs, [[1.0]], filters=settings)).sources(counts)
    assert sources[:fs].any()
    assert not sources[-fs:].any()


def test_an_offset_gives_no_transient_at_the_start_or_after_a_gap():
    counts = np.tile(np.int32([10_000, -8_000_000]), (2000, 1))
    counts[700:900] = lib.MX_MISSING
    counts[900:] += 50_000
    assert not Pipeline(plain_profile(1000, np.eye(2))).sources(counts).any()


SQUARE = np.repeat(np.int32([1, -1] * 125), 4)[:, None]


def test_the_matrix_saturates_and_counts():
    unfiltered = Filters(dc_block=False, mains_hz=(), highpass_hz=None, lowpass_hz=None)
    pipeline = Pipeline(plain_profile(1000, [[40.0]], filters=unfiltered))
    assert np.array_equal(pipeline.sources(SQUARE * 1_000_000), SQUARE * 2**24)
    assert (pipeline.clipped, pipeline.saturated) == (0, 1000)


def test_filters_come_to_rest_after_an_overload():
    pipeline = Pipeline(plain_profile(1000, [[40.0]], filters=Filters(harmonics=4)))
    pipeline.feed(SQUARE * (lib.MX_FULL_SCALE - 1))
    assert pipeline.saturated > 1000
    assert not pipeline.sources(np.zeros((8000, 1), np.int32))[-1000:].any()


def test_counts_past_full_scale_are_counted():
    pipeline = Pipeline(plain_profile(1000, [[1.0]]))
    pipeline.feed(SQUARE * 2**30)
    assert pipeline.clipped == 1000


def test_an_empty_band_is_refused():
    with pytest.raises(InputError, match=r"band from 200 to 112\.5 Hz is empty"):
        filters.design_filters(Filters(highpass_hz=200), 250)
