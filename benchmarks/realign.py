"""Realigning from ten seconds, on real and simulated arms, and the warning of a moved band."""

import warnings
from dataclasses import asdict, replace

import numpy as np

import myomix
from benchmarks.common import data, print_table, tool
from benchmarks.judging import fitted, judge_run
from benchmarks.muscle_trials import combine, follow, true_r
from myomix.core.counts import conform, to_counts
from myomix.core.pipeline import Pipeline
from myomix.live.fit_watch import FitWatch
from myomix.simulation.arm import GESTURES, Arm, routine

_SAMPLE_S = 10
_TURNS = (0.3, -0.5, 1.5, -3.7)  # electrodes
_POSES = ((0, 0), (12, 0), (40, 0), (-20, 15))  # degrees and millimetres
_MUSCLE_PROTOCOLS = ("thumb-plus", "finger-plus", "thumb") * 2  # one for each arm


def _start(recording: myomix.Recording, seconds: float) -> myomix.Recording:
    stop = round(seconds * recording.fs)
    return replace(
        recording,
        source=recording.source.read(0, stop),  # type: ignore[arg-type]
        cues=tuple(cue for cue in recording.cues if cue.onset_s < seconds),
        joins=tuple(join for join in recording.joins if join < stop),
    )


def _shifted_by_rows(profile: myomix.Profile, rows: int) -> myomix.Profile:
    assert profile.placement
    assert profile.placement.montage
    rings, matrix = np.array(profile.placement.montage.ring_channels), np.array(profile.matrix)
    matrix[:, rings] = matrix[:, np.roll(rings, -rows, axis=1)]
    return profile.model_copy(update={"matrix": tuple(map(tuple, matrix.tolist()))})


def _warned_at(profile: myomix.Profile, recording: myomix.Recording) -> str:
    counts = to_counts(recording.emg, conform(recording, profile)[1])
    watch, pipeline, step = FitWatch(profile), Pipeline(profile), round(profile.fs / 20)
    for start in range(0, len(counts), step):
        block = counts[start : start + step]
        if watch.add(block, pipeline.feed(block).rows):
            return f"{start / profile.fs:.0f} s"
    return "never"


def turned_grid(scored: str = "session3_test") -> None:
    rows: list[list[str | float]] = []
    warned = []
    for subject in ("s1", "s2"):
        path = {
            name: data(f"flexemg-64ch/{subject}_{name}.npz")
            for name in ("session1_test", "session2_test", "session3_train", scored)
        }
        profile = fitted(f"flexemg-64ch/{subject}_session1")
        found = myomix.realign(profile, _start(myomix.read(path["session3_train"]), _SAMPLE_S))
        shifted = _shifted_by_rows(profile, round(found.turn_electrodes))
        scores = [judge_run(each, path[scored]) for each in (profile, shifted, found.profile)]
        gates = [each["gate_r"] for each in scores]
        rows.append([subject, found.turn_electrodes, *gates, scores[2]["level_r"]])
        same, reworn, turned = (
            myomix.read(path[name]) for name in ("session1_test", "session2_test", scored)
        )
        resting = myomix.Recording(
            np.tile(turned.emg[1000:4500], (20, 1)), turned.fs, unit=turned.unit
        )
        times = [_warned_at(profile, each) for each in (same, reworn, turned, resting)]
        warned.append([subject, *times, _warned_at(found.profile, turned)])
    means = np.array([row[2:] for row in rows], float).mean(axis=0).tolist()
    header = ["subject", "turn", "gate r as fitted", "whole rows", "realigned", "level r realigned"]
    print_table(f"flexemg-64ch, on {scored}", header, [*rows, ["mean", "", *means]])
    header = ["subject", "same wearing", "re-worn", "turned", "turned, at rest", "realigned"]
    print_table("When the warning comes", header, warned)


