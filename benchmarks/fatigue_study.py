"""What the tests and the benchmark of fatigue share: the study's table, and plain waves."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.waves import travelling
from myomix import Recording
from myomix._base.arrays import Array

STUDY_COURSE = (0, 0.282, 0.741, 1), (1, 0.791, 0.791, 0.61)
STRAIGHT, FLAT = ((0, 1), (1, 0.65)), ((0, 1), (1, 1))
FRESH_M_S = 4.5
FRESH_HZ = 104.3  # the median of the waves' spectrum from 20 Hz up, at that velocity

Course = tuple[tuple[float, ...], tuple[float, ...]]  # shares of the hold, and of the velocity


def participants() -> list[dict[str, float]]:
    lines = Path(__file__).with_suffix(".csv").read_text().splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    return [{key: float(value) for key, value in row.items() if key != "sex"} for row in rows]


def course_of(person: dict[str, float], measure: str) -> Course:
    d1, p1, d3, p3 = (person[f"{measure}_{key}"] / 100 for key in ("d1", "p1", "d3", "p3"))
    return (0, p1, 1 - p3, 1), (1, 1 - d1, 1 - d1, 1 - d1 - d3)


def hold(
    course: Course = STUDY_COURSE,
    *,
    pins: int = 5,
    hold_s: float = 40,
    rest_s: int = 4,
    fs: int = 1000,
    seed: int = 0,
    noise: float = 0.05,
) -> Array:
    """Samples x pins, 10 mm apart, with rest before and after."""
    random = np.random.default_rng(seed)
    speeds = FRESH_M_S * np.interp(np.linspace(0, 1, round(hold_s * fs)), *course)
    emg = np.pad(travelling(10 * np.arange(pins), speeds, fs, random), ((rest_s * fs,) * 2, (0, 0)))
    return 100 * (emg + noise * random.standard_normal(emg.shape))


def recording(emg: Array, fs: float = 1000, **options: Any) -> Recording:
    return Recording(emg, fs, unit="uV", **options)
