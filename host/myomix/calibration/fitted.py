"""What a fit of gestures or of muscles hands back."""

from typing import NamedTuple

from myomix._base.arrays import Indices
from myomix.calibration.played import HeldOutLevels
from myomix.calibration.timeline import Timeline
from myomix.profile import Profile, Scores, Verdict


class Judgement(NamedTuple):
    verdict: Verdict
    scores: Scores


class Fitted(NamedTuple):
    profile: Profile
    judgements: list[Judgement]
    delay_s: float
    best_channels: Indices
    timeline: Timeline  # with its folds
    rows: list[Indices]  # the steady ones of each of the played movements, and last of rest
    played: HeldOutLevels
