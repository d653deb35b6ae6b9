"""The main program. native/shell.h says what runs beside it."""

import machine
import micropython

from . import _native, hardware, watchdog
from .user_script import UserScript

_state = None


def run():
    """Play until Ctrl-C."""
    global _state
    script = UserScript()
    try:
        _state = _native.start(hardware)
        script.compile(was_hung=hardware.WAS_HUNG, was_button_held=_native.was_button_held())
        watchdog.tighten(_native.WATCHDOG_MS)
        _native.serve()
        script.start()
        _play(script)
    except KeyboardInterrupt:
        pass
    finally:
        micropython.kbd_intr(-1)  # A second Ctrl-C must not cut the rest short.
        try:
            for _ in range(1):  # One that has already come is raised at a branch.
                pass
        except KeyboardInterrupt:
            pass
        _stop()
    while _state is not None and script.deliver():  # the releases
        pass
    print("\nmyomix has stopped. Ctrl-D starts it again.")
    if script.fault:
        print(script.fault, end="")


def _play(script):
    serve, deliver, idle = _native.serve, script.deliver, machine.idle
    while True:
        if not (serve() | deliver()):
            idle()


def _stop():
    try:
        if _state is not None:
            _native.stop()
            while _native.serve():  # the end of any stream
                pass
    finally:
        watchdog.relax()
        micropython.kbd_intr(3)
