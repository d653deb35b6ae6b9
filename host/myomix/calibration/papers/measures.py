"""The studies' own measures: of a profile's outputs, and of the studies' chain, run by run."""

from dataclasses import dataclass, field

import numpy as np

from myomix._base.arrays import Array, Mask, runs_of
from myomix._base.files import StrPath
from myomix.calibration.fit_data import FitData
from myomix.calibration.muscles import likeness
from myomix.calibration.muscles.epochs import Aux, MuscleEpochs, read_epochs, sensors_for
from myomix.calibration.muscles.evidence import Evidence
from myomix.calibration.papers import agreement, assignment
from myomix.calibration.papers.agreement import Agreement
from myomix.calibration.scoring import calibration_of, followed_protocol, play_muscles, prepare
from myomix.calibration.timeline import REST
from myomix.calibration.training import SEPARATIONS, component_power
from myomix.dsp.correlation import correlations, smooth_rms
from myomix.errors import InputError, option
from myomix.montage import Montage
from myomix.profile import Profile
from myomix.protocol import Protocol
from myomix.recording import Recording

_EARLY_S = 0.3  # by which a note may come before its hold's measured start


@dataclass(frozen=True)
class EnvelopeMatch:
    """How well an envelope matches its muscle's predicted one.

    Attributes:
        whole_run, in_movements: by the rule of three SDs above rest, with and without the rests.
        sweep: over the whole run, for each of agreement.CASES; None where it is excluded.
    """

    r: float
    whole_run: Agreement
    in_movements: Agreement
    sweep: list[Agreement | None] = field(repr=False)


@dataclass(frozen=True)
class MuscleMeasures:
    """One muscle's measures in one run. All but `output` and the notes are in-sample.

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
    """One run's measures. `separation` found the components, and `timed_by` counts the holds."""

    name: str
    separation: str
    timed_by: dict[str, int]
    muscles: dict[str, MuscleMeasures] = field(repr=False)


def require_muscles(protocol: Protocol | None) -> Protocol:
    """Refuse any protocol but one of muscles."""
    if protocol and protocol.outputs == "muscles":
        return protocol
    hint = option("protocol")
    raise InputError(f"The studies' measures need a protocol of muscles. Give {hint}.")


def measure_run(
    profile: Profile,
    recording: Recording,
    *,
    protocol: Protocol | StrPath | None = None,
    aux: Aux = "auto",
) -> RunMeasures:
    """Measure the outputs, and the studies' chain: FastICA, or SOBI if the profile used that."""
    followed = require_muscles(followed_protocol(profile, protocol))
    _, data = prepare(profile, [recording])
    epochs = read_epochs(data, followed, sensors_for([recording], followed, aux))
    evidence = play_muscles(profile, epochs)
    played = evidence.played
    predicted = epochs.predicted(epochs.levels)[played]

    def envelopes(power: Array) -> Array:
        return smooth_rms(power[played], data.row_s)

    def best(mixtures: Array) -> Array:
        power = component_power(data, mixtures)
        return np.asarray(correlations(predicted, envelopes(power)).max(axis=1))

    separation = "sobi" if calibration_of(profile).method == "sobi" else "ica"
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
    generic = epochs.predicted(likeness.generic(epochs.table))[played]
    generic_r = correlations(predicted, generic).diagonal()
    outputs, matcher = match_outputs(evidence), _EnvelopeMatcher(epochs, played, predicted)
    muscles = {
        name: MuscleMeasures(
            outputs[muscle],
            matcher(muscle, components[:, ranked[muscle]]),
            float(padded[muscle, optimal[muscle]]),
            float(monopolar_r[muscle]),
            None if bipolar_r is None else float(bipolar_r[muscle]),
            float(generic_r[muscle]),
            *_notes(evidence, muscle),
        )
        for muscle, name in enumerate(followed.output_names)
        if name in profile.names and epochs.driven[muscle]
    }
    return RunMeasures(recording.name, separation, epochs.timed_by, muscles)


def match_outputs(evidence: Evidence) -> list[EnvelopeMatch]:
    """Match each muscle's level with its predicted envelope, on the rows that were played."""
    epochs, played = evidence.epochs, evidence.played
    predicted = epochs.predicted(epochs.levels)[played]
    levels = smooth_rms(evidence.level[played] ** 2, epochs.data.row_s)
    matcher = _EnvelopeMatcher(epochs, played, predicted)
    return [matcher(muscle, level) for muscle, level in enumerate(levels.T)]


def bipolar_equivalents(data: FitData, montage: Montage) -> Array:
    """Give the (n_pairs, n_channels) differences of facing electrodes that are both live."""
    pairs = np.array(montage.bipolar_pairs, int).reshape(-1, 2)
    first, second = pairs[data.live[pairs].all(axis=1)].T
    unit = np.eye(len(data.live))
    return np.asarray(unit[first] - unit[second])


class _EnvelopeMatcher:
    def __init__(self, epochs: MuscleEpochs, played: Mask, predicted: Array) -> None:
        self._predicted = predicted
        self._levels = epochs.expected(epochs.levels)[played]
        self._moving = epochs.rows_of(epochs.holds)[played]
        resting = epochs.steady_rows(epochs.timeline.epochs)[REST]
        self._resting = np.isin(np.flatnonzero(played), resting)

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
    """Give a muscle's false notes per minute of rest, and its median latency in ms."""
    epochs, data = evidence.epochs, evidence.epochs.data
    starts = runs_of(evidence.gate[:, muscle] > 0)[:, 0]
    resting = evidence.played.copy()
    latencies: list[float] = []
    for hold in epochs.holds:
        early = max(hold.start - data.rows(_EARLY_S), 0)
        resting[early : hold.stop] = False
        if epochs.table[muscle, hold.label] == 1:
            during = starts[(starts >= early) & (starts < hold.stop)]
            latencies += (during[:1] - hold.start).tolist()
    minutes = max(resting.sum(), 1) * data.row_s / 60
    latency_ms = 1000 * data.row_s * float(np.median(latencies)) if latencies else None
    return float(resting[starts].sum() / minutes), latency_ms
