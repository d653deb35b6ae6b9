"""False notes at rest: in simulated hours of hum and artefacts, and in the real rest."""

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import signal

from benchmarks.common import data, print_table, tool
from benchmarks.judging import FLEXEMG, RING, fitted, judge_take, mean
from benchmarks.onsets import (
    ABLATIONS,
    ADVICE,
    FS,
    PEOPLE,
    Detector,
    altered,
    ours,
    plain_threshold,
)
from myomix import Recording, read, run
from myomix.profile import Adaptation
from myomix.simulation.artefacts import (
    FAULTS,
    TRANSIENTS,
    add_artefacts,
    add_drift,
    troubled_rest,
)

PIECE_S = 300
PIECES = 12
BARE = Adaptation(floor="fixed", guard=False)
FITTED = ("flexemg-64ch/s1_session1", "3dc-10ch/s01")
RESTING = (
    *(f"intensity-8ch/{name}.npz" for name in PEOPLE),
    *(f"flexemg-64ch/s{number}_session1_test.npz" for number in (1, 2)),
)
DETECTORS: dict[str, Detector] = {
    "myomix onsets": ours,
    "--certainty 0.25": partial(ours, certainty=0.25),
    "--certainty 0.75": partial(ours, certainty=0.75),
    "No guard": partial(altered, changes=ABLATIONS["No guard"]),
    "Plain threshold": plain_threshold,
}


def uncalibrated_hour(kinds: Sequence[str]) -> list[str | float]:
    """Half at each mains frequency."""
    notes: Counter[str] = Counter()
    placed, longest_s = 0, 0.0
    for seed, mains in enumerate((50, 60)):
        emg, artefacts = troubled_rest(1800, FS, seed=seed, kinds=kinds, mains=mains)
        placed += len(artefacts)
        for title, detector in DETECTORS.items():
            found = detector(Recording(emg, FS))
            notes[title] += len(found)
            if detector is ours:
                longest_s = max([longest_s, *(note.offset_s - note.decided_s for note in found)])
    return [", ".join(kinds), str(placed), *(str(notes[title]) for title in DETECTORS), longest_s]


def fitted_hour(name: str, kinds: Sequence[str]) -> list[str | float]:
    """The trouble is laid over the held-out run's own rest, and scaled to it."""
    arrays, splice = dict(np.load(data(f"{name}_test.npz"))), tool("splice")
    resting = arrays["label"] == list(arrays["label_names"]).index("rest")
    pieces = splice.steady_pieces(arrays, resting, FS)
    highpass = signal.butter(2, 20, "high", fs=FS, output="sos")
    size = np.median([signal.sosfilt(highpass, piece, axis=0).std(axis=0) for piece in pieces])
    profile = fitted(name)
    bare = profile.model_copy(update={"adaptation": BARE})
    counts = np.zeros(3, int)
    for seed in range(PIECES):
        rng = np.random.default_rng(seed)
        emg = splice.quiet_background(pieces, PIECE_S * FS, FS // 10, rng) / size
        add_drift(emg, FS, rng, mains=60)
        placed = add_artefacts(emg, FS, rng, kinds=kinds, mains=60)
        recording = Recording(emg * (size * arrays["scale"]), FS, unit=profile.unit)
        counts += [len(placed), *(len(run(each, recording).notes) for each in (profile, bare))]
    return [name, ", ".join(kinds), *map(str, counts)]


def gesture_scores(subjects: Sequence[str], adaptation: Adaptation) -> list[float]:
    scores = []
    for subject in subjects:
        profile = fitted(subject, style="strike").model_copy(update={"adaptation": adaptation})
        cued = data(f"{subject}_test.npz")
        with TemporaryDirectory() as folder:
            spliced = Path(folder, "spliced.npz")
            np.savez(spliced, **tool("splice").splice(dict(np.load(cued))))
            notes = judge_take(run(profile, read(spliced)), spliced, spliced=True)
        scores.append(judge_take(run(profile, read(cued)), cued) | notes)
    return [
        mean(scores, key) for key in ("level_r", "gate_r", "f1", "latency_ms", "latency_p95_ms")
    ]


def real_rest() -> Iterator[list[str | float]]:
    """Every piece of steady rest is played from its own start, since the joins are not real."""
    for name in RESTING:
        arrays = dict(np.load(data(name)))
        resting = arrays["label"] == list(arrays["label_names"]).index("rest")
        pieces = tool("splice").steady_pieces(arrays, resting, FS // 10)
        # The flexemg gestures end up to 0.6 s after their cue.
        pieces = [piece[7 * FS // 10 :] if "flexemg" in name else piece for piece in pieces]
        minutes = sum(piece.size for piece in pieces) / FS / 60
        notes = sum(len(ours(Recording(piece, FS))) for piece in pieces)
        yield [name, minutes / pieces[0].shape[1], minutes, str(notes), 10 * notes / minutes]


def main() -> None:
    warnings.filterwarnings("ignore", "The (amplitude|recording went beyond)")
    warnings.filterwarnings("ignore", ADVICE)
    print_table(
        "False notes in a simulated hour without calibration (target: under 6)",
        ["Artefacts", "How many", *DETECTORS, "Longest false note, s"],
        map(uncalibrated_hour, [TRANSIENTS, ["knock"], ["rail", "flat", "missing"], ["open"]]),
    )
    print_table(
        "False notes in a simulated hour with a fitted profile",
        ["Profile", "Artefacts", "How many", "Default", "No guard, fixed floor"],
        (fitted_hour(name, kinds) for name in FITTED for kinds in (TRANSIENTS, FAULTS)),
    )
    print_table(
        "What the guard and the floor cost the style strike; F1 and latency are spliced",
        ["Data", "Guard and floor", "Level r", "Gate r", "F1", "Latency, ms", "95th percentile"],
        (
            [title, state, *gesture_scores(subjects, adaptation)]
            for title, subjects in (("flexemg-64ch", FLEXEMG), ("3dc-10ch", RING))
            for state, adaptation in (("on", Adaptation()), ("off", BARE))
        ),
    )
    print_table(
        "Notes in real rest without calibration",
        ["Recording", "Minutes", "Channel minutes", "Notes", "In 10 channel minutes"],
        real_rest(),
    )
