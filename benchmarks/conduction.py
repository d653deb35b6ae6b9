"""Conduction velocity against the truth, beside plain cross-correlation and openhdemg."""

import os
from dataclasses import replace
from functools import cache
from importlib.util import module_from_spec, spec_from_file_location
from itertools import pairwise, product
from pathlib import Path
from types import ModuleType

import numpy as np
from scipy import signal

import myomix
from benchmarks.common import CLAMPED, ROOT, data, print_table
from benchmarks.waves import travelling
from myomix._base.arrays import Array
from myomix.analysis.conduction.lines import ElectrodeLine, lines_along
from myomix.analysis.conduction.velocity import Conduction, PairSeries, conduction
from myomix.dsp.filtering import filtered
from myomix.montage import Montage, Ring
from myomix.recording import Cue, Recording
from myomix.simulation.anatomy import Anatomy
from myomix.simulation.arm import Arm

RATES, SPEEDS = (1000, 2000, 10_000), (3, 3.75, 4.5, 5.25, 6)
PEER = Path(os.environ.get("OPENHDEMG", ROOT / "build" / "openhdemg"))
_LINE = Montage(ring=tuple(Ring(electrodes=1, along_mm=mm) for mm in range(50, 181, 10)))
_HUM_HZ = range(50, 451, 50)
_PLATEAU = 14_336, 51_200  # samples of the real grid


def whole_lags(emg: Array, fs: float, found: Conduction) -> float:
    """The study's way, on the electrodes that we time: the peak of each pair's correlation."""
    clean, speeds = filtered(Recording(emg, fs), lines_hz=_HUM_HZ).emg, []
    for run in found.runs:
        way = run.survey.line.spacing_mm / 1000 * fs
        lags = np.arange(max(1, int(way / 10)), int(way / 1.5) + 1)
        doubles = np.diff(clean[:, run.channels], 2).T
        for first, second in pairwise(doubles):
            speeds.append(
                way / lags[signal.correlate(second, first)[len(first) - 1 + lags].argmax()]
            )
    return float(np.mean(speeds)) if speeds else np.nan


def _spread(errors: Array | list[float]) -> str:
    if np.isnan(errors).all():
        return ""
    return f"{np.nanmedian(np.abs(errors)):.1f}, {np.nanmax(np.abs(errors)):.1f}"


def print_waves() -> None:
    rows = []
    for fs, decibels in product(RATES, (20, 6)):
        ours, windows, plain = [], [], []
        for seed, speed in enumerate(SPEEDS * 2, 800):
            random, speeds = np.random.default_rng(seed), np.full(5 * fs, speed)
            emg = travelling(10 * np.arange(5), speeds, fs, random)
            emg += travelling([0], speeds, fs, random)
            emg += 10 ** (-decibels / 20) * random.standard_normal(emg.shape)
            found = conduction(emg, fs, [ElectrodeLine(tuple(range(5)), 10)])
            ours.append(100 * (found.velocity_m_s / speed - 1))
            windows += [100 * (found.measure(w.T, fs)[0] / speed - 1) for w in np.split(emg, 5)]
            plain.append(100 * (whole_lags(emg, fs, found) / speed - 1))
        refused = f"{np.isnan(ours).sum()} of {len(ours)}"
        rows.append((str(fs), str(decibels), *map(_spread, (ours, windows, plain)), refused))
    print_table(
        "Plain waves at 3 to 6 m/s on 5 pins: median and worst error, %",
        ["Hz", "SNR, dB", "5 s", "1 s windows", "whole-sample lags, 5 s", "refused"],
        rows,
    )


