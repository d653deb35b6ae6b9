import numpy as np
import pytest

from benchmarks.fatigue_study import FLAT, FRESH_HZ, FRESH_M_S, STRAIGHT, hold
from myomix.analysis.fatigue.layout import ElectrodeLayout
from myomix.analysis.fatigue.live import LiveFatigue

pytestmark = pytest.mark.slow

FS, KEPT = 1000, 11_000


def watch(emg, *, spacing_mm=10, away=range(0)):
    """The reading at each whole second. Nothing is read during the samples `away`."""
    layout = ElectrodeLayout.of(None, emg.shape[1], spacing_mm)
    live, readings = LiveFatigue(FS, emg.shape[1], layout), []
    for now in range(0, len(emg) + 1, FS):

        def read(start, stop, now=now):
            assert max(0, now - KEPT) <= start < stop <= now
            return emg[start:stop]

        while now not in away and live.follow(read, max(0, now - KEPT), now):
            pass
        readings.append(live.reading)
    return readings


def test_both_fall_as_it_happens_through_hum_lost_packets_and_a_dead_pin():
    emg = hold(STRAIGHT, pins=6, hold_s=24)
    emg += 2048 + 300 * np.sin(2 * np.pi * 120 * np.arange(len(emg))[:, None] / FS)
    emg[:, 5], emg[9000:9008], emg[20_000:20_900] = 7, np.nan, np.nan
    readings = watch(emg)
    assert [len(each.median.values) for each in readings[:5]] == [0] * 5
    assert [readings[second].is_held for second in (3, 10, 27, 31)] == [False, True, True, False]
    for second in (12, 18, 27):  # The latest 3 s have their middle 1.75 s ago.
        share = 1 - 0.35 * (second - 4 - 1.75) / 24
        assert readings[second].velocity.now == pytest.approx(share * FRESH_M_S, rel=0.02)
        assert readings[second].median.now == pytest.approx(share * FRESH_HZ, rel=0.12)
    last = readings[-1]
    assert last.velocity.start == pytest.approx(0.975 * FRESH_M_S, rel=0.02)
    assert last.velocity.change_percent == pytest.approx(-31, abs=2)
    assert last.velocity.slope == pytest.approx(-35 * 60 / 24 / 0.975, rel=0.03)
    assert last.median.slope == pytest.approx(last.velocity.slope, rel=0.3)


@pytest.mark.parametrize(("rest_s", "start"), [(2, 1), (6, 0.8)])
def test_only_a_long_rest_makes_a_new_start(rest_s, start):
    holds = [hold(((0, 1), (s, s)), hold_s=5, rest_s=rest_s, pins=3) for s in (1, 0.8)]
    velocity = watch(np.vstack(holds))[-1].velocity
    assert [velocity.start, velocity.now] == pytest.approx([start * FRESH_M_S, 3.6], rel=0.02)


def test_strong_hum_off_its_frequency_moves_no_median():
    emg = hold(FLAT, pins=1, hold_s=8, rest_s=3)
    hum = 2000 * np.sin(2 * np.pi * 50.4 * np.arange(len(emg))[:, None] / FS)
    truth, found = (watch(each)[-1].median for each in (emg, emg + hum))
    assert [found.start, found.now] == pytest.approx([truth.start, truth.now], rel=0.03)


def test_a_long_freeze_leaves_a_gap_and_keeps_the_start():
    emg = hold(STRAIGHT, pins=3, hold_s=30, rest_s=2)
    velocity = watch(emg, away=range(8001, 24_000))[-1].velocity
    assert np.diff(velocity.time_s).max() > 5
    truth = FRESH_M_S * (1 - 0.35 * (velocity.time_s - 2) / 30)
    assert velocity.values == pytest.approx(truth, rel=0.03)
    assert velocity.time_s[0] < 3


def test_what_has_no_velocity_says_why():
    emg = np.hstack([hold(FLAT, pins=1, hold_s=5, rest_s=2, seed=seed) for seed in range(4)])
    for spacing_mm, words in ((10, "no potentials"), (None, "`spacing_mm=`")):
        reading = watch(emg, spacing_mm=spacing_mm)[-1]
        assert words in reading.no_velocity
        assert np.isnan(reading.velocity.now)
        assert reading.median.now == pytest.approx(FRESH_HZ, rel=0.1)


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_silence_shows_nothing(value):
    assert not len(watch(np.full((4000, 3), value))[-1].median.values)
