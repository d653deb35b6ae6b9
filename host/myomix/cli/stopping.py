"""Ending a long command in good order."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

STOPPED_STATUS = 130  # as a shell reports Ctrl-C

_SIGNALS = ("SIGINT", "SIGTERM", "SIGBREAK")


@contextmanager
def on_interrupt(stop: Callable[[], None]) -> Iterator[None]:
    """Within the block, Ctrl-C, a request to terminate and closing the terminal call `stop`."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [getattr(signal, name) for name in _SIGNALS if is_main and hasattr(signal, name)]
    hang_up = getattr(signal, "SIGHUP", None)
    if is_main and hang_up and signal.getsignal(hang_up) == signal.SIG_DFL:  # Not under `nohup`.
        numbers.append(hang_up)
    before = {number: signal.signal(number, lambda *_: stop()) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
