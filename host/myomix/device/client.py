"""The host's handle on a device."""

import threading
from collections.abc import Mapping
from contextlib import AbstractContextManager, suppress
from typing import Any, Literal

from myomix._base.files import StrPath
from myomix._base.native import ffi, lib
from myomix.core import envelopes
from myomix.core.counts import same_rate
from myomix.device import settings
from myomix.device.connection import Connection
from myomix.device.fallback import fallback_profile
from myomix.device.front_end import FrontEnd
from myomix.device.link.cues import pack_cue
from myomix.device.link.ports import find_port, open_port
from myomix.device.link.wire import pack, unpack
from myomix.device.status import Status, describe
from myomix.device.stream import Stream
from myomix.errors import DeviceError, InputError, number_of, option, warn
from myomix.profile import Profile

_STORE_S = (2.0, 4.0, 10.0)  # Erasing flash takes seconds.


class Device(AbstractContextManager["Device"]):
    """A board or a virtual device, on a port name or a pyserial URL; found by USB ID if None.

    `lsl:NAME` and `audio:NAME` run the core in this process, on a stream or a sound card.
    Any method may be called from any thread, also while a stream runs, which then loses nothing.
    All raise DeviceError if the device fails.
    """

    def __init__(self, port: str | None = None) -> None:
        self._connection = Connection(open_port(find_port() if port is None else port))
        self.port = self._connection.port.name
        self._one_transfer = threading.RLock()
        self._known: tuple[int, Profile] | None = None  # settings' CRC, and what they hold
        try:
            self._connection.greet()
        except BaseException:
            self.close()
            raise

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End any stream and free the port. A board plays on by itself."""
        self._connection.close()

    def status(self) -> Status:
        return describe(self._status())

    def push(self, profile: Profile | StrPath) -> None:
        """Store the profile on the device and play it. If this fails, it holds the old or the new.

        It may be given by its file's path. Raises InputError if it does not suit the device.
        """
        if not isinstance(profile, Profile):  # The readers are slow to import.
            from myomix.formats.arguments import as_profile

            profile = as_profile(profile)
        with self._one_transfer:
            message = self._status()
            status = describe(message)
            check_match(profile, status)
            if profile.reading.derive and not status.is_replay:
                warn(
                    f"The profile was fitted with {option('derive', profile.reading.derive)}, "
                    "and a device plays its inputs as they are. Fit without it, unless they are "
                    "wired that way."
                )
            if message.board.traits & lib.MX_FOLLOWS_PROFILE:
                data = settings.build(profile)
            else:
                scaling = settings.scale_section(message.board)
                gain = settings.gain_for(profile, status.scale, status.unit)
                data = settings.build(profile, gain=gain, further=scaling)
            if len(data) > message.settings_capacity and profile.substitutes:
                self.push(profile.model_copy(update={"substitutes": None}))
                warn(
                    "The device has no room for the profile's substitutes, so it will play less "
                    "well if an electrode fails. To keep them, fit one with fewer outputs."
                )
                return
            if len(data) > message.settings_capacity:
                raise InputError(
                    f"The profile takes {len(data)} bytes, and the device has room for "
                    f"{message.settings_capacity}. Fit one with fewer outputs."
                )
            self._store(lib.MX_COMMIT, data)
            self._known = settings.crc_of(data), profile

    def pull(self) -> Profile | None:
        """Read back the profile that was pushed, or None if the device holds none."""
        with self._one_transfer:
            message = self._status()
            if not message.settings_bytes:
                return None
            if not self._known or self._known[0] != message.settings_crc:
                self._known = message.settings_crc, self._read_profile(message)
            return self._known[1]

    def active_profile(self) -> Profile:
        """Give the profile that plays: the pushed one, or else each channel as an output."""
        status = self.status()
        return self.pull() or fallback_profile(
            status.fs, status.channel_names, has_envelopes=status.has_envelopes
        )

    def front_end(self) -> FrontEnd | None:
        """Read a board's converter, channels, rate and gains. A virtual device gives None."""
        if not self.status().health:
            return None
        return FrontEnd.from_bytes(self._connection.request(lib.MX_GET_FRONT_END))

    def require_front_end(self) -> FrontEnd:
        """Read the board's front end, and raise InputError for a device that has none."""
        if front_end := self.front_end():
            return front_end
        raise InputError(
            f"The device on {self.port} has no front end to configure. Give a virtual device its "
            "channels and rate when you start it."
        )

    def configure(self, front_end: FrontEnd) -> Status:
        """Store the front end on the board and use it. A running stream ends.

        If only gains that the board sets have changed, its profile is scaled to them and plays on.
        Raises InputError if the board cannot hold the front end, and then nothing has changed.
        """
        with self._one_transfer:
            before, profile = self.require_front_end(), None
            with suppress(InputError):  # One that cannot be read cannot be scaled.
                profile = self.pull() if front_end.differs_only_in_gain(before) else None
            self._store(lib.MX_CONFIGURE, settings.build_front_end(front_end))
            if profile and not self.status().has_profile:
                self.push(profile)
            return self.status()

    def measure_rest(self) -> None:
        """Do as the board's button does: release the notes, and take the next moment for rest."""
        self._connection.request(lib.MX_MEASURE_REST)

    def exercise(self, part: Literal["led", "midi", "storage"]) -> None:
        """Try a part of a board: blink its LED, play middle C, or write and read a spare slot."""
        payload = pack("mx_test", part=getattr(lib, f"MX_TEST_{part.upper()}"))
        self._connection.request(lib.MX_TEST, payload, waits_s=_STORE_S)

    def cue(
        self,
        name: str,
        effort: float = 0,
        samples: int = 0,
        muscles: Mapping[str, float] | None = None,
    ) -> int:
        """Say what the wearer has just been shown, and get the sample that the device is then at.

        A simulated wearer follows the cue. Subtract a stream's `origin` to get a sample of it.
        """
        try:
            reply = self._connection.request(
                lib.MX_CUE, pack_cue(name, effort, samples, muscles or {})
            )
        except DeviceError:  # If it was refused, the status serves. If not, that fails too.
            return int(self._status().next_sample)
        return int(unpack("mx_status", reply).next_sample)

    def stream(self, *, raw: bool = False, levels: bool = True, events: bool = True) -> Stream:
        """Start a stream of chunks at once, and end any earlier stream."""
        return Stream(self._connection, raw=raw, levels=levels, events=events)

    def _status(self) -> Any:
        return unpack("mx_status", self._connection.request(lib.MX_GET_STATUS))

    def _store(self, request: int, data: bytes) -> None:
        for offset in range(0, len(data), lib.MX_PIECE_BYTES):
            piece = data[offset : offset + lib.MX_PIECE_BYTES]
            self._connection.request(lib.MX_PUSH, pack("mx_piece", offset=offset) + piece)
        commit = pack("mx_commit", crc=settings.crc_of(data))
        self._connection.request(request, commit, waits_s=_STORE_S)

    def _read_profile(self, message: Any) -> Profile:
        data = b""
        for offset in range(0, message.settings_bytes, lib.MX_PIECE_BYTES):
            reply = self._connection.request(lib.MX_PULL, pack("mx_piece", offset=offset))
            data += reply[ffi.sizeof("mx_piece") :]
        if settings.crc_of(data) != message.settings_crc:
            raise DeviceError(f"The profile came damaged from {self.port}. Try again.")
        return settings.attached_profile(data)


def check_match(profile: Profile, status: Status) -> None:
    differences = []
    if len(profile.channels) != status.channels:
        differences.append(
            (number_of(len(profile.channels), "channel"), number_of(status.channels, "channel"))
        )
    if not same_rate(profile.fs, status.fs):
        differences.append(
            (f"a sampling rate of {profile.fs:g} Hz", f"a sampling rate of {status.fs:g} Hz")
        )
    if differences:
        wanted, found = (" and ".join(side) for side in zip(*differences, strict=True))
        raise InputError(
            f"The profile is for {wanted}, but the device has {found}. Nothing was changed. "
            "Fit a profile on a recording from this device."
        )
    if status.health and status.has_envelopes != envelopes.suit(profile):
        kinds = ("raw EMG", "envelopes")
        raise InputError(
            f"The profile's filters are for {kinds[not status.has_envelopes]}, but the device is "
            f"set to {kinds[status.has_envelopes]}. Nothing was changed. Fit a profile on a "
            f"recording from this device, or change {option('signal')} with `myomix configure`."
        )
