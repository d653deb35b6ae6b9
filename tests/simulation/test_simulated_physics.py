"""The conductor against closed forms, and the signal against what is known of muscle."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, special, stats

from myomix import Cue
from myomix.montage import Montage, Ring
from myomix.simulation import conductor
from myomix.simulation.anatomy import Anatomy
from myomix.simulation.arm import Arm
from myomix.simulation.firing import Pool, thresholds

QUIET = {"noise_uv": 0, "hum_uv": 0, "offset_uv": 0}
PLAIN = {"variation": 0, "unsteadiness": 0, "coactivation": 0, "reaction_s": (0, 0), **QUIET}
PLAIN |= {"transitions": 0, "sliding": 0}
# 10 mm apart, with the end plates between the first three and the rest.
LINE = Montage(ring=tuple(Ring(electrodes=1, along_mm=mm) for mm in range(85, 166, 10)))


def hold(arm, activations, seconds=4):
    return arm.simulate([Cue(0, seconds, "hold")], {"hold": activations})


def biceps(fs=2000, **settings):
    anatomy = Anatomy.load("upper-arm").with_muscle("biceps", **settings)
    return Arm(fs=fs, montage=LINE, anatomy=anatomy, bipolar=True, **PLAIN)


def lag_s(first, second, fs):
    fine = signal.resample_poly(signal.correlate(second, first)[len(first) - 61 :][:121], 50, 1)
    return (fine.argmax() / 50 - 60) / fs


def velocity(emg, fs):
    double = np.diff(emg / emg.std(axis=0), axis=1)
    return 0.01 / lag_s(double[:, 4], double[:, 5], fs)


def mean_hertz(samples, fs):
    hertz, power = signal.welch(samples, fs, nperseg=fs // 4)
    return hertz @ power / power.sum()


@pytest.mark.parametrize("order, wave", [(0, 0.02), (1, 0.05), (4, 0.1), (12, 0.2)])
def test_the_ladder_agrees_with_the_layered_cylinders_closed_form(order, wave):
    limb = conductor.Cylinder(muscle_mm=35, fat_mm=3, electrode_mm=0)
    inner = wave * np.sqrt(conductor.MUSCLE_ALONG / conductor.MUSCLE_ACROSS)

    def basis(radius, conductivity):
        x = wave * radius
        slopes = conductivity * wave * np.array([special.ivp(order, x), special.kvp(order, x)])
        return np.array([[special.iv(order, x), special.kv(order, x)], slopes])

    current = conductor.MUSCLE_ACROSS * inner * special.ivp(order, inner * 35)
    state = [special.iv(order, inner * 35), current]
    for start, stop, conductivity in ((35, 38, conductor.FAT), (38, 39, conductor.SKIN)):
        state = basis(stop, conductivity) @ np.linalg.solve(basis(start, conductivity), state)
    found = conductor._potentials(limb, np.array(order), np.array(wave))
    edges = 35 * (1 - np.linspace(0, 1, len(found) + 1) ** 2)
    expected = special.iv(order, inner * (edges[1:] + edges[:-1]) / 2) / (39 * state[1])
    assert found[:24] == pytest.approx(expected[:24], rel=0.02)


def test_the_lead_field_conserves_current():
    """Far off, the potential falls by Ohm's law, with half the current going each way."""
    limb = conductor.Cylinder(35, 3, 5)
    along = np.array([150.0, 200.0])
    field = limb.lead_field(
        np.array(0.5), np.array(np.pi / 2), along, along / limb.axial_conductance
    )
    assert field[0] - field[1] == pytest.approx(50 / 2 / limb.axial_conductance, rel=0.02)


@pytest.mark.parametrize("fs, truth", [(1000, 3.0), (2000, 4.5), (10_000, 6.0)])
def test_potentials_travel_at_the_fibres_velocity(fs, truth):
    arm = biceps(fs, velocity_m_s=truth, velocity_sd_m_s=0, units=40)
    emg = hold(arm, {"biceps": 0.3}).recording.emg
    assert velocity(emg, fs) == pytest.approx(truth, rel=0.02)


def test_potentials_leave_the_end_plates_both_ways():
    arm = biceps()
    assert np.median(arm.end_plates_mm("biceps")) == pytest.approx(110, abs=1)
    emg = hold(arm, {"biceps": 0.3}).recording.emg
    assert emg.std(axis=0)[:6].argmin() == 2
    assert lag_s(emg[:, 0], emg[:, 1], 2000) < -0.001 < 0.001 < lag_s(emg[:, 3], emg[:, 4], 2000)
    assert np.corrcoef(emg[:, 1], emg[:, 3])[0, 1] < -0.5


