"""The studies' own measures: of a profile's outputs, and of the studies' chain, run by run."""

from dataclasses import dataclass

import numpy as np

from myomix._base.arrays import Array, Mask
from myomix._base.files import StrPath
from myomix.calibration.fit_data import FitData, runs
from myomix.calibration.gestures.methods import SEPARATIONS, component_power
from myomix.calibration.muscles import likeness
from myomix.calibration.muscles.epochs import MuscleEpochs
from myomix.calibration.muscles.evidence import Evidence
from myomix.calibration.papers import agreement, assignment
from myomix.calibration.papers.agreement import Agreement
from myomix.calibration.scoring import calibration_of, material_for, play_muscles
from myomix.calibration.timeline import REST
from myomix.dsp.correlation import correlations, smooth_rms
from myomix.errors import InputError
from myomix.montage import Montage
from myomix.profile import Profile
from myomix.protocol import Protocol
from myomix.recording import Recording

_EARLY_S = 0.3  # by which a note may come before its hold's measured start


@dataclass(frozen=True)
class EnvelopeMatch:
    """An envelope against its muscle's predicted one.

    Attributes:
        whole_run, in_movements: by the rule of three SDs above rest, with and without the rests.
        sweep: over the whole run, for each of agreement.CASES; None where it is excluded.
    """

    r: float
    whole_run: Agreement
    in_movements: Agreement
    sweep: list[Agreement | None]


@dataclass(frozen=True)
class Measures:
    """Of one muscle in one run. All but `output` and the notes are chosen on that very run.

    Attributes:
        output: the profile's level.
        ranked: the component that the studies' ranking rule gives the muscle.
        optimal_r: that of the component that optimal assignment gives it.
        monopolar_r, bipolar_r: of the best channel, and of the best bipolar equivalent.
        generic_r: of a noise-free signal that is even in all the movements of the muscle's family.
        false_notes_per_minute: of rest.
        latency_ms: the median, from the start of a hold that drives the muscle most to its note.
    """

    output: EnvelopeMatch
    ranked: EnvelopeMatch
    optimal_r: float
    monopolar_r: float
    bipolar_r: float | None
    generic_r: float
    false_notes_per_minute: float
    latency_ms: float | None


@dataclass(frozen=True)
class RunMeasures:
    """`separation` is the method behind the components, and `timed_by` counts the holds."""

    name: str
    separation: str
    timed_by: dict[str, int]
    muscles: dict[str, Measures]


def measure_run(
    profile: Profile,
    recording: Recording,
    *,
    protocol: Protocol | StrPath | None = None,
    aux: Recording | None = None,
) -> RunMeasures:
    """The chain's components are FastICA's, or SOBI's if the profile was fitted with that."""
    fitted = calibration_of(profile)
    followed = fitted.protocol if protocol is None else Protocol.load(protocol)
    if followed is None or followed.outputs != "muscles":
        raise InputError("The studies' measures need a protocol of muscles. Give --protocol.")
    _, data = material_for(profile, recording)
    evidence = play_muscles(profile, data, followed, aux)
    performance, played = evidence.performance, evidence.played
    predicted = performance.predicted(followed.levels)[played]

    def envelopes(power: Array) -> Array:
        return smooth_rms(power[played], data.row_s)

    def best(mixtures: Array) -> Array:
        power = component_power(data, mixtures)
        return np.asarray(correlations(predicted, envelopes(power)).max(axis=1))

    separation = fitted.method if fitted.method in SEPARATIONS else "ica"
    unmixing = SEPARATIONS[separation](data, [np.flatnonzero(played)])
    components = envelopes(component_power(data, unmixing))
    match = correlations(predicted, components)
    # A muscle that is left without a component reads a last one that is silent.
    components, padded = (np.pad(values, ((0, 0), (0, 1))) for values in (components, match))
    ranked, optimal = assignment.by_ranking(match), assignment.optimally(match)
    channels = len(data.live)
    pairs = bipolar_equivalents(data, recording.montage or followed.montage_for(channels))
    monopolar_r = best(np.eye(channels)[data.live])
    bipolar_r = best(pairs) if len(pairs) else None
    generic = performance.predicted(likeness.generic(performance.table))[played]
    generic_r = correlations(predicted, generic).diagonal()
    outputs, matcher = match_outputs(evidence), _Matcher(performance, played, predicted)
    muscles = {
        name: Measures(
            outputs[muscle],
            matcher(muscle, components[:, ranked[muscle]]),
            float(padded[muscle, optimal[muscle]]),
            float(monopolar_r[muscle]),
            None if bipolar_r is None else float(bipolar_r[muscle]),
            float(generic_r[muscle]),
            *_notes(evidence, muscle),
        )
        for muscle, name in enumerate(followed.output_names)
        if name in profile.names and performance.driven[muscle]
    }
    return RunMeasures(recording.name, separation, performance.timed_by, muscles)


def match_outputs(evidence: Evidence) -> list[EnvelopeMatch]:
    """Of each muscle's level, on the rows that were played."""
    performance, played = evidence.performance, evidence.played
    predicted = performance.predicted(performance.protocol.levels)[played]
    levels = smooth_rms(evidence.level[played] ** 2, performance.data.row_s)
    matcher = _Matcher(performance, played, predicted)
    return [matcher(muscle, level) for muscle, level in enumerate(levels.T)]


def bipolar_equivalents(data: FitData, montage: Montage) -> Array:
    """Pairs x channels: the difference of each two facing electrodes that are both live."""
    pairs = np.array(montage.bipolar_pairs, int).reshape(-1, 2)
    first, second = pairs[data.live[pairs].all(axis=1)].T
    unit = np.eye(len(data.live))
    return np.asarray(unit[first] - unit[second])


class _Matcher:
    def __init__(self, performance: MuscleEpochs, played: Mask, predicted: Array) -> None:
        self._predicted = predicted
        self._levels = performance.expected(performance.protocol.levels)[played]
        self._moving = performance.rows_of(performance.holds)[played]
        rests = [epoch for epoch in performance.timeline.epochs if epoch.label == REST]
        self._resting = np.isin(np.flatnonzero(played), performance.steady_rows(rests)[REST])

    def __call__(self, muscle: int, envelope: Array) -> EnvelopeMatch:
        envelope, levels = agreement.normalised(envelope), self._levels[:, muscle]
        threshold = agreement.activity_threshold(envelope[self._resting])
        expected, active = levels > 0, envelope > threshold
        return EnvelopeMatch(
            float(correlations(self._predicted[:, [muscle]], envelope[:, None])[0, 0]),
            Agreement.of(expected, active),
            Agreement.of(expected[self._moving], active[self._moving]),
            agreement.sweep(envelope, levels, threshold),
        )


def _notes(evidence: Evidence, muscle: int) -> tuple[float, float | None]:
    performance = evidence.performance
    data = performance.data
    starts = np.array([start for start, _ in runs(evidence.gate[:, muscle] > 0)], int)
    resting = evidence.played.copy()
    latencies: list[float] = []
    for hold in performance.holds:
        early = max(hold.start - data.rows(_EARLY_S), 0)
        resting[early : hold.stop] = False
        if performance.table[muscle, hold.label] == 1:
            during = starts[(starts >= early) & (starts < hold.stop)]
            latencies += (during[:1] - hold.start).tolist()
    minutes = max(resting.sum(), 1) * data.row_s / 60
    latency_ms = 1000 * data.row_s * float(np.median(latencies)) if latencies else None
    return float(resting[starts].sum() / minutes), latency_ms
