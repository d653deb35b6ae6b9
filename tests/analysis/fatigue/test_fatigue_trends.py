import numpy as np
import pytest

from benchmarks.fatigue_study import FLAT, STRAIGHT, STUDY_COURSE, course_of, participants
from myomix.analysis import time_frequency
from myomix.analysis.fatigue.trends import trend

TIME_S = np.arange(0.5, 60)


def follow(values):
    return trend(TIME_S, values, (0, 60), 1)


def test_the_table_has_the_study_s_means():
    people = participants()
    keys = [f"{measure}_{key}" for measure in ("mnf", "cv") for key in ("d1", "p1", "d3", "p3")]
    means = [np.mean([person[key] for person in people]) for key in (*keys, "time_s")]
    assert means == pytest.approx([20.3, 29.8, 17.4, 24.7, 20.9, 28.2, 18.1, 25.9, 58.9], abs=0.06)


@pytest.mark.slow
def test_each_participant_s_phases_are_read_back():
    random = np.random.default_rng(0)
    for person in participants():
        values = np.interp(TIME_S / 60, *course_of(person, "cv")) + random.normal(0, 0.004, 60)
        found = follow(values).phases.summary()
        names = ("initial_fall", "initial_share", "final_fall", "final_share")
        assert [found[f"{name}_percent"] for name in names] == pytest.approx(
            [person[f"cv_{key}"] for key in ("d1", "p1", "d3", "p3")], abs=3
        )


@pytest.mark.slow
@pytest.mark.parametrize("course", [STRAIGHT, FLAT])
@pytest.mark.parametrize("noise", [0, 0.05])
def test_a_straight_or_flat_course_has_no_phases(course, noise):
    random, values = np.random.default_rng(0), np.interp(TIME_S / 60, *course)
    found = [follow(values + random.normal(0, noise, 60)) for _ in range(50 if noise else 1)]
    assert sum(each.phases is not None for each in found) <= 0.02 * len(found)
    assert np.mean([each.end / each.start for each in found]) == pytest.approx(course[1][1], 0.02)
    slope = (course[1][1] - 1) / 60
    covered = [abs(each.slope - slope) < 2 * each.slope_error for each in found]
    assert np.mean(covered) >= 0.9
    assert np.mean([(each.slope_p < 0.05) == bool(slope) for each in found]) >= 0.9


def test_values_that_differ_only_by_rounding_have_nothing_to_explain():
    assert np.isnan(follow(115 + 1e-14 * (TIME_S % 3)).line_r2)


def test_a_fall_that_levels_off_has_its_ends_but_no_phases():
    found = follow(0.7 + 0.3 * np.exp(-TIME_S / 12) + np.random.default_rng(0).normal(0, 0.005, 60))
    assert found.phases is None
    assert "bends" in found.no_phases
    assert (found.start, found.end) == pytest.approx((1, 0.7), abs=0.025)
    assert found.quintic_r2 > 0.99 > 0.85 > found.line_r2


def test_a_knock_or_a_gap_moves_nothing():
    values = np.interp(TIME_S / 60, *STUDY_COURSE) + np.random.default_rng(0).normal(0, 0.01, 60)
    values[[1, 30]], values[20:24] = 0.3, np.nan
    found = follow(values)
    assert found.start == pytest.approx(1, abs=0.04)
    assert np.divide(found.phases.times_s, 60) == pytest.approx(STUDY_COURSE[0], abs=0.05)


def test_the_three_views_put_two_tones_where_they_are():
    fs, time_s = 2000, np.arange(8000) / 2000
    values = np.sin(2 * np.pi * np.where(time_s < 2, 180, 40) * time_s)
    for view in (time_frequency.stft(values, fs), time_frequency.cwt(values, fs)):
        peaks = [view.power[:, abs(view.time_s - at) < 0.5].mean(1).argmax() for at in (1, 3)]
        assert view.hertz[peaks] == pytest.approx([180, 40], rel=0.06)
    levels = time_frequency.dwt(values, fs)
    assert sum(level.values for level in levels) == pytest.approx(values, abs=1e-9)
    for part, hertz in ((slice(4000), 180), (slice(4000, None), 40)):
        low, high = max(levels, key=lambda level: level.values[part].std()).band_hz
        assert low < hertz < high
    tops = [level.band_hz[1] for level in time_frequency.dwt(values, 10_000)]
    assert tops == [312.5, 625, 1250, 2500, 5000]
