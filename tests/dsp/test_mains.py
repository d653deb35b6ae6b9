import numpy as np
import pytest

import myomix
from benchmarks.fatigue_study import hold
from myomix import Cue, Recording
from myomix.dsp.mains import Hum, find_hum, split_hum
from tests.support.features import shaped_noise

FS = 1000.0


def humming(rms, hum, seed=0):
    """Twenty seconds of EMG, with a sine of each amplitude in `hum`, by its frequency."""
    emg = shaped_noise(20, seed=seed)
    time_s = np.arange(len(emg))[:, None] / FS
    sines = sum(peak * np.sin(2 * np.pi * hz * time_s + hz) for hz, peak in hum.items())
    return Recording(rms * emg / emg.std() + sines, FS, unit="uV", cues=[Cue(0, 20, "hold")])


@pytest.mark.parametrize("hertz", [49.5, 50.4, 59.4, 60.06])
@pytest.mark.parametrize("harmonics", [(1,), (3, 7), (1, 2, 5, 6)])
def test_the_harmonics_are_found_at_their_true_frequency(hertz, harmonics):
    lines = [n * hertz for n in harmonics]
    assert find_hum(humming(50, dict.fromkeys(lines, 300))).lines_hz == pytest.approx(
        lines, abs=0.05
    )


def test_a_stated_mains_is_tuned_too_and_has_every_harmonic():
    recording = humming(50, {50.4: 300})
    assert find_hum(recording, 50).lines_hz == pytest.approx(50.4 * np.arange(1, 10), abs=0.1)
    assert find_hum(recording, 60).lines_hz == tuple(range(60, 481, 60))
    assert find_hum(recording, None).lines_hz == ()


def test_a_recorder_s_own_lines_neither_join_the_hum_nor_tune_it():
    assert find_hum(humming(50, {50: 100, 240: 100, 405: 100})).lines_hz == (50,)
    assert find_hum(humming(50, {120: 100, 350: 100, 425: 100})).lines_hz == (120,)


@pytest.mark.slow
def test_a_little_rest_beside_a_hold_is_not_taken_for_hum():
    holds = (hold(hold_s=30, rest_s=2, seed=seed) for seed in range(10))
    assert [find_hum(Recording(emg, FS)).lines_hz for emg in holds] == [()] * 10


@pytest.mark.slow
@pytest.mark.parametrize("mains", ["auto", 50])
@pytest.mark.parametrize(("rms", "peak"), [(50, 2000), (2.5, 300)])
def test_hum_off_its_frequency_moves_no_feature(rms, peak, mains):
    clean, dirty = humming(rms, {}), humming(rms, {50.4: peak})
    truth, found = (myomix.features(each, "rms,mdf", mains=mains) for each in (clean, dirty))
    assert found["rms"].mean() == pytest.approx(rms, rel=0.08)
    for name in found.names:
        assert found[name].mean() == pytest.approx(truth[name].mean(), rel=0.02)


@pytest.mark.slow
def test_variability_tunes_each_recording_by_itself():
    clean = [humming(50, {}, seed) for seed in range(2)]
    dirty = [humming(50, {hertz: 2000}, seed) for seed, hertz in enumerate([50.4, 49.6])]
    truth, found = (myomix.variability(each, "rms,mnf").table for each in (clean, dirty))
    assert found["mean"] == pytest.approx(truth["mean"], rel=0.02)
    # Bridging a line adds scatter of its own, so this compares recordings with the same lines.
    truth, found = (myomix.variability(each, "rms,mnf", mains=50).table for each in (clean, dirty))
    assert found["within_cov_percent"] == pytest.approx(truth["within_cov_percent"], rel=0.1)


def test_only_harmonics_of_one_mains_are_joined():
    first = Hum(50, 50.4, frozenset({1}))
    assert first.joined(Hum(50, None, frozenset({3}))).lines_hz == (50.4, 151.2)
    assert first.joined(Hum(60, None, frozenset({4}))) == first == Hum().joined(first)


def test_hum_is_split_from_the_noise_under_it():
    hertz, density = np.arange(20.0, 120), np.ones((100, 2))
    density[30, 0] += 400
    assert split_hum(hertz, density, 50).tolist() == [[100, 100], [400, 0]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "hertz"),
    [
        ("grid-vastus-64ch/vastus_lateralis", 50),
        ("biopatrec-4ch/s17", 50),
        ("fatigue-biceps/sustained_hold", 60),
        ("flexemg-64ch/s1_session3_train", 60),
        ("wrist-angle/s21", 60),
    ],
)
def test_a_real_recording_has_one_mains(shared, name, hertz):
    orders = np.array(find_hum(myomix.read(shared / f"data/{name}.npz")).lines_hz) / hertz
    assert len(orders) and orders == pytest.approx(orders.round(), rel=0.005)
