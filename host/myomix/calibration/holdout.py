"""One cued recording is split into a calibration and a performance that the fit never sees."""

from dataclasses import replace

from myomix.errors import warn
from myomix.recording import ArraySource, Recording, respelt


def split_last_repetition(recording: Recording) -> tuple[Recording, Recording]:
    """Cut ahead of the last round of gestures, with the rest that leads into it."""
    cues = respelt(recording.cues)
    holds = [cue for cue in cues if not cue.is_rest]
    cut_s = min({cue.name: cue.onset_s for cue in holds}.values())
    before = [cue for cue in cues if cue.onset_s < cut_s]
    if {cue.name for cue in holds} - {cue.name for cue in before}:
        warn(
            f"{recording.name} has no last round of all gestures to hold out, so the notes are "
            "played on what was fitted, which is optimistic."
        )
        return recording, recording
    if before[-1].is_rest and any(cue.is_rest for cue in before[:-1]):
        cut_s = before[-1].onset_s
    cut = min(round(cut_s * recording.fs), recording.samples)
    return _part(recording, 0, cut), _part(recording, cut, recording.samples)


def _part(recording: Recording, start: int, stop: int) -> Recording:
    start_s, stop_s = start / recording.fs, stop / recording.fs
    cues = tuple(
        replace(cue, onset_s=max(0, cue.onset_s - start_s))
        for cue in recording.cues
        if start_s <= cue.onset_s + 0.5 / recording.fs < stop_s
    )
    joins = tuple(join - start for join in recording.joins if start < join < stop)
    samples = ArraySource(recording.source.read(start, stop))
    return replace(recording, source=samples, cues=cues, joins=joins)
