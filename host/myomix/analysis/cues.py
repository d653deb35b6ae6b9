"""Finding a gesture's cues in a recording."""

from myomix._base.names import same_name
from myomix.errors import InputError, option
from myomix.recording import Cue, Recording, respelt


def gesture_cues(recording: Recording, gesture: str | None = None) -> list[Cue]:
    """Select the cues of `gesture`, which must have some, or else all cues but those for rest."""
    cues = [cue for cue in recording.cues if not cue.is_rest]
    if gesture is None:
        return cues
    if named := [cue for cue in cues if same_name(cue.name, gesture)]:
        return named
    names = ", ".join(dict.fromkeys(cue.name for cue in respelt(cues)))
    raise InputError(
        f"{recording.name} has no gesture named {gesture[:60]!r}. "
        + (f"Choose from: {names}." if names else f"Give its cues with {option('cues')}.")
    )
