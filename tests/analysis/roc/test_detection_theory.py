"""The worked examples and results of Amon (2013), and curves whose answer is known."""

import math

import numpy as np
import pytest
from scipy.special import ndtr

from myomix.analysis.roc.detection_theory import Curve, ZRocLine, da_interval, vertical_average

# Detector, mode, test: the published da and d2, and the slope that they imply.
PUBLISHED = {
    ("single", 1, 1): (1.26, 1.00, 0.51),
    ("single", 1, 2): (0.73, 0.62, 0.67),
    ("single", 2, 1): (4.30, 3.05, 0.08),
    ("single", 2, 2): (2.44, 1.83, 0.35),
    ("single", 3, 1): (2.88, 2.31, 0.54),
    ("single", 3, 2): (1.92, 1.59, 0.61),
    ("single", 4, 1): (5.07, 3.58, 0.0),
    ("single", 4, 2): (3.17, 2.35, 0.31),
    ("double", 1, 1): (1.65, 1.30, 0.49),
    ("double", 1, 2): (0.83, 0.69, 0.62),
    ("double", 2, 1): (4.51, 3.26, 0.21),
    ("double", 2, 2): (2.79, 2.08, 0.33),
    ("double", 3, 1): (3.13, 2.42, 0.44),
    ("double", 4, 1): (5.02, 3.55, 0.01),
    ("double", 4, 2): (3.43, 2.44, 0.11),
}  # Double, mode 3, test 2 is left out: its da is more than sqrt(2) times its d2.


def point(hit_rate, false_alarm_rate, *samples):
    return Curve(np.array([hit_rate]), np.array([false_alarm_rate]), *samples)


def binormal(d2, slope):
    across = np.linspace(5, -5, 500)
    return Curve(ndtr(d2 + slope * across), ndtr(across), 1e9, 1e9)


@pytest.mark.parametrize(("hit", "false", "d_prime"), [(0.9, 0.1, 2.5631), (0.99, 0.01, 4.6527)])
def test_d_prime(hit, false, d_prime):
    assert point(hit, false).d_prime.item() == pytest.approx(d_prime, abs=5e-5)


def test_rates_of_zero_and_one_are_clamped_by_their_own_counts():
    assert point(1, 0, 5, 50).d_prime.item() == pytest.approx(point(0.9, 0.01).d_prime.item())


def test_da_and_its_area():
    line = ZRocLine(d2=2, slope=0.5)
    assert (line.da, line.area, line.d1) == pytest.approx((2.5298, 0.9632, -4), abs=5e-5)
    assert ZRocLine(d2=1.7, slope=1).da == 1.7


def test_people_are_averaged_vertically():
    average = vertical_average([point(0.8, 0.1), point(0.6, 0.2)])
    assert len(average.hit_rates) == 1000
    assert average.hit_rates_at(np.array(0.1)) == pytest.approx(0.55, abs=1e-3)
    assert average.area == pytest.approx((0.85 + 0.7) / 2, abs=1e-5)


def test_a_curve_climbs_its_steps_before_it_moves_on():
    curve = Curve(np.array([0.9, 0.7, 0.5, 0.1]), np.array([0.5, 0.5, 0, 0]))
    assert curve.hit_rates_at(np.array([0.25, 0.75])) == pytest.approx([0.6, 0.95])


@pytest.mark.parametrize(("da", "d2", "slope"), PUBLISHED.values(), ids=map(str, PUBLISHED))
def test_each_published_da_follows_from_its_curve(da, d2, slope):
    average = vertical_average([binormal(d2, slope)] * 6)
    line = ZRocLine.through(average)
    assert (line.d2, line.slope) == pytest.approx((d2, slope), abs=1e-3)
    assert line.da == pytest.approx(da, abs=0.011)
    assert average.area == pytest.approx(ndtr(da / math.sqrt(2)), abs=1e-3)
    assert line.flat == (da in (4.30, 5.07, 5.02))


def test_a_perfect_curve_is_finite_and_flagged():
    average = vertical_average([point(1, 0, 1000, 1000)])
    line = ZRocLine.through(average)
    assert average.saturated and line.flat and line.d1 is None
    assert line.da == pytest.approx(3.2905 * math.sqrt(2), abs=1e-3)
    assert not binormal(2, 0.5).saturated


def test_the_interval_widens_as_people_differ():
    alike = da_interval([binormal(d2, 1) for d2 in (1.4, 1.5, 1.5, 1.6)])
    unlike = da_interval([binormal(d2, 1) for d2 in (0.5, 1.5, 1.5, 2.5)])
    assert 0.5 < unlike[0] < 1.4 < alike[0] < 1.5 < alike[1] < 1.6 < unlike[1] < 2.5
    assert da_interval([binormal(1, 1), binormal(2, 1)]) is None
