import numpy as np
import pytest

import myomix
from benchmarks.waves import travelling
from myomix.analysis.conduction.lines import ElectrodeLine, lines_across, lines_along
from myomix.analysis.conduction.velocity import conduction
from myomix.formats.derivation import derived
from myomix.montage import Montage, Ring
from myomix.recording import Cue, Recording
from myomix.simulation.anatomy import Anatomy
from myomix.simulation.arm import Arm


def waves(count, spacing=10, speed=4.0, fs=2000, *, noise=0.1, common=1.0, zone=None, seconds=5):
    random, speeds = np.random.default_rng(0), np.full(seconds * fs, speed)
    emg = travelling(np.arange(count) * spacing, speeds, fs, random, zone_mm=zone)
    emg += common * travelling([0], speeds, fs, random)
    return emg + noise * random.standard_normal(emg.shape)


def along(emg, spacing=10, fs=2000):
    return conduction(emg, fs, [ElectrodeLine(tuple(range(emg.shape[1])), spacing)])


@pytest.mark.slow
@pytest.mark.parametrize("fs", [1000, 2000, 10_000])
@pytest.mark.parametrize("speed", [3, 4.45, 6])
def test_velocity_is_within_two_percent_either_way(fs, speed):
    emg = waves(5, speed=speed, fs=fs, seconds=3)
    for signals in (emg, emg[:, ::-1], np.diff(emg)):
        found = along(signals, fs=fs)
        assert found.velocity_m_s == pytest.approx(speed, rel=0.02)
        assert found.correlation > 0.9
        assert found.zone_mm is None
    assert along(emg, fs=fs).measure(emg[:fs].T, fs)[0] == pytest.approx(speed, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(("count", "spacing"), [(2, 10), (3, 10), (5, 5), (16, 2.5), (6, 20)])
def test_noise_that_differentials_share_does_not_bias_it(count, spacing):
    emg = waves(count, spacing, 6, noise=0.3, common=0, seconds=10)
    assert along(emg, spacing).velocity_m_s == pytest.approx(6, rel=0.02)


def test_hum_on_unequal_channels_does_not_bias_it():
    emg, time = waves(6), np.arange(10_000)[:, None] / 2000
    for hertz in (60, 120, 180):
        emg += 5 * np.sin(2 * np.pi * hertz * time) * [1, 0.7, 1.2, 0.9, 1.3, 1]
    assert along(emg).velocity_m_s == pytest.approx(4, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(("count", "zone"), [(5, 20), (8, 35), (8, 22), (12, 77), (13, 60)])
def test_the_zone_is_found_and_never_crossed(count, zone):
    found = along(waves(count, zone=zone))
    assert found.zone_mm == pytest.approx(zone, abs=1.5)
    assert found.velocity_m_s == pytest.approx(4, rel=0.02)
    for run in found.runs:
        assert not min(run.electrodes) * 10 < zone < max(run.electrodes) * 10


@pytest.mark.slow
@pytest.mark.parametrize("zone", [5, 13, 62])
def test_a_zone_too_near_the_end_to_be_seen_does_not_bias_it(zone):
    assert along(waves(8, zone=zone)).velocity_m_s == pytest.approx(4, rel=0.02)


def test_electrodes_that_read_fast_near_a_tendon_are_left_out():
    places = np.cumsum([0, 10, 10, 10, 10, 10, 10, 8.5, 7.5])
    emg = travelling(places, np.full(6000, 4.0), 2000, np.random.default_rng(0))
    found = along(emg)
    assert 8 not in found.runs[0].electrodes
    assert found.velocity_m_s == pytest.approx(4, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("zone", [50, 52, 55, 77])
def test_the_zone_is_found_in_channels_that_are_differential_already(zone):
    found = along(np.diff(waves(12, zone=zone)))
    assert found.zone_mm + 5 == pytest.approx(zone, abs=1.5)  # Channel 0 is centred at 5 mm.
    assert found.velocity_m_s == pytest.approx(4, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(("count", "dead"), [(5, 2), (5, 1), (8, 3), (8, 0)])
@pytest.mark.parametrize("fault", ["flat", "missing", "noise"])
def test_a_dead_electrode_is_left_out(count, dead, fault):
    emg = waves(count)
    noise = 5 * np.random.default_rng(1).standard_normal(len(emg))
    emg[:, dead] = {"flat": 7, "missing": np.nan, "noise": noise}[fault]
    found = along(emg)
    assert found.velocity_m_s == pytest.approx(4, rel=0.02)
    assert [index for index, live in enumerate(found.surveys[0].live) if not live] == [dead]


@pytest.mark.slow
def test_what_does_not_travel_has_no_velocity():
    random, one = np.random.default_rng(2), waves(1)
    noise = random.standard_normal((len(one), 8))
    uneven = one * random.normal(1, 0.2, 8) + 0.01 * noise
    for emg in (noise, one * np.ones(8), uneven, 0 * noise, one, waves(4)[:20], noise * np.nan):
        found = along(emg)
        assert np.isnan(found.velocity_m_s)
        assert found.reason
        assert found.zone_mm is None
    speed, quality = along(waves(8)).measure(noise[:2000].T, 2000)
    assert np.isnan(speed)
    assert not quality > 0.3


def test_only_straight_lines_of_known_spacing_are_lines():
    assert ElectrodeLine((0, 1, 2, 3, 4), 10) in lines_along(Montage.load("array-11"))
    grid = np.arange(-1, 11).reshape(4, 3)
    patch = Montage.from_grid(grid, 8)
    assert ElectrodeLine((2, 5, 8), 8, 8) in lines_along(patch)
    assert [line.channels for line in lines_across(patch)] == [(2, 3, 4), (5, 6, 7), (8, 9, 10)]
    for montage in (Montage.load("ring-8"), Montage.plain(64), Montage.from_grid(grid)):
        assert lines_along(montage) + lines_across(montage) == []
    with pytest.raises(myomix.InputError, match="millimetres"):
        ElectrodeLine((0, 1), 0.01)


def test_the_eleven_pins_give_the_study_s_filters_and_their_noise():
    pins = Recording(np.eye(11), 1000, montage=Montage.load("array-11"))
    for name, count, gain, likeness in [
        ("bipolar", 4, 2, -0.5),
        ("double", 5, 6, -2 / 3),
        ("laplacian", 3, 20, -0.4),
    ]:
        weights = derived(pins, name).emg
        assert weights.shape[1] == count
        assert (weights.T @ weights)[0, :2] == pytest.approx([gain, gain * likeness])
    assert derived(pins, "double").channels == ("ch1", "ch2", "ch3", "ch6", "ch9")


@pytest.mark.slow
def test_motor_units_show_their_end_plates_and_velocity():
    montage = Montage(ring=tuple(Ring(electrodes=1, along_mm=mm) for mm in range(50, 181, 10)))
    anatomy = Anatomy.load("upper-arm").with_muscle("biceps", velocity_sd_m_s=0)
    zones_mm, errors = [], []
    for seed in range(5):
        arm = Arm(fs=1000, seed=seed, montage=montage, anatomy=anatomy, noise_uv=5)
        recording, _, truth = arm.simulate([Cue(0, 5, "hold")], {"hold": {"biceps": 0.5}})
        found = conduction(recording.emg[1000:], 1000, lines_along(montage))
        zones_mm.append(abs(50 + found.zone_mm - arm.end_plates_mm("biceps").mean()))
        errors.append(abs(found.velocity_m_s / truth.velocity_m_s[-1, 0] - 1))
    # One unit near the skin can outweigh the rest, and its end plate may lie 6 mm from theirs.
    assert np.median(zones_mm) < 3
    assert max(zones_mm) < 10
    assert np.median(errors) < 0.05  # Fibres of finite length read fast: docs/fatigue.md.


@pytest.mark.slow
def test_the_real_grid_agrees_with_its_cross_check(shared):
    grid = myomix.read(shared / "data/grid-vastus-64ch/vastus_lateralis.npz")
    found = conduction(grid.source.read(14_000, 52_000), grid.fs, lines_along(grid.montage))
    assert 3.5 < found.velocity_m_s < 4.3
    assert found.zone_mm / 8 == pytest.approx(9, abs=0.75)
