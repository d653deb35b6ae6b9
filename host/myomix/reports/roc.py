"""The pictures of an evaluation of triggers."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from myomix.analysis.roc.detection_theory import ZRocLine
from myomix.analysis.roc.envelope_modes import MODES, mode_title
from myomix.analysis.roc.result import DETECTORS, TRIGGERS, DetectorChoice, Evaluation, Row
from myomix.analysis.roc.trigger_scores import FRACTIONS
from myomix.reports.pictures import save_picture

_COLOURS = dict(zip(MODES, ("#E69F00", "#0072B2", "#CC79A7", "#009E73", "#333333"), strict=True))
_DASHES: dict[str, Any] = {"single": "--", "double": "-"}


def plot(evaluation: Evaluation, path: Path, file_format: str = "png") -> None:
    """Draw the ROC curves, their z-ROC lines, H - F by threshold, and the picked one's notes."""
    figure = Figure(figsize=(11, 8.5), layout="constrained")
    curves, lines, working, notes = figure.subplots(2, 2).flat
    draw_curves(curves, evaluation)
    _draw_lines(lines, evaluation)
    _draw_thresholds(working, evaluation)
    _draw_notes(notes, evaluation.rows)
    people = len(evaluation.people)
    figure.suptitle(
        f"Contraction against rest in {people} {'person' if people == 1 else 'people'}, "
        f"with {evaluation.settings.reaction_s:g} s to react"
    )
    add_legend(figure)
    save_picture(figure, path, dpi=110, file_format=file_format)


def add_legend(figure: Figure) -> None:
    keys = [Line2D([], [], color=_COLOURS[mode], label=mode_title(mode)) for mode in MODES]
    keys += [
        Line2D([], [], color="grey", linestyle=_DASHES[name], label=f"{name} threshold")
        for name in DETECTORS
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=4, frameon=False)


def _style(trigger: DetectorChoice, width: float | None = None) -> dict[str, Any]:
    return {
        "color": _COLOURS[trigger.mode],
        "linestyle": _DASHES[trigger.detector],
        "linewidth": width or (3.5 if trigger.mode == "2" else 1.5),  # Mode 4 tends to cover 2.
    }


def draw_curves(axes: Axes, evaluation: Evaluation) -> None:
    for trigger, curve in evaluation.curves.items():
        axes.plot(curve.false_alarm_rates, curve.hit_rates, **_style(trigger))
    axes.set(title="ROC", xscale="log", xlim=(1e-3, 1))
    axes.set(xlabel="False-alarm rate F", ylabel="Hit rate H")
    axes.grid(alpha=0.3)


def _draw_lines(axes: Axes, evaluation: Evaluation) -> None:
    for trigger, curve in evaluation.curves.items():
        line, (across, up) = ZRocLine.through(curve), curve.z_scores()
        axes.plot(across, up, alpha=0.3, **_style(trigger, 1))
        axes.plot(across, line.d2 + line.slope * across, **_style(trigger))
    axes.set(title="z-ROC (faint) and its line", xlabel="z(F)", ylabel="z(H)")
    axes.grid(alpha=0.3)


def _draw_thresholds(axes: Axes, evaluation: Evaluation) -> None:
    for trigger in TRIGGERS:
        curves = [outcome.curve for outcome in evaluation.outcomes(trigger)]
        margin = np.mean([curve.hit_rates - curve.false_alarm_rates for curve in curves], axis=0)
        axes.plot(100 * FRACTIONS, margin, **_style(trigger))
    axes.set(title="Thresholds that work", xscale="log", ylabel="H - F")
    axes.set(xlabel="Threshold, % of the maximum contraction")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)


def _draw_notes(axes: Axes, results: Sequence[Row]) -> None:
    for place, result in enumerate(results):
        style = _style(DetectorChoice(result["detector"], result["mode"]), 1.5)
        counts = "{hits}/{cues} hit, {false_notes_per_minute:.1f} false a minute".format(**result)
        axes.text(0.99, place - 0.15, counts, ha="right", transform=axes.get_yaxis_transform())
        if result["latency_ms"] is not None:
            spread = result["latency_p5_ms"], result["latency_p95_ms"]
            axes.plot(spread, [place + 0.1] * 2, **style)
            axes.plot(result["latency_ms"], place + 0.1, "o", color=style["color"])
    axes.set_yticks(range(len(results)), ["{detector} {mode}".format(**each) for each in results])
    axes.set(title="Notes at the picked threshold", ylim=(len(results) - 0.5, -0.7))
    axes.set(xlabel="Latency from the cue, ms (median, 5 to 95 %)")
    if all(result["latency_ms"] is None for result in results):
        axes.set(xticks=[], xlabel="No latency: no hit started from rest")
    axes.set_xlim(left=0)
    axes.grid(alpha=0.3, axis="x")
