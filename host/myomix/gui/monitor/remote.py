"""A session in a process of its own.

Threads alone lose no sample, but they share one interpreter with the drawing, which can make notes
late. And if the window crashes, this process is left to end the notes.
"""

import multiprocessing
import signal
import warnings
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from typing import Any, cast

from myomix.errors import DeviceError, MyomixError, flags, uses_flags, warn
from myomix.gui.monitor.history import Snapshot
from myomix.gui.monitor.session import MonitorSource, State
from myomix.profile import Profile

Opener = Callable[[], AbstractContextManager[MonitorSource]]

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


class Remote(AbstractContextManager["Remote"]):
    """A `MonitorSource` for one thread. `opener` is pickled, and its errors come back."""

    def __init__(self, opener: Opener) -> None:
        context = multiprocessing.get_context("spawn")  # Qt does not survive a fork.
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(opener, far_end, uses_flags()))
        self._process.start()
        far_end.close()
        try:
            self.call("state")
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_: object) -> None:
        self._pipe.close()
        self._process.join()

    def state(self) -> State:
        return cast(State, self.call("state"))

    def since(self, sample: int) -> Snapshot:
        return cast(Snapshot, self.call("since", sample))

    def push(self, profile: Profile) -> None:
        self.call("push", profile)

    def restart(self) -> None:
        self.call("restart")

    def call(self, method: str, *arguments: object) -> Any:
        try:
            self._pipe.send((method, arguments))
            result, warned = self._pipe.recv()
        except (EOFError, OSError) as error:
            raise DeviceError(
                "The process that reads the device has ended. Start the monitor again."
            ) from error
        for message in warned:
            warn(message)
        if isinstance(result, MyomixError):
            raise result
        return result


def _serve(opener: Opener, pipe: Any, has_flags: bool) -> None:
    """Answer calls until the window's end of the pipe closes, as it does on a signal too."""
    for name in _SIGNALS:
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    warned: deque[str] = deque()
    warnings.showwarning = lambda message, *_, **__: warned.append(str(message))

    def reply(result: object) -> None:
        pipe.send((result, [warned.popleft() for _ in range(len(warned))]))

    with flags(has_flags), suppress(EOFError, ConnectionError):
        try:
            with opener() as source:
                while True:
                    method, arguments = pipe.recv()
                    reply(getattr(source, method)(*arguments))
        except MyomixError as error:
            pipe.recv()
            reply(error)
