"""Runs of one simulated arm for the muscle benchmark, and scores against what it truly did."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, groupby
from typing import NamedTuple

import numpy as np

import myomix
from myomix import Cue, Profile, Recording
from myomix._base.arrays import Array
from myomix.dsp.correlation import correlations
from myomix.montage import Montage, Ring
from myomix.protocol import Protocol
from myomix.simulation.arm import Arm, routine

REACTION_S = (0.3, 0.8)
WRIST_MUSCLES = ("FCR", "FCU", "PL", "ECRL", "ECRB", "ECU")
_EFFORT = 0.3
_COMBINATIONS = 32
_AT_ONCE = (1, 2, 2, 3)
_PAIRS = 16
_NOTE_WITHIN_S = (REACTION_S[0] - 0.1, REACTION_S[1] + 0.4)  # of its cue


class Combined(NamedTuple):
    """A run of new combinations, with the muscles' true envelopes as samples x muscles."""

    recording: Recording
    envelopes: Array


class Pairs(NamedTuple):
    """A run of two muscles at a time, and when each cue's effort reached a third."""

    recording: Recording
    starts_s: dict[str, float]


def together(montages: Sequence[Montage]) -> Montage:
    """With an electrode wherever one of them has one."""
    places = sorted({place for montage in montages for place in _places(montage)})
    rings = []
    for along_mm, ring in groupby(places, key=lambda place: place[0]):
        angles = tuple(degrees for _, degrees in ring)
        rings.append(Ring(electrodes=len(angles), along_mm=along_mm, angles_deg=angles))
    return Montage(ring=tuple(rings))


def under(montage: Montage, recording: Recording) -> Recording:
    """What this montage would have read, from a simulated recording that has all its places."""
    places = _places(recording.montage or montage)
    emg = recording.emg[:, [places.index(place) for place in _places(montage)]]
    return Recording(emg, recording.fs, unit=recording.unit, cues=recording.cues, montage=montage)


def _places(montage: Montage) -> list[tuple[float, float]]:
    return list(zip(montage.along_mm.tolist(), montage.angles_deg.round(6).tolist(), strict=True))


def follow(arm: Arm, protocol: Protocol, run: int) -> Recording:
    """Runs from 2 on are in the order of a check."""
    cues = protocol.cues(100 * arm.seed + run, check=run >= 2)
    return arm.simulate(cues, protocol, seed=run).recording


def combine(arm: Arm, muscles: Sequence[str]) -> Combined:
    """One to three muscles at a time, each at its own effort, and with those that it brings."""
    random = np.random.default_rng([arm.seed, 1])
    deck: list[str] = []
    movements = {}
    for index in range(_COMBINATIONS):
        chosen: dict[str, float] = {}
        while len(chosen) < _AT_ONCE[index % len(_AT_ONCE)]:
            deck = deck or random.permutation(muscles).tolist()
            chosen[deck.pop()] = _EFFORT * random.uniform(0.5, 1.3)
        movements[f"combination {index}"] = chosen
    cues = routine(list(movements), hold_s=1.5, rest_s=0.6)
    made = arm.simulate(cues, movements, seed=10)
    return Combined(made.recording, made.truth.envelopes(muscles))


def unsilenced(profile: Profile) -> Profile:
    """So that an unresolved output is scored on what it hears, and not as 0."""
    outputs = [output.model_copy(update={"verdict": "resolved"}) for output in profile.outputs]
    return profile.model_copy(update={"outputs": tuple(outputs)})


def true_r(profile: Profile, combined: Combined) -> Array:
    """Of each output's level, silent or not, with its muscle's true envelope."""
    take = myomix.run(unsilenced(profile), combined.recording)
    settled = take.times_s > 1
    samples = np.rint(take.times_s[settled] * combined.recording.fs).astype(int)
    return correlations(take.levels[settled], combined.envelopes[samples]).diagonal()


def play_pairs(arm: Arm, muscles: Sequence[str]) -> Pairs:
    """Each cue is named after its two muscles."""
    pairs = np.random.default_rng([arm.seed, 2]).permutation(list(combinations(muscles, 2)))
    movements = {"+".join(pair): dict.fromkeys(pair.tolist(), _EFFORT) for pair in pairs[:_PAIRS]}
    cues = routine(list(movements), hold_s=1.5, rest_s=1)
    recording, _, truth = arm.simulate(cues, movements, seed=11)
    working = truth.activation.max(axis=1) > _EFFORT / 3
    starts = {
        cue.name: cue.onset_s + working[round(cue.onset_s * arm.fs) :].argmax() / arm.fs
        for cue in cues
        if not cue.is_rest
    }
    return Pairs(recording, starts)


