"""What a fit of gestures or of muscles hands back."""

from typing import NamedTuple

from myomix._base.arrays import Indices
from myomix.calibration.gestures.verdicts import Judgement
from myomix.calibration.played import HeldOutLevels
from myomix.calibration.timeline import Timeline
from myomix.profile import Profile


class Fitted(NamedTuple):
    profile: Profile
    judgements: list[Judgement]
    delay_s: float
    folds: int
    best_channels: Indices
    timeline: Timeline
    rows: list[Indices]  # the steady ones of each of the played movements, and last of rest
    played: HeldOutLevels
