"""The playing loop behind the window. Nothing here ever waits for drawing."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from myomix._base.files import StrPath
from myomix.core.midi import with_map
from myomix.device import Device, Status
from myomix.errors import DeviceError
from myomix.gui.monitor.history import History, Snapshot
from myomix.outputs.midi.port import MidiDestination, MidiPort, PortSink
from myomix.playing.feed import Feed, same_outputs
from myomix.playing.player import PlayedDevice, Player
from myomix.profile import Profile


@dataclass(frozen=True)
class State:
    """A session at one moment.

    Attributes:
        run: counts the streams. One lasts through lost links, until a replay ends or it fails.
        midi: where notes go, in words.
        profile: what the device holds.
        is_busy, task_failure: of the latest push or restart.
    """

    run: int
    port: str
    midi: str
    status: Status
    profile: Profile
    samples: int
    lost_packets: int
    reconnections: int
    is_connected: bool
    has_ended: bool
    failure: BaseException | None
    is_busy: bool
    task_failure: BaseException | None


class MonitorSource(Protocol):
    """All that the window knows of a device. No call waits for the device."""

    def state(self) -> State: ...

    def since(self, sample: int) -> Snapshot:
        """Copy the history from `sample` on, of the run that `state` last described."""

    def push(self, profile: Profile) -> None: ...

    def restart(self) -> None:
        """Stream again, from the start if it is a replay."""


class _MappedSink(PortSink):
    """A sink that applies a MIDI map itself, because the feed's profile is what gets saved."""

    def __init__(self, port: MidiDestination, profile: Profile, midi_map: StrPath) -> None:
        mapped = with_map(profile, midi_map)
        super().__init__(port, mapped)
        self._midi = mapped.midi

    def interrupt(self, profile: Profile) -> None:
        super().interrupt(profile.model_copy(update={"midi": self._midi}))


class _Streaming(NamedTuple):
    number: int
    feed: Feed
    history: History
    player: Player
    outcome: Future[None]


class MonitorSession(AbstractContextManager["MonitorSession"]):
    """A `MonitorSource` that connects and plays at once. Raises a MyomixError if it cannot."""

    def __init__(
        self,
        port: str | None,
        *,
        midi: MidiDestination | None = None,
        midi_map: StrPath | None = None,
    ) -> None:
        self._port, self._midi, self._midi_map = port, midi, midi_map
        self._playing, self._tasks = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._task: Future[None] | None = None
        self._pushed: tuple[Profile, Profile] | None = None  # the feed's, and what replaces it
        self._run = self._described = self._start(0)

    def __exit__(self, *_: object) -> None:
        """Finish a push that is under way, end all notes and free the port."""
        self._tasks.shutdown()
        self._run.player.stop()
        self._playing.shutdown()

    def state(self) -> State:
        task = self._task
        is_busy = task is not None and not task.done()
        run = self._described = self._run
        feed, has_ended = run.feed, run.outcome.done()
        return State(
            run=run.number,
            port=feed.device.port,
            midi=_describe(self._midi),
            status=feed.status,
            profile=self._held(feed),
            samples=feed.samples,
            lost_packets=feed.lost_packets,
            reconnections=feed.reconnections,
            is_connected=feed.is_connected,
            has_ended=has_ended,
            failure=run.outcome.exception() if has_ended else None,
            is_busy=is_busy,
            task_failure=task.exception() if task and not is_busy else None,
        )

    def since(self, sample: int) -> Snapshot:
        return self._described.history.since(sample)

    def push(self, profile: Profile) -> None:
        self._task = self._tasks.submit(self._push, profile)

    def restart(self) -> None:
        self._task = self._tasks.submit(self._restart)

    def _held(self, feed: Feed) -> Profile:
        """Give the device's profile. A feed learns of a push later, and never if it has ended."""
        pushed = self._pushed
        return pushed[1] if pushed and pushed[0] is feed.profile else feed.profile

    def _start(self, number: int) -> _Streaming:
        feed = Feed(self._port, raw=True)
        try:
            arm, history = PlayedDevice("arm1", feed), History(feed.status)
            arm.recorders.append(history.add)
            if self._midi is not None and self._midi_map is not None:
                arm.live.append(_MappedSink(self._midi, feed.profile, self._midi_map))
            elif self._midi is not None:
                arm.live.append(PortSink(self._midi, feed.profile))
        except BaseException:
            feed.close()
            raise
        player = Player([arm])
        return _Streaming(number, feed, history, player, self._playing.submit(player.run))

    def _restart(self) -> None:
        self._run.player.stop()
        wait([self._run.outcome])
        self._run = self._start(self._run.number + 1)

    def _push(self, profile: Profile) -> None:
        feed = self._run.feed
        replaced = feed.profile
        if self._run.outcome.done():  # The player has freed the port.
            with Device(self._port) as device:
                if device.active_profile() != self._held(feed):
                    raise DeviceError("The device holds another profile by now. Start again.")
                device.push(profile)
        elif feed.is_connected:
            feed.device.push(profile)
        else:
            raise DeviceError("The link is lost. Save again once the device is back.")
        if same_outputs(profile, replaced):
            self._pushed = replaced, profile


@contextmanager
def open_session(
    port: str | None, midi_port: str | None, midi_map: str | None
) -> Iterator[MonitorSession]:
    """Open a session and its MIDI port. A map alone asks for the default port."""
    with ExitStack() as stack:
        has_midi = midi_port is not None or midi_map is not None
        midi = stack.enter_context(MidiPort(midi_port)) if has_midi else None
        yield stack.enter_context(MonitorSession(port, midi=midi, midi_map=midi_map))


def _describe(midi: MidiDestination | None) -> str:
    if not isinstance(midi, MidiPort):
        return ""
    return f"MIDI to {'the virtual port ' if midi.is_virtual else ''}{midi.name!r}"