def test_deeper_fibres_are_weaker_and_slower():
    shallow, deep = (
        hold(biceps(path=[(30, 0, mm), (190, 0, mm)], thickness_mm=6), {"biceps": 0.3})
        for mm in (5, 17)
    )
    shallow, deep = shallow.recording.emg[:, 4], deep.recording.emg[:, 4]
    assert deep.std() < shallow.std() / 2
    assert mean_hertz(deep, 2000) < 0.85 * mean_hertz(shallow, 2000)


def test_no_matrix_could_mix_one_muscle_this_way():
    emg = hold(Arm(32, **PLAIN), {"ED": 0.3}).recording.emg
    powers = np.linalg.eigvalsh(np.cov(emg.T))
    assert powers[-1] < 0.8 * powers.sum()


@pytest.mark.parametrize("muscle, degrees", [("ED", 176), ("FCR", 8), ("BR", 82), ("FCU", 288)])
def test_a_muscle_is_loudest_over_itself(muscle, degrees):
    loudest = hold(Arm(**PLAIN), {muscle: 0.3}, 2).recording.emg.std(axis=0).argmax()
    assert abs((22.5 * loudest - degrees + 180) % 360 - 180) <= 22.5


def test_a_pair_rejects_a_deep_muscle_more_than_a_shallow_one():
    kept = {}
    for muscle in ("FDP-I", "FCR"):
        emg = hold(Arm(32, **PLAIN), {muscle: 0.3}).recording.emg
        kept[muscle] = (emg[:, 0] - emg[:, 1]).std() / emg[:, 0].std()
    assert kept["FDP-I"] < 0.6 * kept["FCR"]


def test_amplitude_follows_activation_and_grows_more_gaussian():
    levels = (0.05, 0.2, 0.4, 0.8)
    signals = [hold(Arm(**PLAIN), {"ED": level}).truth.signal("ED")[500:] for level in levels]
    slope = np.polyfit(np.log(levels), np.log([each.std() for each in signals]), 1)[0]
    assert slope == pytest.approx(1, abs=0.2)
    assert stats.kurtosis(signals[0]) > stats.kurtosis(signals[-1]) + 0.5


def test_units_are_recruited_in_order_and_fire_faster_with_effort():
    rates = {}
    for level in (0.1, 0.6):
        ticks, early, units = Pool(60, 0.004, np.random.default_rng(0)).fire(np.full(10_000, level))
        assert set(units) == set(np.flatnonzero(thresholds(60) < level))
        intervals = np.diff(np.sort((ticks - early)[units == 0])) * 0.004
        assert intervals.std() / intervals.mean() == pytest.approx(0.2, abs=0.025)
        rates[level] = np.bincount(units) / 40
        assert rates[level][0] > rates[level][-1] > 7.5
    assert 35 > rates[0.6][0] > 1.8 * rates[0.1][0]


@pytest.mark.slow
def test_fatigue_slows_the_fibres_and_the_spectrum_and_rest_heals():
    arm = replace(biceps(units=60), endurance_s=20)
    run = arm.simulate([Cue(0, 23, "hold"), Cue(23, 20, "rest")], {"hold": {"biceps": 0.5}})
    emg, truth = run.recording.emg, run.truth.velocity_m_s[:, 0]
    assert truth[[0, 20_000, 44_000]] / truth[0] == pytest.approx([1, 0.79, 0.61], abs=0.006)
    fresh, tired = hold(biceps(units=60), {"biceps": 0.5}).recording.emg, emg[40_500:46_000]
    assert velocity(tired, 2000) / velocity(fresh, 2000) == pytest.approx(0.61, abs=0.03)
    slowing = mean_hertz(tired[:, 4], 2000) / mean_hertz(fresh[:, 4], 2000)
    assert slowing == pytest.approx(0.61, abs=0.06)
    session = replace(arm, endurance_s=10).wear()
    worked = session.drive(np.full((4000, 3), 0.5)).truth.velocity_m_s[-1]
    assert np.all(session.drive(np.zeros((40_000, 3))).truth.velocity_m_s[-1] > 1.03 * worked)


@pytest.mark.slow
def test_a_turn_moves_the_signal_round_the_ring():
    def normalised(**shift):
        emg = hold(Arm(**PLAIN, **shift), {"ED": 0.3, "FCR": 0.3}, 2).recording.emg
        return emg / emg.std(axis=0)

    def likeness(first, second):
        return np.corrcoef(first.ravel(), second.ravel())[0, 1]

    worn, half = normalised(), normalised(turn_deg=11.25)
    moved = np.roll(worn, -1, axis=1)
    assert normalised(turn_deg=22.5) == pytest.approx(moved, abs=1e-3)
    assert likeness(worn, moved) < min(likeness(half, worn), likeness(half, moved)) < 0.995


def test_a_slide_by_one_ring_gives_the_next_rings_signal():
    worn, slid = (
        hold(replace(biceps(), slide_mm=mm), {"biceps": 0.3}, 1).recording.emg for mm in (0, 10)
    )
    assert np.corrcoef(worn[:, 4], slid[:, 3])[0, 1] > 0.9999
