"""Scoring a profile on cued recordings."""

from collections.abc import Sequence

import numpy as np

from myomix._base.files import StrPath
from myomix.calibration import played
from myomix.calibration.fit_data import FitData
from myomix.calibration.gestures.trials import play_epochs
from myomix.calibration.gestures.verdicts import Judgement, judge
from myomix.calibration.muscles.epochs import Aux, read_performance
from myomix.calibration.muscles.evidence import Evidence
from myomix.calibration.muscles.verdicts import judge_muscles
from myomix.calibration.timeline import read_timeline
from myomix.core.counts import conform, fingerprint
from myomix.errors import InputError, warn
from myomix.profile import Calibration, Output, Profile
from myomix.protocol import Protocol
from myomix.recording import Recording


def score(
    profile: Profile,
    recordings: Recording | Sequence[Recording],
    *,
    protocol: Protocol | StrPath | None = None,
    aux: Aux = None,
    on_played: played.OnPlayed = None,
) -> tuple[Output, ...]:
    """The outputs that the recordings have cues for, with their scores and verdicts on them.

    `protocol` is the one that they followed, if that is not the profile's own. `aux` is as
    in `fit`.
    Nothing is fitted: the baseline's channels, and a gesture's delay, are the calibration's.
    """
    fitted = calibration_of(profile)
    followed = fitted.protocol if protocol is None else Protocol.load(protocol)
    parts, data = material_for(profile, recordings)
    seen = [part.name for part in parts if fingerprint(part) in fitted.fingerprints]
    if seen:
        warn(
            f"The profile was fitted on {seen[0]}, so these scores are not held out and "
            "are too good. Score another recording."
        )
    if followed and followed.outputs == "muscles":
        evidence = play_muscles(profile, data, followed, aux)
        for note in evidence.performance.timeline.notes:
            warn(note)
        if on_played:
            on_played(played.of_muscles(evidence))
        found = judge_muscles(evidence, is_other_run=not seen)
        cued = evidence.performance.driven
        judged = {name: found[m] for m, name in enumerate(followed.output_names) if cued[m]}
    else:
        judged = _judge_gestures(profile, data, followed, on_played)
    if uncued := [name for name in profile.names if name not in judged]:
        warn(f"{data.name} has no cue for these, which are not scored: {', '.join(uncued)}.")
    return tuple(
        output.model_copy(update=judged[output.name]._asdict())
        for output in profile.outputs
        if output.name in judged
    )


def calibration_of(profile: Profile) -> Calibration:
    if profile.calibration is None:
        raise InputError("This profile has no calibration to score. Make one with `myomix fit`.")
    return profile.calibration


def material_for(
    profile: Profile, recordings: Recording | Sequence[Recording]
) -> tuple[list[Recording], FitData]:
    """The recordings at the profile's rate, and through its filters."""
    given = [recordings] if isinstance(recordings, Recording) else recordings
    if not given:
        raise InputError("There is no recording to score. Give at least one.")
    parts, scales = zip(*(conform(recording, profile) for recording in given), strict=True)
    return list(parts), FitData(parts, scales, profile.filters)


def play_muscles(profile: Profile, data: FitData, protocol: Protocol, aux: Aux) -> Evidence:
    names = protocol.output_names
    outputs = [profile.names.index(name) if name in profile.names else -1 for name in names]
    if max(outputs) < 0:
        raise InputError(
            f"The protocol is for {', '.join(names)}, but the profile's outputs are "
            f"{', '.join(profile.names)}. Name a protocol for the same muscles."
        )
    evidence = Evidence(read_performance(data, protocol, aux))
    channels = np.array(calibration_of(profile).best_channels)[outputs]
    evidence.add(profile, outputs, evidence.performance.timeline.epochs, channels)
    return evidence


def _judge_gestures(
    profile: Profile, data: FitData, protocol: Protocol | None, on_played: played.OnPlayed
) -> dict[str, Judgement]:
    fitted = calibration_of(profile)
    timeline = read_timeline(data, protocol, known=profile.names)
    cued = [index for index, name in enumerate(profile.names) if name in timeline.names]
    if not cued:
        raise InputError(
            f"{data.name} has cues for {', '.join(timeline.names)}, but the profile's outputs "
            f"are {', '.join(profile.names)}. Give cues with the same names."
        )
    for note in timeline.notes:
        warn(note)
    delay = data.rows(fitted.reaction_delay_ms / 1000)
    trials = play_epochs(data, profile, timeline.epochs, delay, np.array(fitted.best_channels))
    if on_played:
        on_played(played.of_gestures(data, trials, profile.names, timeline.names))
    names = [profile.names[index] for index in cued]
    labels = [timeline.names.index(name) for name in names]
    judgements = judge([t.of(cued) for t in trials], timeline.names, labels, data.row_s)
    return dict(zip(names, judgements, strict=True))
