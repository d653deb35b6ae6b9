"""The guided calibration in a window. The session runs in a thread of its own."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication

from myomix.errors import MyomixError
from myomix.gui.calibrate import hand_picture
from myomix.gui.calibrate.hand_picture import Picture
from myomix.gui.calibrate.window import Action, CalibrationWindow
from myomix.live.guided.guide import Answer, ContactReport, Gauge, Guide, Prompt
from myomix.live.guided.result import CalibrationOutcome
from myomix.protocol import Protocol
from myomix.protocol.movement import Pose
from myomix.recording import REST

_POLL_S = 0.05
_NEWS_PROMPTS = 4  # for which a message stays up


def pictures_of(protocol: Protocol) -> dict[str, Picture]:
    """Draw rest and each movement, by name. One with no pose has no picture."""
    pictures, before = {REST: hand_picture.draw(Pose())}, None
    for movement in protocol.movement:
        if movement.pose:
            start = before if movement.follows else None
            pictures[movement.name] = hand_picture.draw(movement.pose, start)
        before = movement.pose
    return pictures


class WindowGuide(Guide):
    """The window as a guide. With `asks` false it waits only in a pause, and closes at the end."""

    def __init__(
        self,
        application: QApplication,
        protocol: Protocol,
        *,
        asks: bool,
        echo: Callable[[str], None],
    ) -> None:
        super().__init__()
        self._application, self._protocol = application, protocol
        self._asks, self._echo = asks, echo
        self._answers: SimpleQueue[Answer] = SimpleQueue()
        self._news: list[tuple[int, str]] = []
        self._prompts = 0
        self._is_drawing = False
        self.window = CalibrationWindow(protocol, self._act)

    def run(self, work: Callable[[], CalibrationOutcome | None]) -> CalibrationOutcome | None:
        self._application.setQuitOnLastWindowClosed(False)  # The files must be closed first.
        self.window.show()
        with ThreadPoolExecutor(1, "myomix-session") as pool:
            outcome = pool.submit(self._work, work)
            # The timer also lets Python handle Ctrl-C.
            timer = QTimer(interval=round(1000 * _POLL_S))
            timer.timeout.connect(lambda: outcome.done() and self._application.exit())
            timer.start()
            try:
                self._application.exec()
            finally:
                timer.stop()
                self.send("stop")
        self.window.close()
        return outcome.result()

    def show(self, prompt: Prompt) -> None:
        self._prompts += 1
        self._news = [news for news in self._news if self._prompts - news[0] <= _NEWS_PROMPTS]
        self._show_news()
        painted = threading.Event()
        self.window.call.emit(partial(self.window.show_prompt, prompt))
        self.window.call.emit(painted.set)
        while not (painted.wait(_POLL_S) or self.is_stopped):
            pass

    def update(self, left_s: float, gauges: Sequence[Gauge]) -> None:
        def draw() -> None:
            self._is_drawing = False
            self.window.show_effort(left_s, gauges)

        if not self._is_drawing:  # A slow screen skips readings, and does not fall behind.
            self._is_drawing = True
            self.window.call.emit(draw)

    def tell(self, message: str) -> None:
        self._echo(message)
        self._news.append((self._prompts, message))
        self._show_news()

    def confirm(self, report: ContactReport) -> Answer:
        if self._asks:
            self._echo("\n".join(report.lines()))
            return self._ask(partial(self.window.show_contact, report))
        self.tell("\n".join(report.lines()))
        return "go"

    def pause(self) -> Answer:
        return self._ask(self.window.show_pause)

    def fitting(self) -> None:
        self.window.call.emit(self.window.show_fitting)

    def _work(self, work: Callable[[], CalibrationOutcome | None]) -> CalibrationOutcome | None:
        self.window.pictures = pictures_of(self._protocol)
        try:
            result = work()
        except MyomixError as error:
            if self._asks:
                self._ask(partial(self.window.show_failure, str(error)))
            raise
        if self._asks and result:
            self._ask(partial(self.window.show_result, result))
        return result

    def _act(self, action: Action) -> None:
        if action == "go" or action == "again":
            self._answers.put(action)
        else:
            self.send(action)

    def _ask(self, question: Callable[[], None]) -> Answer:
        self._answers = SimpleQueue()  # A second click on the last question answers nothing.
        if not self.is_stopped:
            self.window.call.emit(question)
        while not self.is_stopped:
            with suppress(Empty):
                return self._answers.get(timeout=_POLL_S)
        return "stop"

    def _show_news(self) -> None:
        text = "\n".join(message for _, message in self._news[-2:])
        self.window.call.emit(partial(self.window.show_news, text))
