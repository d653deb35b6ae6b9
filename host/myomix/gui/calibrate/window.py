"""The calibration window's pages: the cue, the contact check, and the verdicts."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Literal

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QCloseEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import (
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QProgressBar,
    QStackedLayout,
    QVBoxLayout,
    QWidget,
)

from myomix.calibration.gestures.misfires import percent
from myomix.gui import style
from myomix.gui.calibrate.hand_picture import Picture
from myomix.gui.calibrate.views import ACTIVE, Contacts, Countdown, Diagram, Gauges
from myomix.live.guided.guide import STAGE_TITLES, ContactReport, Gauge, Prompt, clock
from myomix.live.guided.result import CalibrationOutcome
from myomix.profile import Scores
from myomix.protocol import Protocol
from myomix.recording import REST

Action = Literal["go", "again", "redo", "pause", "stop"]
Pictures = Mapping[str, Picture]  # by the name of the movement, and of rest

_KEYS: Mapping[Action, Sequence[str]] = {
    "redo": ("R",),
    "pause": ("Space",),
    "again": ("C",),
    "stop": ("Esc", "Q"),
    "go": ("Return", "Enter", "Space"),
}
_VERDICTS = {"resolved": style.GOOD, "ambiguous": style.DOUBTFUL, "unresolved": style.BAD}
_MOST_IN_A_GALLERY = 18
_MOST_IN_LARGE_TYPE = 8  # outputs
_PROGRESS = f"""
QProgressBar {{ background: {style.GRID}; border: none; border-radius: 3px; }}
QProgressBar::chunk {{ background: {style.TRACE}; border-radius: 3px; }}
"""


class CalibrationWindow(QWidget):
    """The window. `act` gets what the wearer presses, and `call` runs a function in its thread."""

    call = Signal(object)

    def __init__(self, protocol: Protocol, act: Callable[[Action], None]) -> None:
        super().__init__()
        self._protocol, self._act = protocol, act
        self.pictures: Pictures = {}
        self._prompt = Prompt("contact", 1)
        self.setWindowTitle("myomix calibrate")
        self.setStyleSheet(style.SHEET + _PROGRESS)
        self.resize(1040, 680)
        self.call.connect(self._call, Qt.ConnectionType.QueuedConnection)

        self._stage, self._to_go = self._text(18, "Getting ready"), self._text(14, "", style.DIM)
        self._progress = QProgressBar(maximum=1000, textVisible=False)
        self._progress.setFixedHeight(6)
        self._news = self._text(14, wraps=True)
        self._pages = QStackedLayout()
        self._cue_page = self._build_cue_page()
        self._pages.addWidget(self._cue_page)
        top, bottom = QHBoxLayout(), QHBoxLayout()
        top.addWidget(self._stage, 1)
        top.addWidget(self._to_go)
        bottom.addWidget(self._news, 1)
        self._buttons = {action: style.button("", "") for action in _KEYS}
        self._keys: dict[Action, list[QShortcut]] = {}
        for action, button in self._buttons.items():
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            button.clicked.connect(lambda *_, action=action: act(action))
            self._keys[action] = [QShortcut(QKeySequence(key), self) for key in _KEYS[action]]
            for key in self._keys[action]:
                key.setAutoRepeat(False)
                key.activated.connect(button.click)
            bottom.addWidget(button)
        self._buttons["go"].setObjectName("main")
        whole = QVBoxLayout(self)
        whole.setContentsMargins(20, 14, 20, 14)
        whole.setSpacing(12)
        whole.addLayout(top)
        whole.addWidget(self._progress)
        whole.addLayout(self._pages, 1)
        whole.addLayout(bottom)
        self._offer({"stop": "Stop"})

    def closeEvent(self, event: QCloseEvent) -> None:
        self._act("stop")
        event.accept()

    def show_prompt(self, prompt: Prompt) -> None:
        """Show a prompt, which is painted by the time this returns."""
        self._prompt = prompt
        self._stage.setText(STAGE_TITLES[prompt.stage])
        style.show(self._title, prompt.title, ACTIVE if prompt.movement else style.TRACE)
        self._instruction.setText(prompt.instruction)
        picture = self.pictures.get(prompt.title)
        self._diagram.set(picture, "" if picture else prompt.title)
        if prompt.upcoming:
            name = prompt.upcoming.name
            self._preview.set(self.pictures.get(name), f"Next: {name}")
        else:
            self._preview.set(None)
        running: dict[Action, str] = {"redo": "Redo", "pause": "Pause"}
        self._offer({**({} if prompt.stage == "contact" else running), "stop": "Stop"})
        self._pages.setCurrentWidget(self._cue_page)
        self._count_down(prompt.length_s)
        self.repaint()

    def show_effort(self, left_s: float, gauges: Sequence[Gauge]) -> None:
        self._count_down(left_s)
        self._gauges.set(gauges)

    def show_news(self, message: str) -> None:
        style.show(self._news, message, style.DOUBTFUL)

    def show_contact(self, report: ContactReport) -> None:
        page = self._new_page()
        contacts, gallery = Contacts(), QGridLayout()
        contacts.set(report)
        page.addWidget(contacts)
        colour = style.DOUBTFUL if report.poor else style.GOOD
        page.addWidget(self._text(14, "\n".join(report.lines()), colour, wraps=True))
        page.addWidget(self._text(16, self._protocol.setup, wraps=True))
        shown = self._protocol.movement[:_MOST_IN_A_GALLERY]
        columns = math.ceil(len(shown) / (1 if len(shown) <= 4 else 2 if len(shown) <= 12 else 3))
        for index, movement in enumerate(shown):
            diagram = Diagram()
            diagram.set(self.pictures.get(movement.name), movement.label)
            gallery.addWidget(diagram, *divmod(index, columns))
        page.addLayout(gallery, 1)
        self._offer({"again": "Check again", "stop": "Stop", "go": "Begin"})

    def show_pause(self) -> None:
        self._show_still("paused", "The movement that was cut short will be done again.")
        self._offer({"stop": "Stop", "go": "Go on"})

    def show_fitting(self) -> None:
        self._stage.setText("Fitting and checking")
        self._to_go.setText("")
        self._progress.setValue(self._progress.maximum())
        self._show_still("done", "Leave the band on. The fit takes a moment.")
        self._offer({"stop": "Stop"})

    def show_result(self, result: CalibrationOutcome) -> None:
        self._stage.setText("Verdicts, from the check that the fit never saw")
        page, table = self._new_page(), QGridLayout()
        table.setHorizontalSpacing(36)
        of_muscles = self._protocol.outputs == "muscles"
        heard = [] if of_muscles else ["played right", "notes a movement"]
        header = ["output", *heard, "level r", "best channel", "chance", "verdict"]
        for column, name in enumerate(header):
            table.addWidget(self._text(14, name, style.DIM), 0, column)
        size = 18 if len(result.checked) <= _MOST_IN_LARGE_TYPE else 13
        for row, output in enumerate(result.checked, 1):
            scores = output.scores
            for column, text in enumerate([output.name, *(_figures(scores) if scores else ())]):
                table.addWidget(self._text(size, text), row, column)
            rival = scores.rival if scores and output.verdict == "ambiguous" else None
            verdict = f"{output.verdict} (like {rival})" if rival else output.verdict
            colour = _VERDICTS[output.verdict]
            table.addWidget(self._text(size, verdict, colour), row, len(header) - 1)
        table.setColumnStretch(len(header) - 1, 1)
        page.addLayout(table)
        page.addSpacing(16)
        ignored = result.played.ignored_remark(result.checked) if result.played else None
        for line in filter(None, [ignored, result.conclusion]):
            page.addWidget(self._text(16, line, wraps=True))
        for scores in filter(None, (output.scores for output in result.checked)):
            if advice := (scores.muscle or scores).advice:
                page.addWidget(self._text(13, advice, style.DIM, wraps=True))
        page.addStretch()
        self.show_news("")
        self._offer({"go": "Close"})

    def show_failure(self, message: str) -> None:
        self._stage.setText("The calibration did not finish")
        self._to_go.setText("")
        page = self._new_page()
        page.addWidget(self._text(18, message, style.BAD, wraps=True))
        page.addStretch()
        self.show_news("")
        self._offer({"go": "Close"})

    def _call(self, function: Callable[[], None]) -> None:
        function()

    def _text(
        self, pixels: int, text: str = "", colour: str = style.TEXT, *, wraps: bool = False
    ) -> QLabel:
        label = style.label(text, colour, wraps=wraps)
        label.setFont(style.font(self, pixels, bold=pixels > 30))
        return label

    def _build_cue_page(self) -> QWidget:
        self._diagram, self._preview = Diagram(), Diagram(opacity=0.55)
        self._countdown = Countdown()
        self._gauges = Gauges(max(1, sum(each.kind == "force" for each in self._protocol.sensor)))
        self._title, self._instruction = self._text(36, wraps=True), self._text(19, wraps=True)
        self._instruction.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._instruction.setMinimumHeight(76)  # so that what is below it stays still
        timing, side = QHBoxLayout(), QVBoxLayout()
        timing.addWidget(self._countdown, 1)
        timing.addWidget(self._preview, 1)
        side.setSpacing(12)
        side.addWidget(self._title)
        side.addWidget(self._instruction)
        side.addLayout(timing, 1)
        side.addWidget(self._gauges)
        page = QWidget()
        columns = QHBoxLayout(page)
        columns.setContentsMargins(0, 0, 0, 0)
        columns.setSpacing(24)
        columns.addWidget(self._diagram, 11)
        columns.addLayout(side, 9)
        return page

    def _new_page(self) -> QVBoxLayout:
        page = QWidget()
        layout = QVBoxLayout(page)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(10)
        self._pages.setCurrentIndex(self._pages.addWidget(page))
        return layout

    def _show_still(self, title: str, instruction: str) -> None:
        style.show(self._title, title, style.TEXT)
        self._instruction.setText(instruction)
        self._diagram.set(self.pictures.get(REST))
        self._preview.set(None)
        self._gauges.set([])
        self._countdown.set(0, 1, style.TRACE)
        self._pages.setCurrentWidget(self._cue_page)

    def _count_down(self, left_s: float) -> None:
        prompt = self._prompt
        self._countdown.set(left_s, prompt.length_s, ACTIVE if prompt.movement else style.TRACE)
        to_go_s = prompt.to_go_s(left_s)
        self._to_go.setText(f"{clock(to_go_s)} to go")
        self._progress.setValue(round(self._progress.maximum() * (1 - to_go_s / prompt.total_s)))

    def _offer(self, actions: Mapping[Action, str]) -> None:
        for action, button in self._buttons.items():
            key = _KEYS[action][0].replace("Return", "Enter")
            button.setText(f"{actions.get(action)}  ({key})")
            button.setVisible(action in actions)
            for shortcut in self._keys[action]:
                shortcut.setEnabled(action in actions)


def _figures(scores: Scores) -> list[str]:
    figures = [f"{r:.2f}" for r in (scores.level_r, scores.channel_r, scores.chance_r)]
    if scores.notes_per_movement is None:
        return figures
    return [percent(scores.played_right), f"{scores.notes_per_movement:.2f}", *figures]
