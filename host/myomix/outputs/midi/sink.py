"""What a MIDI file and a MIDI port have in common."""

from abc import ABC, abstractmethod

from myomix.core.midi import Mapper, Messages
from myomix.core.report import Report
from myomix.profile import Profile


class MidiSink(ABC):
    """A sink that turns reports into MIDI messages with a `Mapper` of its own."""

    def __init__(self, profile: Profile, channel_shift: int) -> None:
        self._profile, self._channel_shift = profile, channel_shift
        self._mapper = Mapper(profile, channel_shift=channel_shift)

    def write(self, report: Report) -> None:
        self._send(self._mapper.feed(report))

    def interrupt(self, profile: Profile) -> None:
        """End toggles, one-shots and moved controls too, and go on with this profile's map."""
        self._send(self._mapper.release())
        if profile is not self._profile:
            self._profile = profile
            self._mapper = Mapper(profile, channel_shift=self._channel_shift)

    @abstractmethod
    def _send(self, messages: Messages) -> None: ...
