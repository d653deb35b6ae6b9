"""How well `myomix check` finds the innervation zone, and whether the pair it advises is sound."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

import myomix
from benchmarks.common import CLAMPED, data, print_table
from benchmarks.placement_study import passes
from myomix import Montage, Recording
from myomix._base.arrays import Array
from myomix.analysis.check.indices import RULES
from myomix.analysis.check.sites import Site, Sites
from myomix.analysis.conduction.lines import ElectrodeLine
from myomix.montage import Ring
from myomix.simulation.arm import Arm, routine

# A check, and the true zone of each of its lines.
Trial = tuple[Sites, list[float]]

ARMS = 20
NEAR_MM = 10
_ROW_9_MM = 72.0  # where the recording's notes put the zone, from its middle column
_GRID_STARTS_S = range(7, 25, 3)  # the plateau, in separate stretches


class Rig(NamedTuple):
    title: str
    anatomy: str
    muscle: str
    electrodes: int
    spacing_mm: float
    off_centre_mm: float  # how far the line's middle may lie from the usual zone


RIGS = (
    Rig("Biceps, 8 x 20 mm", "upper-arm", "biceps", 8, 20, 30),
    Rig("Biceps, 13 x 8 mm", "upper-arm", "biceps", 13, 8, 30),
)
SCATTERED = Rig("Forearm FCR, 8 x 10 mm", "forearm", "FCR", 8, 10, 20)


def simulated(rig: Rig, seed: int, off_centre_mm: float | None = None) -> tuple[Recording, float]:
    """A line laid with no knowledge of this person, and their zone from its first electrode."""
    plain = Arm(1, anatomy=rig.anatomy, variation=0, **CLAMPED)
    usual_mm = float(np.median(plain.end_plates_mm(rig.muscle)))
    along, angles, _ = np.transpose(plain.limb.muscles[rig.muscle].path)
    if off_centre_mm is None:
        off_centre_mm = np.random.default_rng(seed).uniform(-1, 1) * rig.off_centre_mm
    places = (np.arange(rig.electrodes) - (rig.electrodes - 1) / 2) * rig.spacing_mm
    places += round(usual_mm + off_centre_mm)
    angle = float(np.interp(usual_mm, along, angles))
    montage = Montage(ring=tuple(Ring(electrodes=1, along_mm=mm, first_deg=angle) for mm in places))
    arm = Arm(
        fs=2000, seed=seed, montage=montage, anatomy=rig.anatomy, noise_uv=5, hum_uv=60, **CLAMPED
    )
    cues = routine(["hold"], lead_s=2, hold_s=4)[:2]
    recording = arm.simulate(cues, {"hold": {rig.muscle: 0.5}}).recording
    return recording, float(np.median(arm.end_plates_mm(rig.muscle)) - places[0])


def estimates(sites: Sites, number: int) -> dict[str, float]:
    """Of one line's zone, by each method. An index points at its worst pair."""
    line, own = sites.lines[number], [site for site in sites.pairs if site.line == number]

    def highest(values: Array) -> float:
        if np.isnan(values).all():
            return np.nan
        return line.place_mm(own[np.nanargmax(values)].place)

    zones = sites.zones[number]
    return {
        "Propagation": line.place_mm(zones[0]) if zones else np.nan,
        **{
            rule.title: highest(
                np.array([site.indices[name] for site in own]) * (1 if rule.is_lower_better else -1)
            )
            for name, rule in RULES.items()
        },
        "Baseline: weakest pair": highest(-np.array([site.rms for site in own])),
        "Baseline: line's middle": line.place_mm((len(line.channels) - 1) / 2),
    }


def on_arms(rig: Rig, arms: int = ARMS) -> Iterator[Trial]:
    for seed in range(arms):
        recording, zone_mm = simulated(rig, seed)
        yield myomix.check(recording).sites, [zone_mm]


def on_grid() -> dict[str, list[Trial]]:
    """The true zone is not known, so the same checks come with each of three references."""
    path = data("grid-vastus-64ch/vastus_lateralis.npz")
    grid, firings = myomix.read(path), np.load(path)["firings"]
    emg = grid.emg
    units = [firings[firings[:, 1] == unit, 0] for unit in np.unique(firings[:, 1])]
    shapes = np.array([emg[times[:, None] + np.arange(-40, 40)].mean(axis=0) for times in units])
    checks = []
    for start_s in _GRID_STARTS_S:
        stretch = emg[round(start_s * grid.fs) : round((start_s + 3) * grid.fs)]
        recording = Recording(stretch, grid.fs, unit="uV", montage=grid.montage)
        checks.append(myomix.check(recording).sites)
    references: dict[str, Callable[[Array, ElectrodeLine], float]] = {
        "Grid, units' origin": origin_mm,
        "Grid, units' reversal": reversal_mm,
        "Grid, row 9": lambda *_: _ROW_9_MM,
    }
    return {
        title: [(sites, [zone_mm(shapes, line) for line in sites.lines]) for sites in checks]
        for title, zone_mm in references.items()
    }


