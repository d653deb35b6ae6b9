"""The guided calibration in a terminal, or as plain lines where there is none."""

import math
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from myomix.cli.console import printable, say
from myomix.cli.keys import END_OF_INPUT, key_presses
from myomix.live.guided.guide import (
    STAGE_TITLES,
    Answer,
    Command,
    ContactReport,
    Gauge,
    Guide,
    Prompt,
    clock,
)
from myomix.live.guided.result import CalibrationOutcome
from myomix.protocol import Protocol

_COMMANDS: Mapping[str, Command] = {
    "r": "redo",
    " ": "pause",
    "p": "pause",
    "q": "stop",
    END_OF_INPUT: "stop",
}
_ANSWERS: Mapping[str, Answer] = {"\r": "go", "\n": "go", " ": "go", "q": "stop"}
_BAR_CELLS = 40
_NAME_CELLS = 12
_KEY_POLL_S = 0.03


class TerminalGuide(Guide):
    """The terminal as a guide. With `asks` false or no keyboard, it waits only in a pause."""

    def __init__(self, protocol: Protocol, *, asks: bool) -> None:
        super().__init__()
        self._protocol, self._asks = protocol, asks
        self._console = Console(stderr=True, highlight=False)
        self._is_drawn = sys.stderr.isatty() and not self._console.is_dumb_terminal
        self._cells = tuple("█·═" if printable("█·═", sys.stderr) == "█·═" else "#.=")
        self._live: Live | None = None
        self._prompt: Prompt | None = None
        self._gauges: Sequence[Gauge] = ()
        self._pressed: Callable[[], str] | None = None

    def run(self, work: Callable[[], CalibrationOutcome | None]) -> CalibrationOutcome | None:
        if self._protocol.setup:
            self.tell(self._protocol.setup)
        with key_presses() as self._pressed:
            try:
                return work()
            finally:
                self._clear()

    def command(self) -> Command | None:
        while self._pressed and (key := self._pressed().lower()):
            if key in _COMMANDS:
                self.send(_COMMANDS[key])
                break
        return super().command()

    def show(self, prompt: Prompt) -> None:
        is_new_stage = not self._prompt or self._prompt.stage != prompt.stage
        self._prompt = prompt
        if self._is_drawn:
            self.update(prompt.length_s, self._gauges)
            return
        if is_new_stage:
            self.tell(f"{STAGE_TITLES[prompt.stage]}:")
        upcoming = f" Next: {prompt.upcoming.name}." if prompt.upcoming else ""
        self.tell(f"  {prompt.title} for {prompt.length_s:g} s. {prompt.instruction}{upcoming}")

    def update(self, left_s: float, gauges: Sequence[Gauge]) -> None:
        self._gauges = gauges
        if not (self._is_drawn and self._prompt):
            return
        with suppress(OSError):  # A terminal that has gone must not cost the recording.
            if not self._live:
                self._live = Live(
                    console=self._console,
                    auto_refresh=False,
                    transient=True,
                    redirect_stdout=False,
                    redirect_stderr=False,
                )
                self._live.start()
            self._live.update(self._panel(self._prompt, left_s), refresh=True)

    def tell(self, message: str) -> None:
        self._clear()
        with suppress(OSError):
            say(message)

    def confirm(self, report: ContactReport) -> Answer:
        self.tell("\n".join(report.lines()))
        if not (self._asks and self._pressed):
            return "go"
        movements = (f"  {each.label}: {each.instruction}" for each in self._protocol.movement)
        self.tell("\n".join(["The movements:", *movements]))
        self.tell("Enter begins, C checks the contact again, and Q stops.")
        return self._answer({**_ANSWERS, "c": "again"})

    def pause(self) -> Answer:
        self.tell("Paused. Enter goes on, and Q stops.")
        return self._answer(_ANSWERS)

    def fitting(self) -> None:
        self.tell("Done. Leave the band on: fitting and checking take a moment.")

    def _answer(self, answers: Mapping[str, Answer]) -> Answer:
        while self._pressed and not self.is_stopped:
            key = self._pressed().lower()
            if key in answers or key == END_OF_INPUT:
                return answers.get(key, "stop")
            time.sleep(_KEY_POLL_S)
        return "stop"

    def _clear(self) -> None:
        live, self._live = self._live, None
        if live:
            with suppress(OSError):
                live.stop()

    def _panel(self, prompt: Prompt, left_s: float) -> Group:
        full, empty, _ = self._cells
        cells = math.ceil(_BAR_CELLS * left_s / prompt.length_s)
        countdown = (full * cells).ljust(_BAR_CELLS, empty)
        upcoming = f"Next: {prompt.upcoming.name}" if prompt.upcoming else ""
        running = "" if prompt.stage == "contact" else "R redo   Space pause   "
        keys = f"{running}Q stop" if self._pressed else ""
        return Group(
            _line(
                f"\n{STAGE_TITLES[prompt.stage]}, {clock(prompt.to_go_s(left_s))} to go\n", "dim"
            ),
            _line(
                f" {prompt.title.upper()} ",
                "bold black on yellow" if prompt.movement else "bold white on blue",
            ),
            _line(prompt.instruction + "\n"),
            _line(f"{'':{_NAME_CELLS}} {countdown} {left_s:3.1f} s", "cyan"),
            *map(self._gauge, self._gauges),
            _line(f"\n{upcoming}\n{keys}", "dim"),
        )

    def _gauge(self, gauge: Gauge) -> Text:
        full, empty, target = self._cells
        low, high = gauge.band or (0, 0)
        colour = {"": "cyan", "good": "green"}.get(gauge.advice, "yellow")
        line = _line(f"{gauge.name:{_NAME_CELLS}.{_NAME_CELLS}} ")
        for cell in range(_BAR_CELLS):
            level = (cell + 0.5) * gauge.top / _BAR_CELLS
            is_target = low <= level <= high
            if level <= gauge.value:
                line.append(full, colour)
            else:
                line.append(target if is_target else empty, "green" if is_target else "dim")
        return line.append(f" {max(gauge.value, 0):4.0%} {gauge.advice}", colour)


def _line(text: str, style: str = "") -> Text:
    return Text().append(printable(text, sys.stderr), style)
