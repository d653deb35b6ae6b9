"""One movement of a protocol: what to tell the wearer, how to draw it and what times it."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from myomix._base.names import same_name
from myomix._base.schema import Model, since_version_2
from myomix.recording import IGNORE, REST

_LONGEST_NAME = 40


def _name(text: str) -> str:
    name = " ".join(text.split())
    if not (name[:1].isalnum() and name.isprintable()) or ":" in name or same_name(name, "n/a"):
        raise ValueError(f"{text!r:.50} is no name: start with a letter, and use no colon")
    if len(name) > _LONGEST_NAME:
        raise ValueError(f"{name!r:.50} is longer than {_LONGEST_NAME} characters")
    return name


Name = Annotated[str, AfterValidator(_name)]
Percent = Annotated[float, Field(ge=1, le=100)]
Seconds = Annotated[float, Field(ge=0.5, le=3600)]
_Degrees = Annotated[float, Field(ge=-90, le=120)]
_Joints = tuple[_Degrees, _Degrees, _Degrees]
FingerShape = Literal["rest", "straight", "curled", "hooked"]
ThumbShape = Literal["rest", "straight", "bent", "across", "out"]
Part = Literal["hand", "thumb", "index", "middle", "ring", "little"]
Towards = Literal["palm", "back", "thumb", "little"]
Bone = Literal["base", "middle", "tip"]


class Pose(Model):
    """How the hand is drawn. A digit takes a shape, or the flexion of its three joints."""

    view: Literal["side", "palm", "back", "oblique"] = "side"
    wrist_deg: float = Field(0, ge=-90, le=90)  # flexion
    tilt_deg: float = Field(0, ge=-60, le=60)  # towards the thumb
    turn_deg: float = Field(0, ge=-180, le=180)  # supination
    spread_deg: float = Field(0, ge=0, le=30)
    fingers: FingerShape | _Joints = "rest"  # those of the next four that are left out
    index: FingerShape | _Joints | None = None
    middle: FingerShape | _Joints | None = None
    ring: FingerShape | _Joints | None = None
    little: FingerShape | _Joints | None = None
    thumb: ThumbShape | _Joints = "rest"
    arrow: Part | None = None  # the part whose way into this pose is shown
    push: Towards | None = None  # or which presses, without moving, to that side of the hand
    also: tuple[Part, ...] = ()  # further digits that press with it
    bone: Bone | None = None  # the one that presses, if not the whole digit

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.push and not self.arrow:
            raise ValueError('push needs the part that pushes, such as arrow = "thumb"')
        if self.bone and (not self.push or self.arrow == "hand"):
            raise ValueError("bone needs a digit as arrow, and the way of its push")
        return self


class Movement(Model):
    """One cued movement. A length or effort that is left out is the protocol's."""

    name: Name
    instruction: str = Field("", max_length=200)
    follows: bool = False  # comes straight after the movement above, with no rest, in any order
    ignore: bool = since_version_2(False)  # It must play nothing, and is no output.
    timing: dict[str, Literal["rises", "falls"]] = Field(default_factory=dict)  # by sensor
    hold_s: Seconds | None = None
    effort_percent: Percent | None = None
    band_percent: Percent | None = None
    pose: Pose | None = None

    @property
    def is_ignored(self) -> bool:
        return self.ignore or same_name(self.name, IGNORE)

    @property
    def label(self) -> str:
        """Its name in a list for the wearer."""
        return f"{self.name} (no note)" if self.is_ignored else self.name

    @model_validator(mode="after")
    def _check(self) -> Self:
        if same_name(self.name, REST):
            raise ValueError("a movement cannot be named rest: rests come between the movements")
        if self.ignore and (self.effort_percent or self.band_percent):
            raise ValueError("an ignored movement has no maximum, and so no effort or band")
        return self
