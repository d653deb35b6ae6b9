"""One device's chunks on one time line, however often its link is lost."""

import os
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace

import numpy as np

from myomix._base.files import StrPath
from myomix._base.names import name_key
from myomix.core.failures import FailedChannel, explain_failures, name_channels
from myomix.core.midi import with_map
from myomix.core.report import EVENT, Report
from myomix.device import Chunk, Device, Stream
from myomix.device.health import BATTERY_LOW
from myomix.errors import DeviceError
from myomix.live.fit_watch import can_watch
from myomix.midi_map import MidiMap
from myomix.profile import Profile

_RETRY_S = 0.25
_RECOVERED_S = 2  # A device that starts afresh needs over a second to find a failure again.
_SLOWEST = 1.02  # times its stated period, that a device takes for a sample
_CLOCK_DOUBT_S, _CLOCK_DRIFT = 0.2, 0.001  # of a gap that the computer times


@dataclass(frozen=True)
class Interruption:
    """A point past which no note may sound on. What follows is played with `profile`."""

    profile: Profile


class _OtherOutputsError(DeviceError):
    """The new profile has other outputs, and a take's columns and streams cannot change."""


class Feed(AbstractContextManager["Feed"]):
    """A device's chunks, until a replay ends, `duration_s` is up, or `stop`. It connects at once.

    `watched` asks for raw samples too, if they could show that the profile no longer fits.

    Attributes:
        profile: what the device plays, with `midi_map` in place of its own if that is given.
        samples: how many have passed, those during a lost link included.
        news: what the user should be told, for another thread to take.
    """

    def __init__(
        self,
        port: str | None,
        *,
        midi_map: StrPath | None = None,
        raw: bool = False,
        watched: bool = False,
        duration_s: float | None = None,
    ) -> None:
        self._has_raw = raw
        self._midi = None if midi_map is None else MidiMap.load(midi_map)
        self.device = Device(port)
        self._port = port and self.device.port  # After a loss, `lsl:` alone could be another.
        try:
            self.status = self.device.status()
            self.profile = with_map(self.device.active_profile(), midi_map)
        except BaseException:
            self.device.close()
            raise
        self._has_raw |= watched and can_watch(self.profile)
        self._limit = np.inf if duration_s is None else max(round(duration_s * self.profile.fs), 1)
        self._stopping = threading.Event()
        self._stream: Stream | None = None
        self._device_lead: int | None = None  # its number of a sample, less ours
        self._held: set[int] = set()
        self._next_raw = self._reported = 0
        self._heard_at = time.monotonic()
        self.news: deque[str] = deque()
        self._was_battery_low = False
        self._told: dict[FailedChannel, bool] = {}  # and whether its recovery has been told too
        self._failed_at: dict[int, int] = {}  # the last sample at which a channel was out
        self.is_connected = True
        self.samples = self.lost_packets = self.reconnections = 0

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def failed_channels(self) -> list[FailedChannel]:
        """The channels that have failed at any time so far."""
        return list(self._told)

    def stop(self) -> None:
        """End the feed after the chunks that are on their way. Safe in any thread."""
        self._stopping.set()
        if stream := self._stream:
            stream.stop()

    def close(self) -> None:
        """End the feed and free the port, without waiting for the device."""
        self._stopping.set()
        self.device.close()

    def __iter__(self) -> Iterator[Chunk | Interruption]:
        while not self._stopping.is_set():
            try:
                yield from self._follow_stream()
                return
            except _OtherOutputsError:
                raise
            except DeviceError as error:
                if self._stopping.is_set():
                    return
                self.is_connected = False
                self.news.append(f"{error} Waiting for it; Ctrl-C ends the take.")
                yield Interruption(self.profile)
                self._reconnect(error)
                yield Interruption(self.profile)

    def _follow_stream(self) -> Iterator[Chunk | Interruption]:
        with self.device.stream(raw=self._has_raw) as self._stream:
            origin, is_estimated = self._place(self._stream)
            if self._stopping.is_set():
                self._stream.stop()
            for chunk in self._stream:
                if chunk.profile_changed:
                    yield from self._change_profile()
                chunk = self._shifted(chunk, origin) if origin else chunk
                if is_estimated and chunk.gap:
                    chunk, is_estimated = replace(chunk, is_gap_estimated=True), False
                self._count(chunk)
                if self.samples < self._limit:
                    self._track_notes(chunk.report)
                    yield chunk
                    continue
                yield self._cut(chunk, int(self._limit))
                # Either of the two can be ahead.
                if self._reported >= self._limit and self._next_raw >= self._limit * self._has_raw:
                    return

    def _place(self, stream: Stream) -> tuple[int, bool]:
        """Find the sample at which a new stream begins, and whether that is only an estimate."""
        now, fs = time.monotonic(), self.profile.fs
        waited_s, self._heard_at = now - self._heard_at, now
        if self._device_lead is None:
            self._device_lead = stream.origin
            return 0, False
        timed, counted = self.samples + round(waited_s * fs), stream.origin - self._device_lead
        doubt = fs * (_CLOCK_DOUBT_S + _CLOCK_DRIFT * waited_s)
        # A restart sets the count back by all that it had reached, which must be more than that.
        can_tell = self._device_lead + self.samples > 2 * doubt
        is_counted = can_tell and counted >= self.samples and abs(counted - timed) < doubt
        self.samples = counted if is_counted else timed
        self._device_lead = stream.origin - self.samples
        if not is_counted:
            self.news.append("Its count of samples was lost, so the gap's length is an estimate.")
        return self.samples, not is_counted

    def _change_profile(self) -> Iterator[Interruption]:
        yield Interruption(self.profile)  # First, because fetching the new one can take long.
        self._adopt(self.device.active_profile())
        self.news.append(f"The device on {self.device.port} plays a new profile.")
        yield Interruption(self.profile)

    def _adopt(self, new: Profile) -> None:
        old = self.profile
        if not same_outputs(new, old) or (new.fs, len(new.channels)) != (old.fs, len(old.channels)):
            raise _OtherOutputsError(
                f"The device on {self.device.port} now has other outputs, channels or another "
                "rate, so the take ended there. Start playing again."
            )
        self.profile = new.model_copy(update={"midi": self._midi}) if self._midi else new

    def _reconnect(self, loss: DeviceError) -> None:
        self.device.close()
        while not self._stopping.wait(_RETRY_S):
            missed = round((time.monotonic() - self._heard_at) * self.profile.fs)
            if self.samples + missed >= self._limit:
                raise loss
            if self._port and _is_someone_s_terminal(self._port):
                continue
            try:
                self.device = Device(self._port)
                profile = self.device.active_profile()
            except DeviceError:
                self.device.close()
                continue
            self._adopt(profile)
            self.is_connected = True
            self.reconnections += 1
            self.news.append(f"The device on {self.device.port} is back.")
            return

    def _shifted(self, chunk: Chunk, origin: int) -> Chunk:
        events, rows = chunk.report.events.copy(), chunk.report.rows.copy()
        events["sample"] += origin
        rows["sample"] += origin
        first = origin + chunk.first_sample
        gap = first - self._next_raw if self._has_raw else 0
        return replace(chunk, report=Report(events, rows), first_sample=first, gap=gap)

    def _count(self, chunk: Chunk) -> None:
        self.status = chunk.status
        if self.status.battery_low and not self._was_battery_low:
            self.news.append(f"Warning: {self.device.port}: {BATTERY_LOW}")
        self._was_battery_low = self.status.battery_low
        self._tell_failures()
        self.lost_packets += chunk.lost_packets
        self._next_raw = chunk.first_sample + len(chunk.raw)
        for part in (chunk.report.events, chunk.report.rows):
            if len(part):
                self._reported = max(self._reported, int(part["sample"][-1]))
        raw_end = self._next_raw if self._has_raw else 0
        gained = max(self._reported + 1, raw_end, self.samples) - self.samples
        self.samples += gained
        # A chunk may come late but never early, so the promptest show when samples are taken.
        due_at = self._heard_at + _SLOWEST * gained / self.profile.fs
        self._heard_at = min(time.monotonic(), due_at)

    def _tell_failures(self) -> None:
        """Tell of each failure and its end once, since a loose electrode may come and go."""
        failed, names, port = self.status.failed_channels, self.profile.channels, self.device.port
        if new := [each for each in failed if each not in self._told]:
            self.news.append(f"Warning: {port}: {explain_failures(new, names)}")
            self._told |= dict.fromkeys(new, False)
        self._failed_at |= {each.channel: self.samples for each in failed}
        since = self.samples - _RECOVERED_S * self.profile.fs
        out = {channel for channel, sample in self._failed_at.items() if sample > since}
        over = [each for each, done in self._told.items() if not (done or each.channel in out)]
        if back := list({each.channel: each for each in over}.values()):
            self.news.append(f"{port}: Back in use: {name_channels(back, names)}.")
            self._told |= dict.fromkeys(over, True)

    def _track_notes(self, report: Report) -> None:
        for _, _, output, velocity in report.events.tolist():
            (self._held.add if velocity else self._held.discard)(output)

    def _cut(self, chunk: Chunk, end: int) -> Chunk:
        """Keep what precedes sample `end`, and once all of that has come, end the held notes."""
        events, rows = chunk.report.events, chunk.report.rows
        events = events[events["sample"] < end]
        self._track_notes(Report(events))
        ending = sorted(self._held) if self._reported >= end else []
        self._held.difference_update(ending)
        offs = np.array([(end - 1, 0, output, 0) for output in ending], EVENT)
        first = min(chunk.first_sample, end)
        self.samples = end
        return replace(
            chunk,
            report=Report(np.concatenate([events, offs]), rows[rows["sample"] < end]),
            raw=chunk.raw[: end - first],
            aux=chunk.aux[: end - first],
            first_sample=first,
            gap=max(chunk.gap - (chunk.first_sample - first), 0),
        )


def same_outputs(first: Profile, second: Profile) -> bool:
    return [*map(name_key, first.names)] == [*map(name_key, second.names)]


def _is_someone_s_terminal(port: str) -> bool:
    """Tell whether a virtual device's name has since passed to someone's terminal window."""
    if sys.platform != "win32" and os.path.realpath(port).startswith(("/dev/pts/", "/dev/ttys")):
        import termios

        with suppress(OSError, termios.error):
            descriptor = os.open(port, os.O_RDONLY | os.O_NOCTTY | os.O_NONBLOCK)
            try:
                return bool(termios.tcgetattr(descriptor)[1] & termios.OPOST)
            finally:
                os.close(descriptor)
    return False
