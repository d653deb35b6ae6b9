"""The variability study again: its floor, sweeps and table, beside real recordings."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import optimize, stats
from threadpoolctl import threadpool_limits

import myomix
from benchmarks.common import CLAMPED, data, print_table
from benchmarks.headline import Headline
from myomix import Cue, Protocol, Recording
from myomix._base.arrays import Array
from myomix.analysis.variability.measuring import Condition
from myomix.analysis.variability.scatter import Scatter, amplitude_floor, excess
from myomix.dsp.spectra import welch
from myomix.simulation.arm import Arm, routine
from myomix.simulation.steady import SteadyMuscle

# Nothing lies above 500 Hz, so this rate gives what the study's 5 kHz does.
BICEPS = SteadyMuscle(fs=2000)
STUDY_MNF_HZ = 79
FEATURES = ("mnf", "mav")
_WINDOWS_S = (0.05, 0.16, 0.25, 1, 2, 5, 10, 30)
_MUSCLES = range(3)
_EVERY_FOURTH = ",".join(map(str, range(0, 64, 4)))


def study_table() -> Any:
    """Its 22 records. s is the matched simulation, w within a trial and b between trials."""
    return np.genfromtxt(
        Path(__file__).with_name("variability_study.csv"), delimiter=",", names=True
    )


def plain(recording: Recording, window_s: float = 1) -> Array:
    """MNF and MAV of each window as the study takes them: no filter, band or taper."""
    whole = (0, recording.fs / 2)
    found = myomix.features(recording, FEATURES, window_s=window_s, raw=True, band_hz=whole)
    return np.array([found[name][:, 0] for name in FEATURES])


def means(muscle: SteadyMuscle, seconds: float = 30, **options: Any) -> Array:
    return np.asarray(plain(muscle.record(seconds, **options)).mean(axis=1))


@cache
def tuned() -> SteadyMuscle:
    """The study's biceps, raised until it has the study's mean frequency."""

    def error(depth_mm: float) -> float:
        return float(means(replace(BICEPS, depth_mm=depth_mm))[0] - STUDY_MNF_HZ)

    return replace(BICEPS, depth_mm=round(optimize.brentq(error, 10, 25, xtol=0.05), 1))


def floors(muscle: SteadyMuscle, seconds: float, windows_s: Sequence[float]) -> Array:
    """Windows x (MNF's CoV, MAV's, and the formula's), in %."""
    recording = muscle.record(seconds)
    bandwidth_hz = welch(recording.source.read(0, 400_000)[:, 0], muscle.fs, 0.5).bandwidth_hz()
    found = np.array(
        [
            [*Scatter.of(plain(recording, s)).cov, amplitude_floor(bandwidth_hz, s)]
            for s in windows_s
        ]
    )
    return np.asarray(100 * found)


def _floor_table() -> None:
    both = np.hstack([floors(muscle, 3000, _WINDOWS_S) for muscle in (BICEPS, tuned())])
    print_table(
        f"CoV of a steady simulated biceps, %: 21 mm deep (MNF {means(BICEPS, 100)[0]:.0f} Hz), "
        f"and {tuned().depth_mm} mm",
        [
            "Window, s",
            *(f"{name}, {at}" for at in ("21", "raised") for name in (*FEATURES, "formula")),
        ],
        [[f"{window_s:g}", *row] for window_s, row in zip(_WINDOWS_S, both, strict=True)],
    )


def sweep(setting: str, values: Sequence[float]) -> Array:
    """Values x (MNF, MAV), as means over a few muscles."""
    changed: list[dict[str, Any]] = [{setting: value} for value in values]
    runs = [[means(replace(BICEPS, seed=s, **change)) for s in _MUSCLES] for change in changed]
    return np.asarray(np.mean(runs, axis=1))


def recruitment(counts: Sequence[int]) -> Array:
    """The same, over ten random sets of each number of units."""
    random = np.random.default_rng(0)
    runs = [
        [means(BICEPS, 10, active=random.permutation(100)[:count].tolist()) for _ in range(10)]
        for count in counts
    ]
    return np.asarray(np.mean(runs, axis=1))


def slope(values: Sequence[float], found: Array) -> Array:
    """Of MNF and MAV, in % for each unit of the setting."""
    return np.asarray(100 * np.polyfit(values, np.log(found), 1)[0])


def _sweep_tables() -> None:
    counts = [*range(2, 11, 2), *range(15, 51, 5), *range(60, 101, 10)]
    depths, speeds = list(range(17, 30, 2)), [step / 2 for step in range(7, 14)]
    sweeps: dict[str, tuple[Sequence[float], Array]] = {
        "depth, mm": (depths, sweep("depth_mm", depths)),
        "velocity, m/s": (speeds, sweep("velocity_m_s", speeds)),
        "units": (counts, recruitment(counts)),
    }
    for name, (values, found) in sweeps.items():
        rows = [["MNF, Hz", *found[:, 0]], ["MAV, uV", *found[:, 1]]]
        print_table(f"Sweep of {name}", ["", *map(str, values)], rows)
    above = counts.index(50)
    sweeps["units"] = counts[above:], sweeps["units"][1][above:]
    slopes = {name: slope(*each) for name, each in sweeps.items()}
    print_table(
        "% for each unit of the setting, and the SD that alone explains the study's excess",
        ["Setting", "MNF", "MAV", "MNF between trials (2.81 %)", "MAV within a trial (11.16 %)"],
        [[name, *each, *np.abs([2.81, 11.16] / each)] for name, each in slopes.items()],
    )


def false_alarms(held: Condition, trials: int, draws: int = 400) -> dict[str, float]:
    """Take the change from a few trials, and count how often, in %, the others exceed it."""
    windows = np.array([trial.windows for trial in held.trials])
    middles = np.array([trial.middle for trial in held.trials])
    random, alarms = np.random.default_rng(0), []
    for _ in range(draws):
        seen, fresh = np.split(random.permutation(len(middles)), [trials])
        within = Scatter.pooled([Scatter.of(each) for each in windows[seen]])
        between = Scatter.of(np.moveaxis(middles[seen], 0, -1))
        one, other = random.choice(windows.shape[-1], 2, replace=False)
        pairs = (
            (within, windows[fresh, ..., one], windows[fresh, ..., other]),
            (between, middles[fresh[1:]], middles[fresh[:-1]]),
        )
        alarms.append(
            [
                np.mean(2 * abs(a - b) / (a + b) > known.change_factor(0.05) * known.cov, (0, 2))
                for known, a, b in pairs
            ]
        )
    names = [f"{name} {scope}" for scope in ("within", "between") for name in FEATURES]
    return dict(zip(names, 100 * np.mean(alarms, axis=0).ravel(), strict=True))


def simulated_holds(person: int, unsteadiness: float, trials: int = 60) -> Condition:
    """Five-second holds at 25 % of the maximum, under the study's line of electrodes."""
    protocol = Protocol.load("between-trial")
    arm = Arm(seed=person, montage=protocol.montage, bipolar=True, anatomy="upper-arm", **CLAMPED)
    arm = replace(arm, unsteadiness=unsteadiness, noise_uv=1, hum_uv=0)
    cues = routine(["flexion-25"] * trials, hold_s=5, rest_s=1, lead_s=1)
    return myomix.variability(arm.simulate(cues, protocol).recording, FEATURES).conditions[0]


def _false_alarm_table() -> None:
    rows: list[list[Any]] = []
    for title, unsteadiness in (("steady", 0), ("wandering", 1)):
        people = [simulated_holds(person, unsteadiness) for person in range(6)]
        covs = [
            100 * np.median([getattr(p, scope).cov for p in people], (0, 2))
            for scope in ("within", "between")
        ]
        for trials in (3, 15):
            found = [false_alarms(held, trials) for held in people]
            rates = [np.mean([each[name] for each in found]) for name in found[0]]
            rows.append([title, trials, *rates, ", ".join(f"{c:.1f}" for c in np.ravel(covs))])
    header = ["Simulated wearers", "Trials", *found[0], "The CoVs, %"]
    print_table("False alarms on other trials, %, where 5 is claimed", header, rows)


def real_sets() -> Iterator[tuple[str, list[Recording]]]:
    """Each recording is one person's, with the holds that should be steady."""
    people = []
    for name in (f"intensity-8ch/s0{number}.npz" for number in (1, 3, 5)):
        recording, effort = myomix.read(data(name)), np.load(data(name))["effort"]
        half = [c for c in recording.cues if effort[round(c.end_s * recording.fs) - 1] == 50]
        people.append(recording.with_cues(half))
    yield "intensity-8ch, 3 s at 50 %", people
    yield (
        "3dc-10ch, 5 s gestures",
        [myomix.read(data(f"3dc-10ch/s0{n}_train.npz")) for n in (1, 3, 5, 7)],
    )
    yield (
        "flexemg-64ch, 5 s gestures",
        [
            myomix.read(data(f"flexemg-64ch/s{n}_session1_train.npz"), channels=_EVERY_FOURTH)
            for n in (1, 2)
        ],
    )
    thigh = myomix.read(data("grid-vastus-64ch/vastus_lateralis.npz"), derive="bipolar")
    yield "grid-vastus-64ch, 15 s at 26 %", [thigh.with_cues([Cue(8, 16, "plateau")])]
    biceps = myomix.read(data("fatigue-biceps/sustained_hold.npz"))
    yield "fatigue-biceps, 15 s of a loaded hold", [biceps.with_cues([Cue(25, 16, "hold")])]


def real_figures(people: Sequence[Recording], *, match: bool = False) -> dict[str, float]:
    """Medians over people, conditions and channels."""
    with warnings.catch_warnings(action="ignore", category=myomix.MyomixWarning):
        summaries = [
            myomix.variability(each, FEATURES, match_spectrum=match).summary() for each in people
        ]
    rows = [row for summary in summaries for row in summary["results"]]
    matches = [row for summary in summaries for row in summary["matches"]]
    found = {"mismatch": [row["mismatch_percent"] for row in matches]}
    for name in FEATURES:
        found[f"{name} matched"] = [row["cov_percent"][name] for row in matches]
        for figure in ("floor", "within_cov", "between_cov"):
            values = [row[f"{figure}_percent"] for row in rows if row["feature"] == name]
            found[f"{name} {figure.removesuffix('_cov')}"] = [v for v in values if v is not None]
    return {name: float(np.median(values)) if values else np.nan for name, values in found.items()}


def _real_table() -> None:
    found = {title: real_figures(people, match=True) for title, people in real_sets()}
    header = ["Real set", *next(iter(found.values()))]
    rows = [[title, *(f"{v:.1f}" for v in each.values())] for title, each in found.items()]
    print_table("CoV of 1 s windows, %", header, rows)


def _study_rows() -> None:
    table, rows = study_table(), []
    for name in ("mf", "mav"):
        matched, within, between = (table[f"{kind}_{name}_cov"] for kind in "swb")
        pairs = ((matched, within), (matched, between), (within, between))
        rows.append(
            [
                name,
                *(each.mean() for each in (matched, within, between)),
                *(float(excess(each.mean(), matched.mean())) for each in (within, between)),
                *(stats.ttest_rel(*pair).pvalue for pair in pairs),
            ]
        )
    header = [
        "",
        "matched",
        "within",
        "between",
        "excess, w",
        "excess, b",
        "p, s-w",
        "p, s-b",
        "p, w-b",
    ]
    print_table("From the study's own 22 rows", header, rows)


def headlines() -> list[Headline]:
    def pair(mnf: float, mav: float, *_: float) -> str:
        return f"{mnf:.1f} %, {mav:.1f} %"

    with threadpool_limits(1):
        as_given, raised = (floors(muscle, 1500, [1])[0] for muscle in (BICEPS, tuned()))
        speed = slope([4, 6], sweep("velocity_m_s", [4, 6]))
        _, people = next(real_sets())
        real = real_figures(people)
    floor, published = "Floor of the CoV of MF and MAV at 1 s", "3.07 %, 4.75 %"
    rows: list[tuple[Any, ...]] = [
        (f"{floor}, the study's geometry", published, pair(*as_given), "simulated", "no fit"),
        (
            f"{floor}, depth tuned to the study's MF",
            published,
            pair(*raised),
            "simulated",
            "in-sample",
        ),
        (
            "Change of MF and MAV for each m/s of velocity",
            "+15 to 22 %, +39 to 60 %",
            "{:+.0f} %, {:+.0f} %".format(*speed),
            "simulated",
            "no fit",
        ),
    ]
    for scope, theirs in (("within", "3.18 %, 12.0 %"), ("between", "4.08 %, 14.8 %")):
        ours = pair(real[f"mnf {scope}"], real[f"mav {scope}"]) + " (forearms, 3 s at 50 %)"
        rows.append((f"CoV of MF and MAV {scope} trials", theirs, ours, "real", "no fit"))
    return [Headline("variability", *row) for row in rows]


def main() -> None:
    with threadpool_limits(1):
        _floor_table()
        _sweep_tables()
        _false_alarm_table()
        _real_table()
        _study_rows()
