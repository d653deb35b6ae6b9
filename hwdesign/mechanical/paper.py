"""A page on which one unit is one millimetre, within the margins of both A4 and Letter."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

MM_PER_INCH = 25.4
WIDTH_MM, HEIGHT_MM = 279.0, 210.0
LEFT_MM, RIGHT_MM, TOP_MM, BOTTOM_MM = 12.0, 267.0, 176.0, 26.0
_RULER_MM = 100


class Paper:
    def __init__(self, title: str, remark: str) -> None:
        self.figure = Figure(figsize=(WIDTH_MM / MM_PER_INCH, HEIGHT_MM / MM_PER_INCH))
        self.axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, WIDTH_MM), ylim=(0, HEIGHT_MM))
        self.axes.set_axis_off()
        self.text(LEFT_MM, 196, title, size=13, weight="bold", ha="left")
        self.text(LEFT_MM, 191, remark, size=8.5, ha="left", va="top", linespacing=1.5)
        self.line(LEFT_MM, 13, LEFT_MM + _RULER_MM, 13)
        for mark in range(0, _RULER_MM + 1, 10):
            self.line(LEFT_MM + mark, 13, LEFT_MM + mark, 16 if mark % 50 else 18)
        check = f"Print at 100 %, not scaled to fit. This ruler must measure {_RULER_MM} mm."
        self.text(LEFT_MM + _RULER_MM + 4, 14.5, check, ha="left")
        self.text(RIGHT_MM, 14.5, "myomix, CERN-OHL-P-2.0", ha="right")

    def text(self, x: float, y: float, words: str, **style: Any) -> None:
        style = {"size": 7, "ha": "center", "va": "center", **style}
        self.axes.text(x, y, words, parse_math=False, **style)

    def line(self, x: float, y: float, to_x: float, to_y: float, **style: Any) -> None:
        self.axes.plot([x, to_x], [y, to_y], color="black", linewidth=0.4, **style)

    def box(self, x: float, y: float, width: float, height: float, **style: Any) -> None:
        style = {"fill": False, "lw": 0.6, **style}
        self.axes.add_patch(Rectangle((x, y), width, height, **style))

    def dimension(self, x: float, y: float, to_x: float, to_y: float) -> None:
        """Level or upright, labelled with its own length."""
        arrow = {"arrowstyle": "<|-|>", "lw": 0.4, "shrinkA": 0, "shrinkB": 0, "color": "black"}
        self.axes.annotate("", (x, y), (to_x, to_y), arrowprops=arrow | {"mutation_scale": 5})
        length = f"{round(abs(to_x - x) + abs(to_y - y), 2):g}"
        if x == to_x:
            self.text(x - 1.8, (y + to_y) / 2, length, rotation=90, size=6.5)
        else:
            self.text((x + to_x) / 2, y - 1.9, length, size=6.5)