def across_days() -> None:
    """Realigned on a day's first two movements, and scored on its other nine."""
    profile, rows = myomix.fit(myomix.read(data("multiday-4ch/day001.npz"))), []
    for day in ("002", "060", "120"):
        path = data(f"multiday-4ch/day{day}.npz")
        recording, truth = myomix.read(path), dict(np.load(path))
        cut = recording.joins[1]
        truth["label"][:cut] = -1
        found = myomix.realign(profile, _start(recording, cut / recording.fs))
        gates = [
            tool("judge").gate_r(
                truth, [asdict(note) for note in myomix.run(each, recording).notes]
            )
            for each in (profile, found.profile)
        ]
        rows.append([day, *gates, found.turn_electrodes, found.confidence, str(found.is_changed)])
    header = ["day", "gate r as fitted", "realigned", "turn", "confidence", "changed"]
    print_table("multiday-4ch, fitted on day 1", header, rows)


def _gate_r(profile: myomix.Profile, recording: myomix.Recording) -> float:
    return float(np.mean([o.scores.gate_r for o in myomix.score(profile, recording) if o.scores]))


def simulated_gestures() -> None:
    gestures, rows = list(GESTURES)[:4], []
    for channels in (8, 16, 64):
        results, pitch_deg = [], 360 / min(channels, 16)
        for seed, turn in enumerate(_TURNS):
            arm = Arm(channels, seed=seed)
            profile = myomix.fit(arm.perform(routine(gestures + gestures[::-1] + gestures)))
            again = replace(arm, turn_deg=turn * pitch_deg, wearing=1)
            sample = again.perform(routine([gestures[seed]], hold_s=4, lead_s=4), seed=1)
            found = myomix.realign(profile, sample)
            test = again.perform(routine(gestures[::-1] + gestures), seed=2)
            gates = [_gate_r(each, test) for each in (profile, found.profile)]
            results.append([abs(found.turn_electrodes - turn), *gates])
        rows.append([channels, np.max(results, axis=0)[0], *np.mean(results, axis=0)[1:]])
    header = ["channels", "worst turn error", "gate r as fitted", "realigned"]
    print_table("Simulated gestures, four arms", header, rows)


def simulated_muscles() -> None:
    """Against the true envelopes in new combinations, from the protocol's first two movements."""
    results: dict[tuple[int, int], list[list[float]]] = {pose: [] for pose in _POSES}
    unmoved = []
    for seed, name in enumerate(_MUSCLE_PROTOCOLS):
        protocol = myomix.Protocol.load(name)
        arm, muscles = Arm(montage=protocol.montage, seed=seed), protocol.output_names
        profile = myomix.fit(follow(arm, protocol, 0), protocol=protocol)
        unmoved.append(true_r(profile, combine(arm, muscles)).mean())
        cues = routine(protocol.movement_names[:2], hold_s=3, rest_s=1)
        for (turn_deg, slide_mm), rows in results.items():
            again = replace(arm, turn_deg=turn_deg, slide_mm=slide_mm, wearing=1)
            found = myomix.realign(profile, again.simulate(cues, protocol, seed=1).recording)
            test = combine(again, muscles)
            before, after = (true_r(each, test).mean() for each in (profile, found.profile))
            is_warned = _warned_at(profile, test.recording) != "never"
            errors = abs(found.turn_deg - turn_deg), abs(found.slide_mm - slide_mm)
            rows.append([*errors, before, after, is_warned, after - before])
    print_table(
        f"Simulated muscles, mean of {len(unmoved)} arms; r {np.mean(unmoved):.3f} if left on",
        ["turn", "slide", "turn error", "slide error", "r", "realigned", "warned", "least gain"],
        [[*pose, *np.mean(rows, 0)[:-1], np.min(rows, 0)[-1]] for pose, rows in results.items()],
    )


def main() -> None:
    with warnings.catch_warnings(action="ignore", category=myomix.MyomixWarning):
        turned_grid()
        across_days()
        simulated_gestures()
        simulated_muscles()
