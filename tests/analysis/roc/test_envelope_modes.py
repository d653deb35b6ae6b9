import numpy as np
import pytest

from myomix import Recording
from myomix.analysis.roc import envelope_modes as modes
from myomix.core import filters
from myomix.core.pipeline import Pipeline
from myomix.profile import Filters, Output, Profile

CHAIN = Filters(mains_hz=(50,), notch_width_hz=modes.NOTCH_WIDTH_HZ)
OPEN = Filters(dc_block=False, mains_hz=(), highpass_hz=None, lowpass_hz=None)


def means(values, fs, chain=OPEN):
    found, _ = modes.envelopes(Recording(values, fs), chain)
    return {mode: envelope[fs:-fs].mean() for mode, envelope in found.items()}


def sine(hertz, fs, seconds=4):
    return np.sin(2 * np.pi * hertz * np.arange(seconds * fs) / fs)


@pytest.mark.parametrize("fs", [1000, 2048, 10_000])
@pytest.mark.parametrize("amplitude", [1e-4, 3000])
def test_levels_of_a_sine(fs, amplitude):
    levels = {"1": 0.637, "2": 0.637, "3": 1, "4": 1, "rms": 0.707}
    wanted = {mode: amplitude * level for mode, level in levels.items()}
    assert means(amplitude * sine(137, fs), fs) == pytest.approx(wanted, rel=0.002)


def test_levels_of_gaussian_noise():
    noise = np.random.default_rng(0).standard_normal(100_000)
    wanted = {"1": 0.798, "2": 0.798, "3": 1.253, "4": 1.253, "rms": 1}
    assert means(noise, 1000) == pytest.approx(wanted, rel=0.01)


def test_step_response_of_the_smoother():
    fs = 10_000
    response = modes.smooth(np.ones(fs), fs)
    reached_ms = [np.argmax(response >= share) / 10 for share in (0.1, 0.5, 0.9)]
    assert reached_ms == pytest.approx([25, 45, 63], abs=0.6)
    assert response.max() == pytest.approx(1.108, abs=0.001)
    assert (1 - response / response[-1]).sum() / 10 == pytest.approx(41.6, abs=0.1)


def test_the_smoother_does_not_ring_below_zero():
    after = modes.smooth(np.r_[np.ones(500), np.zeros(500)], 1000)[500:]
    assert after.min() == 0 and not after[75:120].any()


def test_the_notch_is_the_studys():
    wanted = 0.969531, -1.844158, 0.969531, -1.844158, 0.939063
    assert filters.design_filters(CHAIN, 1000)[1] == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize(("hertz", "low", "high"), [(5, 0, 0.07), (50, 0, 1e-3), (150, 0.98, 1)])
def test_the_band_pass_works_at_the_real_rate(hertz, low, high):
    assert low <= means(500 + sine(hertz, 4000), 4000, CHAIN)["4"] <= high


def test_mode_2_is_what_a_device_computes():
    fs = 500  # A tick is then one sample.
    counts = np.random.default_rng(0).normal(5000, 2000, (5 * fs, 1)).astype(np.int32)
    output = Output(name="x", on_level=1, off_level=1, lead_source=0, weights=(0,))
    profile = Profile(
        fs=fs,
        channels=("x",),
        filters=CHAIN,
        bands=(modes.SMOOTHER,),
        outputs=(output,),
        rest=(1,),
        matrix=((1,),),
    )
    found, usable = modes.envelopes(Recording(counts, fs, step=1), CHAIN)
    device = np.sqrt(Pipeline(profile).powers(counts)[:, 0])
    assert found["2"][usable] == pytest.approx(device[usable], rel=1e-3)


def test_only_the_hilbert_modes_look_ahead():
    noise = np.random.default_rng(0).normal(0, 100, 3000).round()
    louder = np.r_[noise[:2001], 50 * noise[2001:]]
    before, after = (modes.envelopes(Recording(x, 1000, step=1), CHAIN)[0] for x in (noise, louder))
    for mode in modes.MODES:
        same = np.allclose(before[mode][:2001], after[mode][:2001], atol=0.02)
        assert same == (mode not in modes.OFFLINE_MODES)


def test_a_jump_at_a_join_or_a_gap_leaves_no_trace():
    values = np.random.default_rng(0).standard_normal(6000) + 30 * sine(50, 1000, 6)
    values[2000:] += 20_000
    values[4000:4100] = np.nan
    values[4100:] -= 30_000
    found, usable = modes.envelopes(Recording(values, 1000, joins=[2000]), CHAIN)
    assert np.flatnonzero(np.diff(usable)).tolist() == [299, 1999, 2299, 3999, 4398]
    assert found["2"].max() < 1.2
    assert found["2"][usable].min() > 0.4
