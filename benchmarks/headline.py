"""One of a study's headline results beside ours, for `make reproduce`."""

from dataclasses import dataclass
from typing import Literal

Study = Literal["trigger", "thumb", "finger", "fatigue", "variability"]
Data = Literal["real", "simulated", "the study's table"]
# "no fit" is a measurement for which nothing was fitted, picked or thresholded.
Scored = Literal["held out", "in-sample", "no fit"]


@dataclass(frozen=True)
class Headline:
    study: Study
    result: str
    published: str
    ours: str
    data: Data
    scored: Scored
