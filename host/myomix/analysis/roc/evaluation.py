"""How well each envelope and detector tells contraction from rest. docs/roc.md has the method."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from operator import add
from typing import Literal, NamedTuple

import numpy as np

from myomix._base.arrays import Array, Mask
from myomix.analysis.roc.channel_choice import best_channels, find_channel, one_channel
from myomix.analysis.roc.cued_time import CuedTime, Roles, lay_out
from myomix.analysis.roc.detection_theory import Curve, ZRocLine, vertical_average
from myomix.analysis.roc.envelope_modes import MODES, NOTCH_WIDTH_HZ, SETTLE_S, envelopes, settled
from myomix.analysis.roc.threshold_sweep import FRACTIONS, sweep
from myomix.analysis.roc.trigger_scores import Score, latencies, score_folds
from myomix.core.resampling import at_core_rate
from myomix.dsp.mains import detect_mains
from myomix.errors import InputError, warn
from myomix.profile import Filters
from myomix.recording import Recording

DETECTORS = ("single", "double")
_MAXIMUM_PERCENTILE = 99  # The very highest value is often a spike.
_LONGEST_REACTION_S = 10
_CLIPPED_SHARE = 0.005
_HIGHEST_TELLING_REST = 0.6  # of the maximum. Noise alone gives more, and then no ratio helps.


@dataclass(frozen=True)
class RocSettings:
    """What to detect, and how.

    Attributes:
        channel: a name or a number; None picks one on other repetitions.
        gesture: the one cue name that is a contraction; None takes them all.
        negatives: cue names that should play no note, and so count with rest.
        mains_hz: None detects it.
        ratio: of the double threshold's lower level to its upper one.
        reaction_s: allowed for following each start and end of a cue.
    """

    channel: str | int | None = None
    gesture: str | None = None
    negatives: Sequence[str] = ()
    mains_hz: Literal[50, 60] | None = None
    ratio: float = 0.2
    reaction_s: float = 0.75

    def __post_init__(self) -> None:
        if not 0 < self.ratio <= 1:
            raise InputError(
                f"The ratio is {self.ratio:g}. Give the lower threshold as a share of the upper "
                "one: above 0, and at most 1."
            )
        if not 0 < self.reaction_s <= _LONGEST_REACTION_S:
            raise InputError(
                f"The reaction time is {self.reaction_s:g} s. Give it in seconds, such as 0.75: "
                f"above 0, and at most {_LONGEST_REACTION_S}."
            )


class DetectorChoice(NamedTuple):
    detector: str
    mode: str


TRIGGERS = tuple(DetectorChoice(detector, mode) for detector in DETECTORS for mode in MODES)


class _Fold(NamedTuple):
    swept: Score
    threshold: int
    latencies: list[int]


@dataclass(frozen=True, eq=False)
class TriggerOutcome:
    """One trigger on one person. All but `curve` are at the threshold picked for each fold."""

    curve: Curve
    thresholds: tuple[float, ...]  # as shares of the maximum
    hit_rate: float
    false_alarm_rate: float
    d_prime: float
    cues: int
    hits: int
    false_notes: int
    minutes: float
    latencies_ms: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Person:
    name: str
    mains_hz: tuple[int, ...]
    channels: tuple[str, ...]  # one for each fold
    held_out: bool
    contraction_s: float
    rest_s: float
    outcomes: dict[DetectorChoice, TriggerOutcome]


@dataclass(frozen=True, eq=False)
class Evaluation:
    settings: RocSettings
    people: tuple[Person, ...]

    def outcomes(self, trigger: DetectorChoice) -> list[TriggerOutcome]:
        return [person.outcomes[trigger] for person in self.people]

    @cached_property
    def curves(self) -> dict[DetectorChoice, Curve]:
        """Averaged over people."""
        return {
            trigger: vertical_average([outcome.curve for outcome in self.outcomes(trigger)])
            for trigger in TRIGGERS
        }

    @cached_property
    def lines(self) -> dict[DetectorChoice, ZRocLine]:
        return {trigger: ZRocLine.through(curve) for trigger, curve in self.curves.items()}


def evaluate(recordings: Iterable[Recording], settings: RocSettings) -> Evaluation:
    """Score every trigger on one cued recording for each person."""
    return Evaluation(settings, tuple(_person(recording, settings) for recording in recordings))


def _person(recording: Recording, settings: RocSettings) -> Person:
    roles = Roles.of(recording, settings.gesture, settings.negatives)
    recording = at_core_rate(recording)
    whole = settled(np.zeros(recording.samples, bool), recording.joins, recording.fs)
    time = _cued_time(recording, roles, whole, settings)
    mains_hz = detect_mains(recording, settings.mains_hz).mains_hz
    chain = Filters(mains_hz=mains_hz, notch_width_hz=NOTCH_WIDTH_HZ)
    if settings.channel is not None:
        picks = [find_channel(recording, settings.channel)] * time.folds
    elif len(recording.channels) == 1:
        picks = [0] * time.folds
    else:
        picks = best_channels(recording, chain, time)

    scored: dict[int, dict[DetectorChoice, _Fold]] = {}
    for index in sorted(set(picks)):
        folds = [fold for fold, pick in enumerate(picks) if pick == index]
        scored |= _score_channel(one_channel(recording, index), chain, roles, settings, folds)
    by_trigger = {t: [scored[fold][t] for fold in sorted(scored)] for t in TRIGGERS}
    outcomes = {trigger: _outcome(folds, recording.fs) for trigger, folds in by_trigger.items()}
    if time.folds == 1:
        warn(
            f"{recording.name} has one repetition, so the threshold and channel were picked on "
            "the data that were scored, which is optimistic. Record it at least twice."
        )
    counted = outcomes[TRIGGERS[0]].curve
    return Person(
        recording.name,
        chain.mains_hz,
        tuple(recording.channels[pick] for pick in picks),
        time.folds > 1,
        counted.contraction_samples / recording.fs,
        counted.rest_samples / recording.fs,
        outcomes,
    )


def _cued_time(recording: Recording, roles: Roles, usable: Mask, settings: RocSettings) -> CuedTime:
    if not usable.any():
        raise InputError(
            f"{recording.name} has no stretch of {SETTLE_S:g} s without a gap or a join. "
            "Use another channel or recording."
        )
    time = lay_out(roles, recording.fs, usable, settings.reaction_s)
    for title, mask in (("contraction", time.contraction), ("rest", time.rest)):
        if not mask.any():
            raise InputError(
                f"{recording.name} has no {title} left to score, once gaps and the "
                f"{settings.reaction_s:g} s after each start and end of a cue are left out. "
                "Check the cues, or shorten --reaction."
            )
    if time.folds > 1 and len(np.unique(time.fold[time.contraction])) == 1:
        raise InputError(
            f"{recording.name} has too few contractions left to pick a threshold on some and score "
            f"others, once gaps and the first {settings.reaction_s:g} s of each are left out. "
            "Check the cues, or shorten --reaction."
        )
    return time


def _score_channel(
    channel: Recording, chain: Filters, roles: Roles, settings: RocSettings, folds: Sequence[int]
) -> dict[int, dict[DetectorChoice, _Fold]]:
    modes, usable = envelopes(channel, chain)
    time = _cued_time(channel, roles, usable, settings)
    _check_signal(channel, channel.emg[time.contraction, 0])
    scored: dict[int, dict[DetectorChoice, _Fold]] = {fold: {} for fold in folds}
    for trigger in TRIGGERS:
        envelope = modes[trigger.mode]
        maximum = np.percentile(envelope[time.contraction], _MAXIMUM_PERCENTILE) or envelope.max()
        ratio = settings.ratio if trigger.detector == "double" else 1
        depths = sweep(envelope, FRACTIONS * maximum, ratio)
        scores = score_folds(depths, len(FRACTIONS), time)
        for fold in folds:
            others = scores[:fold] + scores[fold + 1 :] or scores
            threshold = reduce(add, others).best_threshold()
            lags = latencies(depths, threshold, time, fold)
            scored[fold][trigger] = _Fold(scores[fold], threshold, lags)
        if trigger == DetectorChoice("double", "2"):
            _check_ratio(channel, ratio, float(np.median(envelope[time.rest]) / maximum))
    return scored


def _check_signal(channel: Recording, contracting: Array) -> None:
    title = f"Channel {channel.channels[0]} of {channel.name}"
    lowest, highest = contracting.min(), contracting.max()
    if lowest == highest:
        raise InputError(f"{title} is flat. Check its electrodes, or use another channel.")
    at_limit = np.count_nonzero((contracting == lowest) | (contracting == highest)) - 2
    if at_limit > _CLIPPED_SHARE * len(contracting):
        warn(
            f"{title} clips for {100 * at_limit / len(contracting):.1f} % of the contractions, so "
            "the maximum that thresholds refer to is too low. Lower the gain."
        )


def _check_ratio(channel: Recording, ratio: float, resting: float) -> None:
    if ratio < resting < _HIGHEST_TELLING_REST:
        warn(
            f"Channel {channel.channels[0]} of {channel.name} rests at {100 * resting:.0f} % of "
            f"its maximum, above any lower threshold at a ratio of {ratio:g}, so the double "
            "threshold's notes stick on. Raise --ratio."
        )


def _outcome(folds: Sequence[_Fold], fs: float) -> TriggerOutcome:
    picked = reduce(add, (fold.swept.at(fold.threshold) for fold in folds))
    return TriggerOutcome(
        curve=reduce(add, (fold.swept for fold in folds)).curve,
        thresholds=tuple(float(FRACTIONS[fold.threshold]) for fold in folds),
        hit_rate=picked.curve.hit_rates.item(),
        false_alarm_rate=picked.curve.false_alarm_rates.item(),
        d_prime=picked.curve.d_prime.item(),
        cues=picked.chances,
        hits=picked.hits.item(),
        false_notes=picked.false_notes.item(),
        minutes=picked.watched_samples / fs / 60,
        latencies_ms=tuple(1000 * lag / fs for fold in folds for lag in fold.latencies),
    )
