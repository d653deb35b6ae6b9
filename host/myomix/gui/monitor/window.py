"""The monitor's window: the link's state, saving, and the beat to which all is drawn."""

import time

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import (
    QApplication,
    QComboBox,
    QFileDialog,
    QMessageBox,
    QSizePolicy,
    QSplitter,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from myomix.core.failures import explain_failures, name_channels
from myomix.errors import DeviceError, MyomixError, number_of
from myomix.gui import style
from myomix.gui.monitor.fatigue import ElectrodeSettings, FatiguePanel
from myomix.gui.monitor.panels import ChannelPanel, OutputPanel, SpectrumPanel
from myomix.gui.monitor.scope import Scope
from myomix.gui.monitor.session import MonitorSource
from myomix.gui.monitor.thresholds import Thresholds
from myomix.playing.feed import same_outputs

_FRAME_MS = 33
_SPECTRUM_FRAMES = 6
_SPANS_S = (1, 2, 5, 10)
_NOTICE_S = 6
_SIZE = (1400, 860)


class MonitorWindow(QWidget):
    """The monitor. `state` is the source's latest, and `electrodes` open the fatigue view."""

    def __init__(self, source: MonitorSource, electrodes: ElectrodeSettings | None = None) -> None:
        super().__init__()
        self._electrodes = electrodes or ElectrodeSettings()
        self._source, self.state = source, source.state()
        self._task: tuple[str, str] | None = None  # what to say if it succeeds, and if not
        self._notice = "", style.TEXT, 0.0
        self.frames, self._is_dismissed = 0, False
        self.thresholds = Thresholds(self.state.profile)
        self.link, self.losses, self.message = style.label(), style.label(), style.label(wraps=True)
        self.device = style.label(colour=style.DIM)
        self.device.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.again = style.button("Start again", "Stream from the device again")
        self.again.setObjectName("main")
        self.again.clicked.connect(self._restart)
        self.freeze = style.button("Freeze", "Hold the picture", checked=False, key="Space")
        self.shows_fatigue = style.button(
            "Fatigue", "Follow how the muscle tires", checked=electrodes is not None, key="T"
        )
        self.span = QComboBox()
        self.span.addItems([f"{seconds} s" for seconds in _SPANS_S])
        self.span.setCurrentIndex(_SPANS_S.index(5))
        self.span.setFocusPolicy(Qt.FocusPolicy.TabFocus)

        views = self.shows_fatigue, self.span, self.freeze
        top = style.row(self.link, self.again, self.device, self.losses, *views)
        top.setStretchFactor(self.device, 1)
        top.setSpacing(12)
        self._body = QSplitter()
        self._layout = QVBoxLayout(self)
        self._layout.addLayout(top)
        self._layout.addWidget(self._body, 1)
        self._layout.addWidget(self.message)
        self.setStyleSheet(style.SHEET)
        self.setWindowTitle("myomix monitor")
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        room = self.screen().availableSize()
        self.resize(min(_SIZE[0], room.width()), min(_SIZE[1], room.height() - 30))
        self._build()
        self._draw_frame()
        self.setFocus()
        self._timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()

    def _build(self) -> None:
        """Build the panels for a new run, when the device may have other channels and outputs."""
        profile, unit = self.state.profile, self.state.status.unit
        if not same_outputs(profile, self.thresholds.held):
            self.thresholds = Thresholds(profile)
        self.scope = Scope(self._source, profile)
        self.channels = ChannelPanel(self.scope, profile.channels, unit)
        self.spectrum = SpectrumPanel(self.scope, profile.channels, unit)
        self.outputs = OutputPanel(self.scope, self.thresholds)
        self.outputs.to_device.clicked.connect(self._save_to_device)
        self.outputs.to_file.clicked.connect(self._choose_file)
        self.freeze.setChecked(False)
        self.fatigue = FatiguePanel(self.scope, self.state.status, self._electrodes)
        self._follows_fatigue = False
        self._upper = QStackedWidget()
        self._upper.addWidget(self.outputs)
        self._upper.addWidget(self.fatigue)
        right = _split(Qt.Orientation.Vertical, {self._upper: 7, self.spectrum: 3})
        body = _split(Qt.Orientation.Horizontal, {self.channels: 11, right: 9})
        self._layout.replaceWidget(self._body, body)
        self._body.deleteLater()
        self._body = body

    def dismiss(self) -> None:
        """End the application once any save is done, and ask nothing. Safe in a signal handler."""
        self._is_dismissed = True

    def refresh(self) -> None:
        try:
            self._draw_frame()
        except DeviceError:  # The source is gone, as whoever asks it next will hear.
            self._task, self._is_dismissed = None, True
        if self._is_dismissed and not self._task:
            QApplication.exit()

    def _draw_frame(self) -> None:
        before, self.state = self.state, self._source.state()
        state, span_s = self.state, _SPANS_S[self.span.currentIndex()]
        self._finish_task()
        if state.run != before.run:
            self._build()
        self.thresholds.follow(state.profile)
        if not self.freeze.isChecked():
            self.scope.update(state.profile, state.status.failed_channels)
        self._show_state()
        self.channels.refresh(span_s)
        can_push = not self._task and (state.is_connected or state.has_ended)
        self.outputs.refresh(span_s, can_push=can_push)
        self._upper.setCurrentIndex(self.shows_fatigue.isChecked())
        self._follows_fatigue |= self.shows_fatigue.isChecked()
        if self._follows_fatigue:
            self.fatigue.refresh()
        if self.frames % _SPECTRUM_FRAMES == 0:
            self.spectrum.refresh(self.channels.traces.channel)
        self.frames += 1

    def _show_state(self) -> None:
        state, status = self.state, self.state.status
        link, colour, explanation = self._link_state()
        style.show(self.link, f"● {link}", colour)
        self.again.setVisible(state.has_ended)
        self.again.setEnabled(not self._task)
        facts = [
            f"{status.name} on {state.port}",
            f"{number_of(status.channels, 'channel')} at {status.fs:g} Hz",
            *([] if status.has_profile else ["no profile: each channel is an output"]),
            *([state.midi] if state.midi else []),
        ]
        self.device.setText("  ·  ".join(facts))
        faults = {"Overruns": status.overruns, "Reconnections": state.reconnections}
        counts = {"Lost packets": state.lost_packets} | {k: n for k, n in faults.items() if n}
        text = "  ·  ".join(f"{name}: {count}" for name, count in counts.items())
        style.show(self.losses, text, style.DOUBTFUL if any(counts.values()) else style.DIM)
        notice, notice_colour, until = self._notice
        if time.monotonic() < until:
            explanation, colour = notice, notice_colour
        style.show(self.message, explanation, colour)

    def _link_state(self) -> tuple[str, str, str]:
        state = self.state
        if state.failure:
            return "Stopped", style.BAD, str(state.failure)
        if state.has_ended:
            length_s = state.samples / state.status.fs
            return "Replay ended", style.DOUBTFUL, f"The replay ended after {length_s:.1f} s."
        if not state.is_connected:
            advice = "Waiting for the device. Check its cable and its power."
            return "Link lost, reconnecting", style.BAD, advice
        if self.freeze.isChecked():
            return "Frozen", style.TRACE, "The picture stands still, and the device plays on."
        if failed := state.status.failed_channels:
            names = state.profile.channels
            link = f"Playing without {name_channels(failed, names):.40}"
            return link, style.DOUBTFUL, explain_failures(failed, names)
        if fault := state.status.profile_fault:
            return "Live", style.DOUBTFUL, f"The stored profile is not in use: {fault}."
        return "Replaying" if state.status.is_replay else "Live", style.GOOD, ""

    def _tell(self, text: str, colour: str, seconds: float = _NOTICE_S) -> None:
        self._notice = text, colour, time.monotonic() + seconds

    def _tell_failure(self, text: str) -> None:
        self._tell(text, style.BAD, 5 * _NOTICE_S)

    def _restart(self) -> None:
        self._source.restart()
        self._task = "", "Not started"

    def _save_to_device(self) -> None:
        self.setFocus()  # A box that is being typed in gives up its number.
        self._tell("Saving…", style.TEXT)
        self._source.push(self.thresholds.profile(self.state.status))
        self._task = "Saved to the device.", "Saving failed"

    def _finish_task(self) -> None:
        if not self._task or self.state.is_busy:
            return
        (success, failure), self._task = self._task, None
        if error := self.state.task_failure:
            self._tell_failure(f"{failure}: {error}")
        else:
            self._tell(success, style.GOOD, _NOTICE_S if success else 0)

    def _choose_file(self) -> None:
        """Open a dialog for the profile's file. It asks before a file is replaced."""
        self.setFocus()
        dialog = QFileDialog(self, "Save the profile", filter="Profiles (*.json)")
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix("json")
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.fileSelected.connect(self._save_to_file)
        dialog.open()

    def _save_to_file(self, path: str) -> None:
        try:
            self.thresholds.profile(self.state.status).save(path, overwrite=True)
        except (MyomixError, OSError) as error:
            self._tell_failure(f"Saving failed: {error}")
        else:
            self._tell(f"Saved {path}.", style.GOOD)

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._task:  # Wait for it, so that a failed save can be reported.
            self.dismiss()
            event.ignore()
            return
        if self.thresholds.is_changed:
            choices = QMessageBox.StandardButton
            text = "The device does not have the new thresholds. Close all the same?"
            answer = QMessageBox.question(
                self, "myomix monitor", text, choices.Close | choices.Cancel, choices.Cancel
            )
            if answer != choices.Close:
                event.ignore()
                return
        self._timer.stop()


def _split(direction: Qt.Orientation, shares: dict[QWidget, int]) -> QSplitter:
    splitter = QSplitter(direction)
    splitter.setHandleWidth(12)
    splitter.setStyleSheet(f"QSplitter::handle {{ background: {style.WINDOW}; }}")
    for widget in shares:
        splitter.addWidget(widget)
    splitter.setSizes([1000 * share for share in shares.values()])
    return splitter