def note_counts(profile: Profile, pairs: Pairs) -> Array:
    """Outputs x (hits, notes played, notes wanted, the sum of the hits' latencies in seconds)."""
    notes = myomix.run(profile, pairs.recording).notes
    counts = []
    for name in profile.names:
        decided = np.array([note.decided_s for note in notes if note.output == name])
        cues = [cue for cue in pairs.recording.cues if name in cue.name.split("+")]
        latencies = []
        for cue in cues:
            lags = decided - cue.onset_s
            in_time = decided[(lags > _NOTE_WITHIN_S[0]) & (lags < _NOTE_WITHIN_S[1])]
            latencies += (in_time[:1] - pairs.starts_s[cue.name]).tolist()
        counts.append((len(latencies), len(decided), len(cues), sum(latencies)))
    return np.array(counts, float)


def hold_wrist_muscles(arm: Arm) -> Recording:
    """Each muscle of the wrist alone, which is no task of any calibration."""
    movements = {name: {name: _EFFORT} for name in WRIST_MUSCLES}
    cues = routine(WRIST_MUSCLES, hold_s=1.5, rest_s=1, lead_s=1)
    return arm.simulate(cues, movements, seed=12).recording


def wrist_answers(profile: Profile, wrist: Recording) -> Array:
    """Holds x (whether a resolved output played, whether any did, the highest resolved level)."""
    take = myomix.run(profile, wrist)
    resolved = np.array([output.verdict == "resolved" for output in profile.outputs])
    answers = []
    for cue in (cue for cue in wrist.cues if not cue.is_rest):
        notes = [note for note in take.notes if 0 < note.decided_s - cue.onset_s < 2.5]
        played = np.isin(profile.names, [note.output for note in notes])
        held = (take.times_s > cue.onset_s + 1.1) & (take.times_s < cue.end_s + REACTION_S[0])
        level = take.levels[held].mean(axis=0).max(where=resolved, initial=0)
        answers.append(((played & resolved).any(), played.any(), level))
    return np.array(answers, float)


def without_ignored(recording: Recording, protocol: Protocol) -> Recording:
    """The same run, with the ignored tasks under a name that the fit leaves out."""
    ignored = [movement.name for movement in protocol.movement if movement.is_ignored]
    cues = [replace(cue, name="unused") if cue.name in ignored else cue for cue in recording.cues]
    return recording.with_cues(cues)


def generic_flexor(arm: Arm, protocol: Protocol, run: int) -> Recording:
    """All finger flexors work alike in every flexion of a finger, and nothing else works."""
    flexors = [name.startswith("FD") for name in protocol.output_names]
    flexes = protocol.levels[flexors].sum(axis=0)
    movements = {
        name: {"FDS": _EFFORT, "FDP": _EFFORT} if is_flexion else {}
        for name, is_flexion in zip(protocol.movement_names, flexes, strict=True)
    }
    return arm.simulate(protocol.cues(run), movements, seed=20 + run).recording


def random_envelopes(arm: Arm, protocol: Protocol, run: int) -> Recording:
    """In each hold, every muscle of the forearm takes a level of its own by chance."""
    random = np.random.default_rng([arm.seed, 3, run])
    cues, muscles = protocol.cues(run), list(arm.limb.muscles)
    numbered = [cue if cue.is_rest else replace(cue, name=str(i)) for i, cue in enumerate(cues)]
    movements = {
        cue.name: {name: min(1, random.exponential(0.08)) for name in muscles}
        for cue in numbered
        if not cue.is_rest
    }
    return arm.simulate(numbered, movements, seed=30 + run).recording.with_cues(cues)


def shuffled_labels(recording: Recording, seed: int) -> Recording:
    """The same signal, with the movements' names dealt anew among the holds."""
    names = [cue.name for cue in recording.cues if not cue.is_rest]
    dealt = iter(np.random.default_rng(seed).permutation(names).tolist())
    cues: list[Cue] = [c if c.is_rest else replace(c, name=next(dealt)) for c in recording.cues]
    return recording.with_cues(cues)