def reversal_mm(shapes: Array, line: ElectrodeLine) -> float:
    """Where the decomposed units' potentials, as units x samples x channels, change their sign."""
    pairs = np.diff(shapes[..., line.channels])
    pairs -= pairs.mean(axis=1, keepdims=True)
    opposed = np.maximum(-(pairs[..., :-2] * pairs[..., 2:]).sum(axis=(0, 1)), 0)
    near = np.abs(np.arange(len(opposed)) - opposed.argmax()) <= 1
    return line.place_mm(1.5 + np.average(np.arange(len(opposed)), weights=opposed * near))


def origin_mm(shapes: Array, line: ElectrodeLine) -> float:
    """Where those potentials first appear."""
    profile = np.zeros(len(line.channels))
    for shape in shapes[..., line.channels]:
        power = (np.diff(shape - shape[:10].mean(axis=0)) ** 2).sum(axis=1)
        onset = int((power > power.max() / 4).argmax())
        profile += shape[onset + 2] - shape[max(onset - 4, 0)]
    lowest = int(np.clip(profile.argmin(), 1, len(profile) - 2))
    before, at, after = profile[lowest - 1 : lowest + 2]
    return line.place_mm(lowest + (before - after) / (2 * (before - 2 * at + after)))


def errors(checks: list[Trial]) -> dict[str, Array]:
    rows = [
        {method: abs(mm - zone_mm) for method, mm in estimates(sites, number).items()}
        for sites, zones_mm in checks
        for number, zone_mm in enumerate(zones_mm)
    ]
    return {method: np.array([row[method] for row in rows]) for method in rows[0]}


def is_clear(sites: Sites, site: Site | None, zones_mm: list[float]) -> bool:
    """Whether both electrodes lie to one side of the true zone, 5 mm or more from it."""
    if site is None or site.line is None:
        return False
    line, zone_mm = sites.lines[site.line], zones_mm[site.line]
    return abs(line.place_mm(site.place) - zone_mm) >= line.spacing_mm / 2 + 5


def _score(each: Array) -> str:
    found = each[np.isfinite(each)]
    median = f"{np.median(found):.1f}" if len(found) else "-"
    return f"{(found <= NEAR_MM).sum()}, {(found > NEAR_MM).sum()}, {median}"


def _choices(checks: list[Trial]) -> list[str]:
    counts = np.zeros(5)
    for sites, zones_mm in checks:
        clear = np.array([is_clear(sites, site, zones_mm) for site in sites.pairs])
        passed = passes("bpr", np.array([site.indices["bpr"] for site in sites.pairs]))
        counts += (
            is_clear(sites, sites.best, zones_mm),
            is_clear(sites, next(iter(sites.ranked), None), zones_mm),
            clear[passed].mean() if passed.any() else 0,
            clear.mean(),
            1,
        )
    return [f"{count:.3g}" for count in counts]


def main() -> None:
    grid = on_grid()
    checks = grid | {rig.title: list(on_arms(rig)) for rig in RIGS}
    missed = {title: errors(each) for title, each in checks.items()}
    print_table(
        f"The zone: lines within {NEAR_MM} mm, lines further off, and the median error in mm",
        ["Method", *(f"{title} ({len(each['BPR'])})" for title, each in missed.items())],
        (
            [method, *(_score(each[method]) for each in missed.values())]
            for method in missed[RIGS[0].title]
        ),
    )
    print_table(
        "Checks whose chosen pair is clear of the zone",
        ["", "Advised", "First by BPR", "Any under the study's cut", "Any pair", "Of"],
        ([title, *_choices(each)] for title, each in checks.items()),
    )
    beside = Rig("", "upper-arm", "biceps", 6, 8, 0)
    placed = [simulated(beside, seed, 50 if seed % 2 else -50) for seed in range(ARMS)]
    outside = [each for each, zone_mm in placed if not 0 <= zone_mm <= 40]
    false = sum(myomix.check(each).sites.zone_mm is not None for each in outside)
    print(f"\nA zone was claimed under {false} of {len(outside)} lines that lie wholly beside it,")
    false = sum(sites.zone_mm is not None for sites, _ in on_arms(SCATTERED))
    print(f"and {false} of {ARMS} on a forearm muscle whose end plates scatter over 80 mm.")
    for title, trials in grid.items():
        print(f"{title}: {', '.join(f'{mm:.0f}' for mm in trials[0][1])} mm.")
    bprs = np.array([[site.indices["bpr"] for site in sites.pairs] for sites, _ in trials])
    apart = np.exp(np.abs(np.log(bprs[1:] / bprs[:-1])))
    print(
        f"Between stretches, BPR changes by over 1.5 times in {np.mean(apart > 1.5):.0%} of pairs."
    )
