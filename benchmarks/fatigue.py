"""Fatigue: the phases of simulated holds, false phases, real holds, and the study's own table."""

from functools import cache

import numpy as np

import myomix
from benchmarks import fatigue_study as kit
from benchmarks.common import CLAMPED, data, print_table
from benchmarks.headline import Headline
from myomix._base.arrays import Array
from myomix.analysis.fatigue.result import FALLING, Fatigue
from myomix.analysis.fatigue.trends import trend
from myomix.montage import Montage
from myomix.recording import Recording
from myomix.simulation.arm import Arm

ARMS, FS = range(900, 912), 1000
_REST_S = 3
_NAMES = {"cv_m_s": "velocity", "mnf_hz": "mean frequency", "mdf_hz": "median frequency"}
_KEYS = ("initial_fall", "initial_share", "final_fall", "final_share")


@cache
def tired_arm(seed: int) -> tuple[Fatigue, Array]:
    """A hold at half the maximum to the course's end, and the true times of its four corners."""
    montage = Montage.load("array-11")
    arm = Arm(fs=FS, seed=seed, montage=montage, anatomy="upper-arm", endurance_s=59, **CLAMPED)
    session = arm.wear({"hold": {"biceps": 0.5}})
    blocks = [session.read(_REST_S * FS)]
    fresh = blocks[0].truth.velocity_m_s[0, 0]
    session.cue("hold")
    while blocks[-1].truth.velocity_m_s[-1, 0] > 0.611 * fresh:
        blocks.append(session.read(FS // 2))
    session.cue("rest")
    blocks.append(session.read(_REST_S * FS))
    share = np.concatenate([block.truth.velocity_m_s[:, 0] for block in blocks]) / fresh
    effort = np.concatenate([block.truth.activation[:, 0] for block in blocks])
    held, level = np.flatnonzero(effort > 0.15), np.flatnonzero(np.isclose(share, 0.79))
    emg = np.concatenate([block.emg for block in blocks])
    found = myomix.fatigue(Recording(emg, FS, unit="uV", montage=montage), derive="laplacian")
    return found, np.array([held[0], level[0], level[-1], held[-1]]) / FS


def quintic_bends(found: Fatigue, measure: str) -> Array:
    """The baseline: where the study's quintic bends most, in its first and its second half."""
    quintic = found.trends[measure].quintic
    if quintic is None:
        return np.full(2, np.nan)
    time_s, bend = (each[10:90] for each in quintic.deriv(2).linspace())
    return np.array([time_s[bend[:40].argmax()], time_s[40 + bend[40:].argmin()]])


def tired_participants() -> list[tuple[Fatigue, Array]]:
    """Plain waves on five pins, 10 dB over noise, that follow each participant's own course."""
    holds = []
    for seed, person in enumerate(kit.participants(), 900):
        course, hold_s = kit.course_of(person, "cv"), person["time_s"]
        emg = kit.hold(course, hold_s=hold_s, rest_s=_REST_S, seed=seed, noise=0.316)
        found = myomix.fatigue(kit.recording(emg), spacing_mm=10)
        holds.append((found, _REST_S + hold_s * np.array(course[0])))
    return holds


def print_phases(title: str, holds: list[tuple[Fatigue, Array]]) -> None:
    rows = []
    for measure in FALLING:
        ours, plain = [], []
        for found, corners in holds:
            phases, scale = found.trends[measure].phases, 100 / np.ptp(corners)
            bends = np.array(phases.times_s[1:3]) if phases else np.full(2, np.nan)
            ours.append(scale * np.abs(bends - corners[1:3]).max())
            plain.append(scale * np.abs(quintic_bends(found, measure) - corners[1:3]).max())
        cells = [f"{np.isfinite(ours).sum()} of {len(holds)}"]
        for each in (ours, plain):
            cells += [
                str(np.less_equal(each, 5).sum()),
                f"{np.nanmedian(each):.1f}, {np.nanmax(each):.1f}",
            ]
        rows.append((_NAMES[measure], *cells))
    print_table(
        f"{title}: the worse boundary's median and worst error, % of the hold",
        ["Measure", "Phases named", "Within 5 %", "Error", "Quintic: within 5 %", "Error"],
        rows,
    )


def false_phases(trials: int) -> dict[str, tuple[float, float]]:
    """In %, by our rule, and by a quintic whose two ends are 1.5 times as steep as its middle."""
    random, time_s, found = np.random.default_rng(0), 0.5 + 0.75 * np.arange(79), {}
    wander = np.linalg.cholesky(np.exp(-np.abs(time_s - time_s[:, None]) / 3))
    for name, course, mixing in (
        ("straight", kit.STRAIGHT, np.eye(79)),
        ("flat", kit.FLAT, np.eye(79)),
        ("straight, wandering over 3 s", kit.STRAIGHT, wander),
    ):
        ours = plain = 0
        for _ in range(trials):
            values = np.interp(time_s / 60, *course) + mixing @ random.normal(0, 0.05, 79)
            fitted = trend(time_s, values, (0, 60), 0.74)
            assert fitted.quintic
            corners = np.array([0, 0.3, 0.75, 1]) * 60
            falls = -np.diff(fitted.quintic(corners)) / np.diff(corners)
            ours += fitted.phases is not None
            plain += bool(falls[::2].min() > 1.5 * abs(falls[1]))
        found[name] = 100 * ours / trials, 100 * plain / trials
    return found


def print_false_phases() -> None:
    rows: list[tuple[str, float, float | str]]
    rows = [(f"{name}: 500 courses", *shares) for name, shares in false_phases(500).items()]
    for name, course in (("straight", kit.STRAIGHT), ("flat", kit.FLAT)):
        holds = (kit.recording(kit.hold(course, seed=seed)) for seed in range(900, 920))
        named = [myomix.fatigue(hold, spacing_mm=10).phases_of is not None for hold in holds]
        rows.append((f"{name}: 20 recordings, any measure", 100 * float(np.mean(named)), ""))
    print_table("False phases, %", ["Course", "myomix", "Quintic with steep ends"], rows)


def print_real() -> None:
    rows = []
    for name in ("sustained_hold", "cyclic_curls"):
        found = myomix.fatigue(myomix.read(data(f"fatigue-biceps/{name}.npz")))
        course = found.trends["mdf_hz"]
        slope = f"{60 * course.slope:.1f} ± {60 * course.slope_error:.1f}"
        rows.append((name, len(found.contractions), course.start, course.end, slope))
    print_table("Real biceps", ["File", "Contractions", "MDF from, Hz", "to", "Hz/min"], rows)


def endurance_errors() -> tuple[float, float]:
    """Mean errors in s, each person left out: from the first phase's length, and from the mean."""
    people = kit.participants()
    times = np.array([person["time_s"] for person in people])
    firsts = times * [person["mnf_p1"] / 100 for person in people]
    errors = []
    for one, others in enumerate(~np.eye(len(times), dtype=bool)):
        line = np.polyval(np.polyfit(firsts[others], times[others], 1), firsts[one])
        errors.append(np.abs(times[one] - [line, times[others].mean()]))
    from_first, from_mean = np.mean(errors, axis=0)
    return from_first, from_mean


def headlines() -> list[Headline]:
    found, people = [], kit.participants()
    for measure in ("mnf_hz", "cv_m_s"):
        columns = [f"{measure.partition('_')[0]}_{key}" for key in ("d1", "p1", "d3", "p3")]
        published = np.mean([[person[key] for key in columns] for person in people], axis=0)
        each = [tired_arm(seed)[0].trends[measure].phases for seed in ARMS]
        ours = [[phases.summary()[f"{key}_percent"] for key in _KEYS] for phases in each if phases]
        words = "{:.0f} % over the first {:.0f} %; {:.0f} % over the last {:.0f} %".format
        found.append(
            Headline(
                "fatigue",
                f"Falls in {_NAMES[measure]} at half the maximum",
                words(*published),
                f"{words(*np.mean(ours, axis=0))} (phases in {len(ours)} of {len(ARMS)} arms)",
                "simulated",
                "no fit",
            )
        )
    hold = myomix.fatigue(myomix.read(data("fatigue-biceps/sustained_hold.npz")))
    fall = f"falls by {-hold.trends['mnf_hz'].change_percent:.0f} %"
    from_first, from_mean = endurance_errors()
    return [
        *found,
        Headline(
            "fatigue",
            "Mean frequency over a real hold",
            "falls by 38 %, in three phases (thigh, to exhaustion)",
            f"{fall}, with {'three' if hold.phases_of else 'no'} phases (one biceps, 20 lb)",
            "real",
            "no fit",
        ),
        Headline(
            "fatigue",
            "Error of endurance predicted from the first phase",
            "proposed, not tried",
            f"{from_first:.1f} s, against {from_mean:.1f} s for guessing the mean",
            "the study's table",
            "held out",
        ),
    ]


def main() -> None:
    print_phases("Simulated arms", [tired_arm(seed) for seed in ARMS])
    print_phases("The participants' courses", tired_participants())
    print_false_phases()
    print_real()
    print(
        "\nEndurance errs by {:.1f} s from the first phase, {:.1f} s from the mean.".format(
            *endurance_errors()
        )
    )
