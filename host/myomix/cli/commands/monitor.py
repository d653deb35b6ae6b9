import os
from contextlib import ExitStack
from functools import partial
from typing import Annotated, NoReturn

from typer import Option

from myomix.cli import options
from myomix.cli.commands.fatigue import Derive, SpacingMm
from myomix.cli.console import say
from myomix.cli.stopping import on_interrupt
from myomix.errors import warn


def monitor(
    port: options.Port = None,
    midi_port: Annotated[
        str | None,
        Option(metavar="NAME", help="Also play to this MIDI port, or a virtual one of this name."),
    ] = None,
    midi_map: options.Map = None,
    fatigue: Annotated[
        bool, Option("--fatigue", help="Begin with median frequency and velocity in view.")
    ] = False,
    montage: options.Montage = None,
    spacing_mm: SpacingMm = None,
    derive: Derive = None,
) -> None:
    """Watch signals, contact, levels, notes and fatigue in a window; drag the thresholds."""
    from myomix.gui.application import start_qt

    application = start_qt(give_up)

    from myomix.gui.monitor.fatigue import ElectrodeSettings
    from myomix.gui.monitor.remote import Remote
    from myomix.gui.monitor.session import open_session
    from myomix.gui.monitor.window import MonitorWindow
    from myomix.montage import Montage

    electrodes = ElectrodeSettings(
        None if montage is None else Montage.load(montage), spacing_mm, derive
    )
    follows = fatigue or electrodes != ElectrodeSettings()
    with ExitStack() as signals, Remote(partial(open_session, port, midi_port, midi_map)) as source:
        if follows:
            electrodes.follower(source.state().status)  # Refuse before a window opens.
        window = MonitorWindow(source, electrodes if follows else None)
        signals.enter_context(on_interrupt(window.dismiss))
        window.show()
        watched = ", with ".join(filter(None, (window.state.port, window.state.midi)))
        say(f"Watching {watched}. Close the window or press Ctrl-C to end.")
        application.exec()
        for output, (on, off) in window.thresholds.changes.items():
            name = window.state.profile.names[output]
            warn(f"The device was not given the new thresholds of {name}: on {on:g}, off {off:g}.")
        if failure := source.state().failure:
            raise failure


def give_up(message: str) -> NoReturn:
    say(f"Error: {message}")
    os._exit(2)  # No exception can pass through Qt, which aborts as soon as this returns.
