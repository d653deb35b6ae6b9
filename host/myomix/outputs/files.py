"""The files that a take is written to. Each appears whole, or not at all."""

from contextlib import ExitStack
from pathlib import Path
from typing import TextIO

from myomix._base.files import replacing
from myomix.outputs import Sink
from myomix.outputs.tables import EventsTable, LevelsTable
from myomix.profile import Profile


def open_text(stack: ExitStack, path: Path, *, force: bool) -> TextIO:
    """Open a text file that is put in place when the stack closes without an error."""
    temporary = stack.enter_context(replacing(path, overwrite=force))
    return stack.enter_context(temporary.open("w", encoding="utf-8", newline=""))


def open_files(
    stack: ExitStack,
    profile: Profile,
    *,
    levels: Path | None = None,
    events: Path | None = None,
    midi: Path | None = None,
    force: bool,
) -> list[Sink]:
    """Open a sink for each path that is given, on the same terms as `open_text`."""
    sinks: list[Sink] = []
    if levels:
        sinks.append(LevelsTable(open_text(stack, levels, force=force), profile.names, profile.fs))
    if events:
        sinks.append(EventsTable(open_text(stack, events, force=force), profile.names, profile.fs))
    if midi:
        from myomix.outputs.midi.file import writing_midi

        sinks.append(stack.enter_context(writing_midi(midi, overwrite=force)).track(profile))
    return sinks
