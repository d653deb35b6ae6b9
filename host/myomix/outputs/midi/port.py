"""Live MIDI, to a port that exists or to a virtual one that a DAW can open."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Protocol

import mido

from myomix._base.extras import require
from myomix.core.midi import Messages, unpack
from myomix.errors import InputError, option, warn
from myomix.outputs.midi.sink import MidiSink
from myomix.profile import Profile

DEFAULT_NAME = "myomix"

_RTMIDI = "mido.backends.rtmidi"
_DRAIN_S = 0.1  # JACK delivers a period later, and drops what a closed port still holds.


class MidiDestination(Protocol):
    def send(self, message: bytes) -> None: ...


class PortSink(MidiSink):
    def __init__(self, port: MidiDestination, profile: Profile, channel_shift: int = 0) -> None:
        super().__init__(profile, channel_shift)
        self._port = port

    def _send(self, messages: Messages) -> None:
        for _, message in unpack(messages):
            self._port.send(message)


class MidiPort(AbstractContextManager["MidiPort"]):
    """The port whose name is or contains `name`, or else a new virtual port with that name.

    Several threads may send. If the port fails, that is a warning: the take matters more.
    """

    def __init__(self, name: str | None = None) -> None:
        if name is not None and not name.strip():
            raise InputError("The MIDI port's name is empty. Give a name, or a part of one.")
        rtmidi = require("rtmidi", package="python-rtmidi", purpose="A MIDI port")
        self._errors = (OSError, rtmidi.RtMidiError)
        self._has_failed = False
        self.existing: list[str] = []
        reasons = []
        for backend in _backends():
            try:
                with _libraries_silenced():
                    self._open(backend, name)
                return
            except self._errors as error:
                reasons.append(str(error))
        raise InputError(
            f"No MIDI port could be opened ({'; '.join(reasons)}). Check that no other program "
            "holds it. On Linux, run `sudo modprobe snd-seq` or start JACK. "
            f"To write a file instead, give {option('midi', 'FILE')}."
        )

    def _open(self, backend: Any, name: str | None) -> None:
        self.existing = backend.get_output_names()
        # On Windows, a loopback port with our name stands in for the virtual one.
        is_windows = sys.platform == "win32"
        found = match_port(name or DEFAULT_NAME, self.existing) if name or is_windows else None
        self.name, self.is_virtual = found or name or DEFAULT_NAME, not found
        if found:
            self._port = backend.open_output(found)
        elif is_windows:
            raise InputError(
                f"There is no MIDI port named {self.name!r}, and Windows cannot make virtual ones. "
                f"Install loopMIDI and add a port with that name, or give {option('midi_port')} "
                f"one of: {', '.join(self.existing) or '(none found)'}."
            )
        else:
            self._port = backend.open_output(self.name, virtual=True, client_name=DEFAULT_NAME)

    def __exit__(self, *_: object) -> None:
        time.sleep(_DRAIN_S)
        self._port.close()

    def send(self, message: bytes) -> None:
        try:
            self._port.send(mido.Message.from_bytes(message))
        except self._errors as error:
            if not self._has_failed:
                warn(f"The MIDI port {self.name} failed: {error}. Plug it in, and play again.")
            self._has_failed = True


def match_port(wanted: str, names: list[str]) -> str | None:
    if wanted in names:
        return wanted
    matches = [name for name in names if wanted.casefold() in name.casefold()]
    if len(matches) > 1:
        raise InputError(
            f"{len(matches)} MIDI ports match {wanted!r}: {', '.join(matches)}. "
            "Give more of the name."
        )
    return matches[0] if matches else None


@contextmanager
def _libraries_silenced() -> Iterator[None]:
    """Hide the lines that ALSA and JACK print when they are absent, even if the other works."""
    sys.stderr.flush()
    saved, nowhere = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(nowhere, 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(nowhere)


def _backends() -> list[Any]:
    """List mido's back ends to try: that of MIDO_BACKEND, or else each that may be present."""
    if chosen := os.environ.get("MIDO_BACKEND"):
        try:
            return [mido.Backend(chosen, load=True)]
        except ImportError as error:
            raise InputError(f"MIDO_BACKEND is {chosen!r}: {error}. Unset it.") from error
    apis = mido.Backend(_RTMIDI).module.get_api_names()
    return [mido.Backend(f"{_RTMIDI}/{api}") for api in apis if api != "RTMIDI_DUMMY"]
