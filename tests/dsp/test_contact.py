"""Faults of known size, put into the simulated arm."""

import numpy as np
import pytest

import myomix
from myomix._base.native import lib
from myomix.core.counts import choose_scale, to_counts
from myomix.dsp.clipping import clipped_share
from myomix.dsp.contact import assess, judge, read_second
from myomix.simulation.arm import GESTURES, Arm, routine


def counts_of(recording):
    return to_counts(recording.source.read(0, recording.samples), choose_scale(recording))


def noise(seconds=3, channels=6, fs=1000, rms=100):
    return np.random.default_rng(0).normal(0, rms, (seconds * fs, channels))


def sine(hertz, rms, seconds=3, fs=1000):
    return rms * np.sqrt(2) * np.sin(2 * np.pi * hertz * np.arange(seconds * fs) / fs)


def verdicts(values, fs=1000):
    return [contact.verdict for contact in assess(np.rint(values).astype(np.int32), fs)]


@pytest.mark.slow
@pytest.mark.parametrize(("channels", "fs"), [(1, 250), (16, 1000), (64, 2048.5), (3, 10_000)])
def test_a_working_arm_is_good(channels, fs):
    cues = routine(list(GESTURES)[:2], hold_s=1.5, rest_s=0.3, lead_s=1.2)
    assert set(verdicts(counts_of(Arm(channels, fs).perform(cues)), fs)) == {"good"}


@pytest.mark.parametrize(("hertz", "mains"), [(50, 50), (49.7, 50), (60, 60), (60.2, 60)])
def test_hum_and_noise_are_told_apart(hertz, mains):
    values = noise() + 1e6 + (sine(hertz, 800) + sine(3 * hertz, 600))[:, None]
    for contact in assess(values.astype(np.int32), 1000):
        assert contact.mains_hz == mains
        assert contact.hum == pytest.approx(1000, rel=0.03)
        assert contact.noise == pytest.approx(100 * np.sqrt(430 / 500), rel=0.1)


def test_a_strong_contraction_is_not_taken_for_hum():
    contacts = assess(noise(channels=64, rms=30_000).astype(np.int32), 1000)
    assert np.mean([contact.hum for contact in contacts]) < 300
    assert {contact.mains_hz for contact in contacts} == {None}


def test_each_fault_is_named_on_its_channel_alone():
    values = noise(channels=12) + sine(50, 200)[:, None]
    values[:, 0] = 1234
    values[:, 1] = lib.MX_MISSING
    values[:, 2] *= 8
    values[:, 3] += sine(50, 2000)
    values[1000:1030, 4] = lib.MX_FULL_SCALE
    values[:, 5] = np.minimum(values[:, 5], 250)  # an amplifier's own rail
    values[:, 6] = -lib.MX_FULL_SCALE
    values[:, 7] /= 100
    values[500:520, 8] = lib.MX_MISSING  # one lost packet
    faults = ["flat", "missing", "noisy", "hum", "clipping", "clipping", "clipping", "flat"]
    assert verdicts(values) == [*faults, *["good"] * 4]


def test_hum_on_every_channel_is_found_without_a_clean_one_to_compare():
    assert verdicts(noise(channels=1) + sine(60, 20_000)[:, None]) == ["hum"]


def test_a_coarse_converter_s_repeated_peaks_are_no_clipping():
    assert set(verdicts(np.rint(noise(rms=0.4) + sine(50, 3)[:, None]) * 4096)) == {"good"}


def test_a_second_s_clipped_share_is_that_of_the_one_rule():
    values = noise(1, 3, rms=1000).astype(np.int32)
    values[:20, 0], values[50:60, 1], values[100:200] = lib.MX_FULL_SCALE, 9000, lib.MX_MISSING
    for found in (read_second(values, 1000).clipped, clipped_share(values, lib.MX_FULL_SCALE)):
        assert found.tolist() == [0.02, 0.01, 0]


def test_nothing_at_all_is_missing():
    assert set(verdicts(np.full((1000, 4), lib.MX_MISSING))) == {"missing"}


def test_a_hold_is_no_noise_and_a_mended_lead_is_good_again():
    rest = noise(1).astype(np.int32)
    broken, held = rest * [1, 0, 1, 1, 1, 1], rest * [50, 1, 1, 1, 1, 1]
    readings = [read_second(second, 1000) for second in (broken, held, held)]
    contacts = judge(readings, recent=2)
    assert {contact.verdict for contact in contacts} == {"good"}
    assert contacts[1].noise > 80
    assert judge(readings[1:])[0].verdict == "noisy"


def test_less_than_a_second_is_refused():
    with pytest.raises(myomix.InputError, match="at least a second"):
        assess(np.zeros((999, 2), np.int32), 1000)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "faults"),
    [
        ("3dc-10ch/s01_train.npz", {1: "noisy"}),
        ("multiday-4ch/day001.npz", {3: "flat"}),
        ("flexemg-64ch/s1_session1_test.npz", {}),
    ],
)
def test_real_recordings_have_the_steady_faults_that_their_notes_name(shared, name, faults):
    recording = myomix.read(shared / "data" / name)
    found = verdicts(counts_of(recording)[: round(30 * recording.fs)], recording.fs)
    assert {channel: each for channel, each in enumerate(found) if each != "good"} == faults
