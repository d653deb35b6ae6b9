"""What the windows share: colours, small widgets, layouts and how amplitudes are written."""

import math
from collections.abc import Mapping
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QFont, QPainter
from PySide6.QtWidgets import QHBoxLayout, QLabel, QPushButton, QVBoxLayout, QWidget

from myomix._base import units
from myomix.dsp.contact import Verdict

WINDOW, PANEL, STRIPE, CHOSEN, GRID = "#1b1e24", "#101216", "#15181d", "#222a36", "#2b303a"
TEXT, DIM, TRACE, BRIGHT = "#dfe3ea", "#8d96a5", "#62b0dc", "#ffffff"
GOOD, DOUBTFUL, BAD, IDLE = "#5fd08a", "#f2b84b", "#ff6b6b", "#5c6472"
VERDICTS: Mapping[Verdict, str] = {
    "good": GOOD,
    "hum": DOUBTFUL,
    "noisy": DOUBTFUL,
    "movement": DOUBTFUL,
    "clipping": BAD,
    "flat": BAD,
    "missing": BAD,
}
_OUTPUTS = ("#ff9f5a", "#5fd0c5", "#c792ea", "#b5d95c", "#6aa9ff", "#ff7eb0", "#f0d264", "#7fdb9a")

LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter

SHEET = f"""
QWidget {{ background: {WINDOW}; color: {TEXT}; }}
QPushButton, QComboBox {{
    background: {GRID}; border: none; border-radius: 4px; padding: 5px 10px; }}
QPushButton:hover {{ background: #3a414e; }}
QPushButton:checked, QPushButton#main {{ background: #2f6fb0; color: {BRIGHT}; }}
QPushButton:disabled, QPushButton#main:disabled {{ background: #22262d; color: {IDLE}; }}
QDoubleSpinBox {{ background: {PANEL}; padding: 3px; }}
QDoubleSpinBox:disabled {{ color: {IDLE}; }}
QScrollArea {{ border: none; }}
QScrollBar {{ background: {PANEL}; width: 10px; }}
QScrollBar::handle {{ background: {IDLE}; border-radius: 5px; min-height: 30px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
"""


def output_colour(output: int, alpha: int = 255) -> QColor:
    colour = QColor(_OUTPUTS[output % len(_OUTPUTS)])
    colour.setAlpha(alpha)
    return colour


def label(text: str = "", colour: str = TEXT, *, wraps: bool = False) -> QLabel:
    """Make a label of plain text, because Qt would take a name from a profile for HTML."""
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setWordWrap(wraps)
    show(made, text, colour)
    return made


def show(target: QLabel, text: str, colour: str = TEXT) -> None:
    target.setText(text)
    if target.styleSheet() != (sheet := f"color: {colour}"):
        target.setStyleSheet(sheet)


def button(text: str, tip: str, *, checked: bool | None = None, key: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(f"{tip} ({key})" if key else tip)
    made.setCheckable(checked is not None)
    made.setChecked(bool(checked))
    made.setShortcut(key)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return made


def row(*widgets: QWidget | None) -> QHBoxLayout:
    """Lay widgets out side by side, with a space that stretches for each None."""
    layout = QHBoxLayout()
    for widget in widgets:
        if widget:
            layout.addWidget(widget)
        else:
            layout.addStretch()
    return layout


def column(parent: QWidget) -> QVBoxLayout:
    layout = QVBoxLayout(parent)
    layout.setContentsMargins(0, 0, 0, 0)
    return layout


def plot(least_height: int, *, pans: bool = False) -> Any:
    """Make a pyqtgraph plot with no menu or buttons. If it `pans`, the mouse moves its x axis."""
    made = pg.PlotWidget(background=PANEL, enableMenu=False)
    made.setMouseEnabled(x=pans, y=False)
    made.hideButtons()
    made.setMinimumHeight(least_height)
    for axis in map(made.getAxis, ("left", "bottom")):
        axis.setTextPen(DIM)
        axis.setTickFont(font(made, 11))
        axis.setStyle(maxTickLevel=1)
    return made


def font(widget: QWidget, pixels: int, *, bold: bool = False) -> QFont:
    made = QFont(widget.font())
    made.setPixelSize(pixels)
    made.setBold(bold)
    return made


def elided(painter: QPainter, text: str, width: int) -> str:
    return painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideMiddle, width)


def amplitude(value: float, unit: str) -> str:
    """Write an amplitude such as `3.2 µV` or `1.5 mV`. Counts go without a unit."""
    if not math.isfinite(value):
        return ""
    if value == 0:
        return "0"
    suffix = "" if unit == "count" else unit
    if volts := units.volts(unit):
        value *= volts
        size, suffix = (1, "V") if value >= 1 else (1e-3, "mV") if value >= 1e-3 else (1e-6, "µV")
        value /= size
    return f"{value:.{0 if value >= 9.95 else 1 if value >= 0.1 else 2}f} {suffix}".strip()
