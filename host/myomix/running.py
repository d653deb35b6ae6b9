"""Playing a recording through the core, as the board would."""

from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

from myomix._base.files import StrPath
from myomix.core.counts import conform, count_blocks
from myomix.core.failures import FAILURES, FailedChannel, name_failures
from myomix.core.notes import NoteCounter, collect
from myomix.core.pipeline import Pipeline
from myomix.core.report import Report
from myomix.errors import number_of, warn
from myomix.formats.arguments import ProfileLike, RecordingLike, as_profile, as_recording
from myomix.outputs.files import open_files
from myomix.profile import Profile
from myomix.recording import Recording
from myomix.take import Take

_NOTABLE_SHARE = 0.001


def run(profile: ProfileLike, recording: RecordingLike) -> Take:
    """Give the levels and notes that a device with this profile plays from this recording."""
    profile = as_profile(profile)
    recording = as_recording(recording, profile)
    return collect(reports(profile, recording), profile.names, profile.fs, recording.duration_s)


def run_to_files(
    profile: Profile,
    recording: Recording,
    *,
    levels: StrPath | None = None,
    events: StrPath | None = None,
    midi: StrPath | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Write what `run` gives as CSV and MIDI, in constant memory, and give the take's summary."""
    played, counter = reports(profile, recording), NoteCounter(profile.names)
    with ExitStack() as stack:
        sinks = open_files(stack, profile, levels=levels, events=events, midi=midi, force=overwrite)
        for report in played:
            for sink in (counter, *sinks):
                sink.write(report)
    return {"duration_s": recording.duration_s, "notes": counter.notes}


def reports(profile: Profile, recording: Recording) -> Iterator[Report]:
    """Yield the core's reports a block at a time. A mismatch is refused before the first."""
    return _reports(Pipeline(profile), *conform(recording, profile), profile)


def _reports(
    pipeline: Pipeline, recording: Recording, scale: float, profile: Profile
) -> Iterator[Report]:
    yield from map(pipeline.feed, count_blocks(recording, scale))
    yield pipeline.release()
    _warn_of_failures(pipeline, recording, profile)
    overloads = pipeline.clipped + pipeline.saturated
    if overloads > _NOTABLE_SHARE * recording.samples * len(recording.channels):
        warn(
            f"{recording.name} went beyond the profile's range: {pipeline.clipped} values were "
            f"clipped and {pipeline.saturated} saturated. Check the electrodes, unit and gain."
        )


def _warn_of_failures(pipeline: Pipeline, recording: Recording, profile: Profile) -> None:
    samples = pipeline.failed_samples
    failed = [
        FailedChannel(channel, FAILURES[own.argmax()])
        for channel, own in enumerate(samples.T)
        if own.any()
    ]
    if failed and not samples[0].all():  # With every channel flat, the recording has a silence.
        longest_s = 1 + samples.sum(axis=0).max() / profile.fs  # The first second is not counted.
        warn(
            f"{recording.name} has {number_of(len(failed), 'electrode')} that failed "
            f"({name_failures(failed, profile.channels)}), for up to {longest_s:.0f} s. A channel "
            "is left out until it recovers. Check the contact and the leads."
        )
