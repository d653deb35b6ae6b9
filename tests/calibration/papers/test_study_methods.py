"""The worked examples of the two studies, and the traps in their methods."""

import numpy as np
import pytest

from benchmarks.muscles import pool_over_people
from myomix.calibration.papers import agreement, assignment, pooling
from myomix.calibration.papers.agreement import Agreement
from myomix.calibration.papers.movement_timing import emg_change, flex_span, force_span, schmitt
from myomix.calibration.unmixing.sobi import diagonalise

FS = 200


def test_the_schmitt_trigger_turns_on_once():
    on = schmitt(np.array([0, 4, 11, 30, 8, 6, 4, 9, 0]), 10, 5)
    assert np.flatnonzero(on).tolist() == [2, 3, 4, 5]


def test_a_push_is_timed_past_its_cue_and_a_twitch_is_passed_over():
    force = np.zeros(20 * FS)
    force[5 * FS : 5 * FS + 10] = 0.2
    force[6 * FS : 11 * FS] = 0.3
    assert force_span(force, FS, (5 * FS, 10 * FS)) == (6 * FS, 11 * FS)
    assert force_span(-force, FS, (5 * FS, 10 * FS)) is None
    force[11 * FS :] = 0.07
    assert force_span(force, FS, (5 * FS, 10 * FS)) == (6 * FS, round(11.5 * FS))


def bend(on_s, off_s, back_to=0.2, seed=0):
    time = np.arange(20 * FS) / FS
    up, down = ((1 + np.tanh((time - at) / 0.1)) / 2 for at in (on_s, off_s))
    return 2 + up - (1 - back_to) * down + np.random.default_rng(seed).normal(0, 0.005, len(time))


def test_flex_sensors_give_the_earliest_onset_and_the_latest_offset():
    span = flex_span([bend(6.0, 10.8), bend(6.3, 11.2, seed=1)], FS, (5 * FS, 10 * FS))
    assert np.array(span) / FS == pytest.approx([6.0, 11.2], abs=0.03)


@pytest.mark.parametrize("sensor", [-bend(6, 11), bend(16, 18), np.full(20 * FS, 2.0)])
def test_no_movement_is_found_in_a_sensor_that_is_still_or_goes_the_wrong_way(sensor):
    assert flex_span([sensor], FS, (5 * FS, 10 * FS)) is None


def test_the_emg_shows_a_change_between_two_movements_of_one_strength():
    log_power = np.random.default_rng(0).normal(0, 0.5, (1500, 8))
    assert emg_change(log_power, 100, 0, 500, 1000) is None
    log_power[:590, :4] += 2
    log_power[590:, 4:] += 2
    assert emg_change(log_power, 100, 0, 500, 1000) == 590


def test_the_muscle_that_loses_least_moves():
    match = np.zeros((2, 13))
    match[0, [7, 3]], match[1, [7, 12]] = (0.90, 0.88), (0.93, 0.80)
    assert assignment.by_ranking(match).tolist() == [3, 7]


@pytest.mark.parametrize("rule", [assignment.by_ranking, assignment.optimally])
def test_the_finger_study_s_worked_assignment(rule):
    lists = [
        {15: 0.912, 36: 0.409, 32: 0.271, 7: 0.152, 9: 0.075},
        {1: 0.858, 8: 0.808, 17: 0.752, 22: 0.663, 7: 0.653},
        {5: 0.605, 12: 0.577, 26: 0.517, 30: 0.473, 28: 0.410},
        {14: 0.734, 2: 0.727, 4: 0.725, 18: 0.716, 16: 0.715},
        {24: 0.746, 28: 0.551, 23: 0.493, 10: 0.488, 13: 0.482},
        {5: 0.783, 12: 0.746, 26: 0.449, 30: 0.427, 20: 0.424},
        {14: 0.859, 2: 0.856, 4: 0.853, 16: 0.835, 18: 0.818},
        {3: 0.790, 11: 0.748, 19: 0.738, 25: 0.692, 13: 0.661},
    ]
    match = np.array([[own.get(component, 0) for component in range(64)] for own in lists])
    chosen = rule(match)
    assert chosen.tolist() == [15, 1, 12, 14, 24, 5, 2, 3]
    assert match[range(8), chosen].sum() == pytest.approx(6.255, abs=0.002)


