"""What the muscle benchmark measures on each simulated arm, kept so that a run can resume."""

import hashlib
import sys
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product, repeat
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import myomix
from benchmarks import muscle_trials as trials
from benchmarks.common import ROOT
from benchmarks.headline import Study
from myomix import MyomixWarning, Profile
from myomix._base.arrays import Array
from myomix._base.files import replacing
from myomix.calibration.papers.measures import measure_run
from myomix.montage import Montage
from myomix.profile import Method
from myomix.protocol import Protocol
from myomix.simulation.arm import Arm

SEEDS = range(1000, 1010)  # Nothing was tuned on these arms.
FEW_SEEDS = SEEDS[:3]  # for the comparisons, which take longer
NO_WRIST = "auto, no wrist tasks"
STUDIES: tuple[Study, ...] = ("thumb", "finger")
CONTROLS = ("one generic flexor", "random envelopes", "shuffled labels")
CHANNELS = (8, 16, 40, 64)
OTHER_METHODS: tuple[Method, ...] = ("ica", "sobi", "channel")

_MADE_CONTROLS = {
    "thumb": (CONTROLS[1], trials.random_envelopes),
    "finger": (CONTROLS[0], trials.generic_flexor),
}
# What determines the results: the files that match a source, and whose name matches no bystander.
_SOURCES = (
    "benchmarks/muscle_*.py",
    "calib/anatomy/forearm.toml",
    *(f"calib/*/{name}*.toml" for name in (*STUDIES, "deep")),
    "firmware/core/*.[ch]",
    "host/myomix/core/*.[ch]",
    *(
        f"host/myomix/{name}/**/*.py"
        for name in ("calibration", "core", "dsp", "protocol", "simulation")
    ),
    *(f"host/myomix/{name}.py" for name in ("montage", "profile", "running", "take")),
)
_BYSTANDERS = (
    "demo.py",
    "following.py",
    "steady.py",
    "saving.py",
    "subject.py",
)

Results = dict[tuple[str, ...], Array]
Part = Callable[[int, str], Results]


def _arm(seed: int, montage: Montage | None) -> Arm:
    return Arm(montage=montage, seed=seed, reaction_s=trials.REACTION_S)


@cache
def _deep_montages() -> tuple[Montage, ...]:
    return tuple(Montage.load(f"deep-{count}") for count in CHANNELS)


def _under_all_deep_montages(seed: int) -> Arm:
    """One simulation then serves them all."""
    return _arm(seed, trials.together(_deep_montages()))


def as_published(seed: int, study: str) -> Results:
    """Two runs of the study's own protocol, on its own electrodes, and a third to score."""
    protocol = Protocol.load(study)
    arm = _arm(seed, protocol.montage)
    combined = trials.combine(arm, protocol.output_names)
    runs = [trials.follow(arm, protocol, run) for run in range(3)]
    auto = myomix.fit(runs[:2], protocol=protocol)
    ica = myomix.fit(runs[:2], protocol=protocol, method="ica")
    shuffled = [trials.shuffled_labels(run, 2 * seed + i) for i, run in enumerate(runs[:2])]
    return (
        _truth((study, "auto"), auto, combined)
        | _truth((study, "ica"), ica, combined)
        | _control(CONTROLS[2], study, protocol, shuffled)
        | _own_measure(study, trials.unsilenced(auto), trials.unsilenced(ica), runs)
    )


def improved(seed: int, study: str) -> Results:
    """`auto` under the improved protocol, with its wrist tasks and without them."""
    name = f"{study}-plus"
    protocol = Protocol.load(name)
    arm = _arm(seed, protocol.montage)
    run, combined = trials.follow(arm, protocol, 0), trials.combine(arm, protocol.output_names)
    auto = myomix.fit(run, protocol=protocol)
    bare = myomix.fit(trials.without_ignored(run, protocol), protocol=protocol)
    wrist = trials.hold_wrist_muscles(arm)
    results: Results = {
        (name, "notes"): trials.note_counts(auto, trials.play_pairs(arm, auto.names))
    }
    for how, profile in (("auto", auto), (NO_WRIST, bare)):
        results |= _truth((name, how), profile, combined)
        results[name, how, "wrist"] = trials.wrist_answers(profile, wrist)
    return results


def other_ways(seed: int, study: str) -> Results:
    """The improved protocol under the other methods, and with its labels shuffled."""
    name = f"{study}-plus"
    protocol = Protocol.load(name)
    arm = _arm(seed, protocol.montage)
    run, combined = trials.follow(arm, protocol, 0), trials.combine(arm, protocol.output_names)
    results = _control(CONTROLS[2], name, protocol, [trials.shuffled_labels(run, seed)])
    for method in OTHER_METHODS:
        profile = myomix.fit(run, protocol=protocol, method=method)
        results |= _truth((name, method), profile, combined)
    return results


