"""The few seconds of rest and movement that a live `check` or `realign` asks for."""

from collections.abc import Sequence

from myomix._base.names import find_name
from myomix.calibration.realign.realigning import fitted_placement
from myomix.device import Status
from myomix.device.client import check_match
from myomix.errors import InputError
from myomix.live.cueing import RELAX, Demand
from myomix.profile import Profile
from myomix.recording import REST, Cue

_REST_S, _HOLD_S = 4.0, 5.0
_FIRM_EFFORT = 0.5


def check_cues(gesture: str | None = None) -> dict[Cue, Demand]:
    """Give `record` its cues and demands for a check: rest, and one firm contraction."""
    return _after_rests([(gesture or "contraction", Demand(gesture or "fist", _FIRM_EFFORT))])


def realign_cues(profile: Profile, gestures: Sequence[str] = ()) -> dict[Cue, Demand]:
    """Give the same for realigning: the `gestures`, or else the profile's first two movements."""
    known = [footprint.name for footprint in fitted_placement(profile).footprints]
    protocol = profile.calibration.protocol if profile.calibration else None
    holds = []
    for gesture in gestures or known[:2]:
        if not (name := find_name(gesture, known)):
            raise InputError(
                f"The profile has no movement {gesture!r}. Choose from: {', '.join(known)}."
            )
        movement = protocol.find(name) if protocol else None
        holds.append(
            (name, Demand.of(protocol, movement) if protocol and movement else Demand(name))
        )
    return _after_rests(holds)


def check_worn(profile: Profile, status: Status) -> None:
    """Raise InputError unless the device suits the profile and has a wearer to follow cues."""
    check_match(profile, status)
    if status.is_replay:
        raise InputError("A replay cannot follow cues. Give its file as the recording.")


def _after_rests(holds: Sequence[tuple[str, Demand]]) -> dict[Cue, Demand]:
    cues: dict[Cue, Demand] = {}
    for index, (name, demand) in enumerate(holds):
        start_s = index * (_REST_S + _HOLD_S)
        cues |= {Cue(start_s, _REST_S, REST): RELAX, Cue(start_s + _REST_S, _HOLD_S, name): demand}
    return cues