def test_the_ranking_rule_can_miss_the_best_assignment():
    match = np.array([[0.80, 0.78, 0.30], [0.85, 0.20, 0.75], [0.20, 0.90, 0.30]])
    assert assignment.by_ranking(match).tolist() == [2, 0, 1]
    assert assignment.optimally(match).tolist() == [0, 2, 1]


def test_a_muscle_may_go_without_a_component():
    match = np.array([[0.9, 0.1], [0.8, 0.2], [0.7, 0.15]])
    assert assignment.optimally(match, least=0.3).tolist() == [0, assignment.NONE, assignment.NONE]
    assert sorted(assignment.by_ranking(match)) == [assignment.NONE, 0, 1]


def test_accuracy_sensitivity_and_specificity():
    counts = [88, 12, 140, 60]
    expected, active = np.repeat([[1, 1, 0, 0], [1, 0, 0, 1]], counts, axis=1) > 0
    found = Agreement.of(expected, active)
    assert list(found) == counts
    assert (found.accuracy, found.sensitivity, found.specificity) == (0.76, 0.88, 0.70)
    assert found.balanced_accuracy == pytest.approx(0.79)


def test_always_off_has_a_high_accuracy_but_not_a_balanced_one():
    found = Agreement.of(np.arange(6) == 0, np.zeros(6, bool))
    assert (found.accuracy, found.balanced_accuracy) == (pytest.approx(0.83, abs=0.005), 0.5)
    assert Agreement.of(np.ones(6, bool), np.ones(6, bool)).specificity is None


def test_the_sweep_counts_each_sample_once_and_leaves_out_cases_under_the_threshold():
    levels, envelope = np.array([0, 0, 0.4, 0.8]), np.array([0.05, 0.35, 0.45, 0.75])
    cases = dict(zip(agreement.CASES, agreement.sweep(envelope, levels, 0.25), strict=True))
    assert (len(cases), agreement.CASES[0], agreement.CASES[1]) == (30, (1, 0.5), (1, 0.4))
    assert cases[1.0, 0.5] == (0, 2, 2, 0)
    assert cases[0.8, 0.4] == (1, 1, 2, 0)
    assert cases[0.7, 0.3] == (2, 0, 1, 1)
    assert {partial for (_, partial), found in cases.items() if found is None} == {0.1, 0.2}
    assert None not in agreement.sweep(envelope, np.array([0, 0, 0, 0.8]), 0.25)


def test_fisher_pooling():
    assert pooling.pool([0.6, 0.8, 0.95]) == pytest.approx(0.8360, abs=5e-5)
    assert pooling.pool([0.6, 0.7, 0.8, 0.9]) == pytest.approx(0.7750, abs=5e-5)
    assert pooling.pool_over_runs([0.88] * 150) == pytest.approx((0.88, 0.8379, 0.9117), abs=5e-5)
    assert pooling.pool_over_runs([0.79] * 25) == pytest.approx((0.79, 0.574, 0.903), abs=5e-4)
    assert pooling.pool_over_runs([0.81] * 15) == pytest.approx((0.81, 0.51, 0.93), abs=5e-3)


def test_the_interval_over_people_follows_their_spread_and_not_their_runs():
    fpl, fdp = [0.86, 0.64, 0.53, 0.86, 0.90], [0.58, 0.59, 0.56, 0.65, 0.56]
    wide, narrow = (pool_over_people([[r] for r in each]) for each in (fpl, fdp))
    assert (wide.r, narrow.r) == pytest.approx((0.79, 0.59), abs=0.01)
    assert wide.high - wide.low > 3 * (narrow.high - narrow.low) > 0
    assert pool_over_people([[r] * 25 for r in fpl]) == pytest.approx(wide)


@pytest.mark.parametrize("size", [1, 5, 8])
def test_joint_diagonalisation_finds_the_common_axes(size):
    random = np.random.default_rng(size)
    axes = np.linalg.qr(random.standard_normal((size, size)))[0]
    matrices = np.array([axes * random.standard_normal(size) @ axes.T for _ in range(6)])
    assert np.abs(diagonalise(matrices) @ axes).max(axis=0) == pytest.approx(1, abs=1e-3)