def layouts(seed: int, study: str) -> Results:
    """`auto` under the improved protocol, on each of the deep montages."""
    name = f"{study}-plus"
    protocol, arm = Protocol.load(name), _under_all_deep_montages(seed)
    whole_run = trials.follow(arm, protocol, 0)
    whole, envelopes = trials.combine(arm, protocol.output_names)
    results: Results = {}
    for montage in _deep_montages():
        combined = trials.Combined(trials.under(montage, whole), envelopes)
        auto = myomix.fit(trials.under(montage, whole_run), protocol=protocol)
        results |= _truth((name, str(montage.channels)), auto, combined)
    return results


def false_arms(seed: int, study: str) -> Results:
    """Arms on which no muscle does what the table says, under both protocols, with short epochs."""
    title, make = _MADE_CONTROLS[study]
    published, plus = (
        Protocol.load(name).model_copy(update={"hold_s": 3, "rest_s": 1.5})
        for name in (study, f"{study}-plus")
    )
    runs = [make(_arm(seed, published.montage), published, run) for run in range(2)]
    results = _control(title, study, published, runs)
    run = make(_arm(seed, plus.montage), plus, 0)
    return results | _control(title, f"{study}-plus", plus, [run])


def _control(title: str, name: str, protocol: Protocol, runs: list[myomix.Recording]) -> Results:
    return {(title, name): _verdicts(myomix.fit(runs, protocol=protocol))}


def _verdicts(profile: Profile) -> Array:
    """2 for resolved, 1 for ambiguous, 0 for unresolved."""
    order = ("unresolved", "ambiguous", "resolved")
    return np.array([order.index(output.verdict) for output in profile.outputs], float)


def _truth(key: tuple[str, str], profile: Profile, combined: trials.Combined) -> Results:
    return {(*key, "r"): trials.true_r(profile, combined), (*key, "verdict"): _verdicts(profile)}


def _own_measure(study: str, auto: Profile, ica: Profile, runs: list[myomix.Recording]) -> Results:
    def r(profile: Profile, run: myomix.Recording) -> list[float]:
        return [output.scores.level_r for output in myomix.score(profile, run) if output.scores]

    measures = measure_run(auto, runs[2]).muscles.values()
    rows = {
        "ICA, ranking rule, in-sample": [each.ranked.r for each in measures],
        "ICA, optimal assignment, in-sample": [each.optimal_r for each in measures],
        "ICA, held out": r(ica, runs[2]),
        "`auto`, in-sample": r(auto, runs[0]),
        "`auto`, held out": [each.output.r for each in measures],
        "Best monopolar channel, in-sample": [each.monopolar_r for each in measures],
        "Best bipolar pair, in-sample": [each.bipolar_r or 0 for each in measures],
        "Generic effort, free of noise": [each.generic_r for each in measures],
    }
    counts = [[each.ranked.whole_run, each.output.whole_run] for each in measures]
    results: Results = {(study, "own", title): np.array(row) for title, row in rows.items()}
    moving = [[each.ranked.in_movements, each.output.in_movements] for each in measures]
    return results | {(study, "whole run"): np.array(counts), (study, "moving"): np.array(moving)}


def measure(seeds: range, *parts: Part) -> Results:
    """Each result as arms x what one arm gives."""
    folder = ROOT / "build" / "bench" / f"muscles-{_source_hash()}"
    folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor() as workers:
        arms = list(workers.map(_measure_arm, seeds, repeat(parts), repeat(folder)))
    return {key: np.array([arm[key] for arm in arms]) for key in arms[0]}


def _measure_arm(seed: int, parts: Sequence[Part], folder: Path) -> Results:
    """All in one process, which keeps the arm's potentials from part to part."""
    results: Results = {}
    for part, study in product(parts, STUDIES):
        path = folder / f"{part.__name__}-{study}-{seed}.npz"
        if not path.exists():
            print(f"Arm {seed}: {study}, {part.__name__.replace('_', ' ')}", file=sys.stderr)
            quietly = warnings.catch_warnings(action="ignore", category=MyomixWarning)
            with threadpool_limits(1), quietly:
                arrays = {"|".join(key): value for key, value in part(seed, study).items()}
            with replacing(path, overwrite=True) as temporary, temporary.open("wb") as file:
                np.savez(file, allow_pickle=False, **arrays)
        with np.load(path) as stored:
            results |= {tuple(key.split("|")): stored[key] for key in stored}
    return results


def _source_hash() -> str:
    digest = hashlib.sha256()
    for path in sorted(path for pattern in _SOURCES for path in ROOT.glob(pattern)):
        if not any(map(path.match, _BYSTANDERS)):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]
