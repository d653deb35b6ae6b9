"""The rules at the edge between a file's values and the core's counts."""

from dataclasses import replace

import numpy as np
import pytest

import myomix
from myomix import InputError, MyomixWarning, Recording
from myomix._base.native import lib
from myomix.core.counts import choose_scale, to_counts
from myomix.core.resampling import at_core_rate


def test_values_round_clip_and_mark_gaps():
    values = np.array([[0.74, -0.76, np.nan, 1e308, -1e308]])
    full = lib.MX_FULL_SCALE
    assert to_counts(values, 0.5).tolist() == [[1, -2, lib.MX_MISSING, full, -full]]


@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
def test_the_scale_follows_the_signal_and_not_an_artefact(size):
    emg = np.random.default_rng(0).normal(0, size, (20_000, 4))
    clean = choose_scale(Recording(emg, 1000))
    emg[5000:5020] *= 1e8
    emg[:, 3] *= 1e6
    assert size / clean > 10_000
    assert choose_scale(Recording(emg, 1000)) <= 64 * clean


def test_a_converters_own_counts_are_kept():
    emg = np.random.default_rng(0).integers(-2_000_000, 2_000_000, (5000, 2))
    assert choose_scale(Recording(emg * 0.3, 1000, step=0.3)) == 0.3


def test_a_known_unit_is_converted(arm_profile, arm_performance):
    volts = replace(arm_performance, source=arm_performance.emg * 1e-6, unit="V")
    assert myomix.run(arm_profile, volts).notes == myomix.run(arm_profile, arm_performance).notes


@pytest.mark.parametrize("gain", [0.001, 10])
def test_a_far_amplitude_gets_a_warning(arm_profile, arm_performance, gain):
    emg = arm_performance.emg
    with pytest.warns(MyomixWarning, match="times that of the profile's calibration"):
        myomix.run(arm_profile, replace(arm_performance, source=(emg - emg[0]) * gain))


def test_an_unknown_unit_gets_a_warning(arm_profile, arm_performance):
    with pytest.warns(MyomixWarning, match="no conversion"):
        myomix.run(arm_profile, replace(arm_performance, unit="count"))


@pytest.mark.parametrize("value", [0.0, 500.0, np.nan])
def test_a_silent_recording_gives_a_warning_and_no_notes(arm_profile, value):
    with pytest.warns(MyomixWarning, match="silent"):
        take = myomix.run(arm_profile, Recording(np.full((3000, 16), value), 1000, unit="uV"))
    assert take.notes == ()
    assert not take.levels.any()


def test_a_recording_of_another_set_up_is_refused_by_name(arm_profile, arm_performance):
    with pytest.raises(InputError, match=r"3 channels.*16 channels"):
        myomix.run(arm_profile, Recording(arm_performance.emg[:, :3], 1000))
    with pytest.raises(InputError, match=r"2000 Hz.*1000 Hz"):
        myomix.run(arm_profile, replace(arm_performance, fs=2000))
    with pytest.raises(InputError, match="another order"):
        myomix.run(arm_profile, replace(arm_performance, channels=arm_performance.channels[::-1]))


@pytest.mark.parametrize("fs, resampled_fs", [(200, 400), (44_100, 3675), (48_000, 4000)])
def test_other_rates_are_resampled_without_delay_or_alias(fs, resampled_fs):
    times = np.arange(2 * fs) / fs
    above = np.sin(2 * np.pi * 3500 * times) if fs > 10_000 else 0
    with pytest.warns(MyomixWarning, match=f"resampled from {fs} Hz to {resampled_fs} Hz"):
        result = at_core_rate(Recording(5000 + np.sin(2 * np.pi * 40 * times) + above, fs))
    exact = 5000 + np.sin(2 * np.pi * 40 * np.arange(2 * resampled_fs) / resampled_fs)
    np.testing.assert_allclose(result.emg[50:-50, 0], exact[50:-50], atol=0.002)
    np.testing.assert_allclose(result.source.read(301, 555), result.emg[301:555], atol=1e-9)
