"""Playing a recording through the core, as the board would."""

from collections.abc import Iterator

from myomix.core.counts import conform, count_blocks
from myomix.core.notes import collect
from myomix.core.pipeline import Pipeline
from myomix.core.report import Report
from myomix.errors import warn
from myomix.profile import Profile
from myomix.recording import Recording
from myomix.take import Take

_NOTABLE_SHARE = 0.001


def run(profile: Profile, recording: Recording) -> Take:
    """The levels and notes that a device with this profile gives for this recording."""
    return collect(reports(profile, recording), profile.names, profile.fs)


def reports(profile: Profile, recording: Recording) -> Iterator[Report]:
    """The same a block at a time, in constant memory. A mismatch is refused before the first."""
    return _reports(Pipeline(profile), *conform(recording, profile))


def _reports(pipeline: Pipeline, recording: Recording, scale: float) -> Iterator[Report]:
    yield from map(pipeline.feed, count_blocks(recording, scale))
    yield pipeline.release()
    overloads = pipeline.clipped + pipeline.saturated
    if overloads > _NOTABLE_SHARE * recording.samples * len(recording.channels):
        warn(
            f"{recording.name} went beyond the profile's range: {pipeline.clipped} values were "
            f"clipped and {pipeline.saturated} saturated. Check the electrodes, unit and gain."
        )
