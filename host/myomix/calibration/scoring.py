"""Scoring a profile on cued recordings."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from myomix._base.files import StrPath
from myomix._base.names import find_name
from myomix._base.tidy import Columns, Result
from myomix.calibration import played
from myomix.calibration.fit_data import FitData
from myomix.calibration.fitted import Judgement
from myomix.calibration.gestures.trials import play_epochs
from myomix.calibration.gestures.verdicts import judge_gestures
from myomix.calibration.muscles.epochs import Aux, MuscleEpochs, read_epochs, sensors_for
from myomix.calibration.muscles.evidence import Evidence
from myomix.calibration.muscles.verdicts import judge_muscles
from myomix.calibration.timeline import read_timeline
from myomix.core.counts import conform, fingerprint
from myomix.errors import InputError, warn
from myomix.formats.arguments import ProfileLike, RecordingLike, as_profile, as_recordings
from myomix.profile import Calibration, Output, Profile, scores_summary, scores_table
from myomix.protocol import Protocol
from myomix.recording import Recording


class ScoredOutputs(Result, tuple[Output, ...]):
    """A tuple of outputs with their scores. `basis` says in a sentence what they were scored on."""

    basis: str

    @property
    def table(self) -> Columns:
        return scores_table(self)

    def summary(self) -> dict[str, Any]:
        return {"outputs": scores_summary(self)}

    def _headline(self) -> str:
        return ", ".join(f"{output.name} {output.verdict}" for output in self)


def score(
    profile: ProfileLike,
    recordings: RecordingLike | Sequence[RecordingLike],
    *,
    protocol: Protocol | StrPath | None = None,
    aux: Aux = "auto",
    on_played: played.OnPlayed = None,
) -> ScoredOutputs:
    """Score and judge those of a profile's outputs that the recordings have cues for.

    `protocol` is the one that they followed, if that is not the profile's own. The other arguments
    are as in `fit`. Nothing is fitted: a gesture's delay and the baseline's channels are stored.
    """
    profile = as_profile(profile)
    fitted, followed = calibration_of(profile), followed_protocol(profile, protocol)
    given = as_recordings(recordings, profile)
    parts, data = prepare(profile, given)
    seen = [part.name for part in parts if fingerprint(part) in fitted.fingerprints]
    if seen:
        warn(
            f"The profile was fitted on {seen[0]}, so these scores are not held out and "
            "are too good. Score another recording."
        )
    if followed and followed.outputs == "muscles":
        epochs = read_epochs(data, followed, sensors_for(given, followed, aux))
        evidence = play_muscles(profile, epochs)
        for remark in epochs.timeline.notes:
            warn(remark)
        if on_played:
            on_played(played.of_muscles(evidence))
        found, cued = judge_muscles(evidence, is_other_run=not seen), epochs.driven
        judged = {name: found[m] for m, name in enumerate(followed.output_names) if cued[m]}
    else:
        judged = _score_gestures(profile, data, followed, on_played)
    if uncued := [name for name in profile.names if name not in judged]:
        warn(f"{data.name} has no cue for these, which are not scored: {', '.join(uncued)}.")
    scored = ScoredOutputs(
        output.model_copy(update=judged[output.name]._asdict())
        for output in profile.outputs
        if output.name in judged
    )
    names = ", ".join(Path(part.name).name for part in parts)
    scored.basis = f"Scored on {names}, which the fit never saw."
    if seen:
        scored.basis = f"Scored on {names}. This is not held out, so the scores are too good."
    return scored


def calibration_of(profile: Profile) -> Calibration:
    if profile.calibration is None:
        raise InputError("This profile has no calibration to score. Make one with `myomix fit`.")
    return profile.calibration


def followed_protocol(profile: Profile, given: Protocol | StrPath | None) -> Protocol | None:
    """Load the given protocol, with its muscles spelt as the profile's, or take the profile's."""
    own = calibration_of(profile).protocol
    protocol = own if given is None else Protocol.load(given)
    if not (protocol and (table := protocol.muscles) and protocol.outputs == "muscles"):
        return protocol
    muscles = tuple(
        muscle.model_copy(update={"name": find_name(muscle.name, profile.names) or muscle.name})
        for muscle in table.muscle
    )
    if not any(muscle.name in profile.names for muscle in muscles):
        raise InputError(
            f"The protocol is for {', '.join(table.names)}, but the profile's outputs are "
            f"{', '.join(profile.names)}. Name a protocol for the same muscles."
        )
    return protocol.model_copy(update={"muscles": table.model_copy(update={"muscle": muscles})})


def prepare(profile: Profile, recordings: Sequence[Recording]) -> tuple[list[Recording], FitData]:
    """Bring the recordings to the profile's rate, and pass them through its filters."""
    if not recordings:
        raise InputError("There is no recording to score. Give at least one.")
    parts, scales = zip(*(conform(recording, profile) for recording in recordings), strict=True)
    return list(parts), FitData(parts, scales, profile.filters)


def play_muscles(profile: Profile, epochs: MuscleEpochs) -> Evidence:
    """Play all the epochs through the core with this profile."""
    names = epochs.protocol.output_names
    outputs = [profile.names.index(name) if name in profile.names else -1 for name in names]
    evidence = Evidence(epochs)
    channels = np.array(calibration_of(profile).best_channels)[outputs]
    evidence.add(profile, outputs, epochs.timeline.epochs, channels)
    return evidence


def _score_gestures(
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
    for remark in timeline.notes:
        warn(remark)
    delay = data.rows(fitted.reaction_delay_ms / 1000)
    trials = play_epochs(data, profile, timeline.epochs, delay, np.array(fitted.best_channels))
    if on_played:
        on_played(played.of_gestures(data, trials, profile.names, timeline.names))
    names = [profile.names[index] for index in cued]
    labels = [timeline.names.index(name) for name in names]
    judgements = judge_gestures([t.of(cued) for t in trials], timeline.names, labels, data.row_s)
    return dict(zip(names, judgements, strict=True))