def _arm_errors(montage: Montage, fs: int, *, is_plain: bool) -> Array:
    """For each arm, in %: ours, whole lags' and openhdemg's; and the zone's, in mm."""
    errors, peer = [], _openhdemg()
    for seed, speed in enumerate(SPEEDS * 2, 1000):
        anatomy = Anatomy.load("upper-arm").with_muscle("brachialis", velocity_m_s=speed)
        anatomy = anatomy.with_muscle("biceps", velocity_m_s=speed)
        arm = Arm(fs=fs, seed=seed, montage=montage, anatomy=anatomy, **CLAMPED)
        if is_plain:
            alike = anatomy.with_muscle("biceps", velocity_sd_m_s=0)
            arm = replace(arm, anatomy=alike, variation=0, coactivation=0)
        recording, _, truth = arm.simulate([Cue(0, 6, "hold")], {"hold": {"biceps": 0.5}})
        emg = recording.emg[fs:]
        found = conduction(emg, fs, lines_along(montage))
        clean = filtered(recording, lines_hz=_HUM_HZ).emg[fs:]
        theirs = [_theirs(peer, clean, fs, run) for run in found.runs if fs == RATES[0]]
        speeds = found.velocity_m_s, whole_lags(emg, fs, found), np.mean(theirs or np.nan)
        zone_mm = montage.along_mm.min() + (found.zone_mm or np.nan)
        percents = 100 * (np.array(speeds) / truth.velocity_m_s[-1, 0] - 1)
        errors.append([*percents, zone_mm - arm.end_plates_mm("biceps").mean()])
    return np.array(errors).T


def print_arms() -> None:
    rows = []
    for name, montage, rates, is_plain in (
        ("Ideal, 14 in line", _LINE, RATES, True),
        ("Varied, 14 in line", _LINE, RATES, False),
        ("Varied, array-11", Montage.load("array-11"), RATES[:1], False),
    ):
        for fs in rates:
            ours, *others = _arm_errors(montage, fs, is_plain=is_plain)
            within = f"{np.count_nonzero(np.abs(ours) <= 2)} of {len(ours)}"
            cells = _spread(ours), f"{np.nanmean(ours):+.1f}", within, str(np.isnan(ours).sum())
            rows.append((name, str(fs), *cells, *map(_spread, others)))
    header = ["Arms", "Hz", "myomix, %", "bias, %", "within 2 %", "refused"]
    print_table(
        "Simulated biceps at 3 to 6 m/s: median and worst error",
        [*header, "whole-sample lags, %", "openhdemg, %", "zone, mm"],
        rows,
    )


def _theirs(peer: ModuleType | None, emg: Array, fs: float, run: PairSeries) -> float:
    """It is given our electrodes in the direction of travel, and is started from 4 m/s."""
    doubles, spacing_mm = np.diff(emg[:, run.channels], 2).T, run.survey.line.spacing_mm
    if peer is None or len(doubles) < 2:
        return np.nan
    return float(peer.mle_cv_est(doubles, spacing_mm / 4000 * fs, spacing_mm, fs)[0])


@cache
def _openhdemg() -> ModuleType | None:
    """Its arithmetic alone, as the package itself needs a display and an older NumPy."""
    path = PEER / "openhdemg" / "library" / "mathtools.py"
    spec = spec_from_file_location("openhdemg_mathtools", path) if path.exists() else None
    if not (spec and spec.loader):
        print(f"\nopenhdemg is not in {PEER}; `make build/openhdemg` puts it there.")
        return None
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def print_grid() -> None:
    grid, peer = myomix.read(data("grid-vastus-64ch/vastus_lateralis.npz")), _openhdemg()
    assert grid.montage
    emg, fs, rows = filtered(grid).source.read(*_PLATEAU), grid.fs, []
    found, seconds = conduction(emg, fs, lines_along(grid.montage)), np.split(emg, 18)
    for run in found.runs:
        alone = replace(found, runs=(run,))
        ours = [alone.measure(second.T, fs)[0] for second in seconds]
        theirs = [_theirs(peer, second, fs, run) for second in seconds]
        rows.append(
            (
                f"{run.channels[0]} to {run.channels[-1]}",
                *(f"{np.nanmedian(each):.2f} ± {np.nanstd(each):.2f}" for each in (ours, theirs)),
                f"{whole_lags(emg, fs, alone):.2f}",
            )
        )
    print_table(
        f"The real grid: {found.velocity_m_s:.2f} m/s in all, at a correlation of "
        f"{found.correlation:.2f}; zone at row {(found.zone_mm or np.nan) / 8:.1f}",
        ["Channels", "myomix, m/s", "openhdemg, m/s", "whole-sample lags, m/s"],
        rows,
    )


def main() -> None:
    print_waves()
    print_arms()
    print_grid()
