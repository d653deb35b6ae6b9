"""Thresholds as they are dragged, until they are saved."""

from typing import Literal, NamedTuple

from myomix.device import Status
from myomix.profile import Profile

Edge = Literal["on", "off"]

LOWEST = 0.005  # No level is under 0, so that threshold could never end a note.
HIGHEST = 15.0
DECIMALS = 3

_REMARK = "Thresholds were changed in the monitor after these scores were taken."


class ThresholdPair(NamedTuple):
    on: float
    off: float


class Thresholds:
    """The user's changes to the thresholds of `held`, the profile that the device plays."""

    def __init__(self, held: Profile) -> None:
        self.held = held
        self.changes: dict[int, ThresholdPair] = {}

    def __getitem__(self, output: int) -> ThresholdPair:
        return self.changes.get(output) or self.on_device(output)

    @property
    def is_changed(self) -> bool:
        return bool(self.changes)

    @property
    def are_optional(self) -> bool:
        """True under the contrast rule, which finds notes itself; thresholds only thin them out."""
        return self.held.detector.rule == "contrast"

    def on_device(self, output: int) -> ThresholdPair:
        return ThresholdPair(
            self.held.outputs[output].on_level, self.held.outputs[output].off_level
        )

    def move(self, output: int, edge: Edge, level: float) -> None:
        """Move a threshold, pushing the other along so that off is never above on."""
        level = round(min(max(level, 0 if self.are_optional else LOWEST), HIGHEST), DECIMALS)
        on, off = self[output]
        moved = (
            ThresholdPair(level, min(off, level))
            if edge == "on"
            else ThresholdPair(max(on, level), level)
        )
        self.changes[output] = moved
        self.follow(self.held)

    def follow(self, held: Profile) -> None:
        """Keep the changes that this profile, which has the same outputs, does not have yet."""
        self.held = held
        self.changes = {o: pair for o, pair in self.changes.items() if pair != self.on_device(o)}

    def revert(self) -> None:
        self.changes = {}

    def profile(self, status: Status) -> Profile:
        """Give the held profile with the changes applied."""
        fields = self.held.model_dump()
        for output, (on, off) in self.changes.items():
            fields["outputs"][output].update(on_level=on, off_level=off)
        if self.changes and (fitted := self.held.calibration) and _REMARK not in fitted.notes:
            fields["calibration"]["notes"] = (*fitted.notes, _REMARK)
        if not status.has_profile:  # The built-in one works on the device's own counts.
            fields |= {"unit": status.unit, "scale": status.scale}
        return Profile.model_validate(fields)
