"""An evaluation of triggers as numbers and as a picture."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from myomix.analysis.roc.detection_theory import ZRocLine, da_interval, vertical_average, z
from myomix.analysis.roc.envelope_modes import MODES, OFFLINE_MODES
from myomix.analysis.roc.evaluation import (
    DETECTORS,
    TRIGGERS,
    DetectorChoice,
    Evaluation,
    TriggerOutcome,
)
from myomix.analysis.roc.threshold_sweep import FRACTIONS
from myomix.reports.pictures import save_picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Row = dict[str, Any]

_COLOURS = dict(zip(MODES, ("#E69F00", "#0072B2", "#CC79A7", "#009E73", "#333333"), strict=True))
_DASHES: dict[str, Any] = {"single": "--", "double": "-"}
_LATENCY_PERCENTILES = {"latency_p5_ms": 5, "latency_ms": 50, "latency_p95_ms": 95}


def row(trigger: DetectorChoice, outcomes: Sequence[TriggerOutcome]) -> Row:
    """One trigger's figures. People weigh the same, but their latencies are pooled."""
    curves = [outcome.curve for outcome in outcomes]
    average = vertical_average(curves)
    line = ZRocLine.through(average)
    da_low, da_high = da_interval(curves) or (None, None)
    latencies = [latency for outcome in outcomes for latency in outcome.latencies_ms]

    def mean(values: Any) -> float:
        return float(np.mean(list(values)))

    return {
        "detector": trigger.detector,
        "mode": trigger.mode,
        "causal": trigger.mode not in OFFLINE_MODES,
        "da": line.da,
        "da_low": da_low,
        "da_high": da_high,
        "d1": line.d1,
        "d2": line.d2,
        "slope": line.slope,
        "degenerate": line.flat or average.saturated,
        "area": mean(curve.area for curve in curves),
        "line_area": line.area,
        "threshold": mean(np.median(outcome.thresholds) for outcome in outcomes),
        "hit_rate": mean(outcome.hit_rate for outcome in outcomes),
        "false_alarm_rate": mean(outcome.false_alarm_rate for outcome in outcomes),
        "d_prime": mean(outcome.d_prime for outcome in outcomes),
        "cues": sum(outcome.cues for outcome in outcomes),
        "hits": sum(outcome.hits for outcome in outcomes),
        "false_notes_per_minute": mean(each.false_notes / each.minutes for each in outcomes),
        **{
            name: float(np.percentile(latencies, percentile)) if latencies else None
            for name, percentile in _LATENCY_PERCENTILES.items()
        },
    }


def rows(evaluation: Evaluation) -> list[Row]:
    return [row(trigger, evaluation.outcomes(trigger)) for trigger in TRIGGERS]


def ranking(results: Sequence[Row], detector: str) -> str:
    """The modes by da to two decimals, such as `2 = 4 > 3 > 1`."""
    das = {each["mode"]: round(each["da"], 2) for each in results if each["detector"] == detector}
    return " > ".join(
        " = ".join(mode for mode in das if das[mode] == da)
        for da in sorted(set(das.values()), reverse=True)
    )


def summary(evaluation: Evaluation) -> Row:
    """What `--json` prints."""
    results = rows(evaluation)
    return {
        "ratio": evaluation.settings.ratio,
        "reaction_s": evaluation.settings.reaction_s,
        "ranking": {detector: ranking(results, detector) for detector in DETECTORS},
        "results": results,
        "people": [
            {
                "recording": person.name,
                "mains_hz": person.mains_hz,
                "channels": person.channels,
                "held_out": person.held_out,
                "contraction_s": person.contraction_s,
                "rest_s": person.rest_s,
                "results": [row(trigger, [person.outcomes[trigger]]) for trigger in TRIGGERS],
            }
            for person in evaluation.people
        ],
    }


def mode_title(mode: str) -> str:
    return f"{mode} {MODES[mode]}" if mode.isdigit() else MODES[mode]


def plot(evaluation: Evaluation, path: Path, file_format: str = "png") -> None:
    """ROC curves, their z-ROC lines, the thresholds that work, and the notes at the picked one."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 8.5), layout="constrained")
    curves, lines, working, notes = figure.subplots(2, 2).flat
    draw_curves(curves, evaluation)
    _draw_lines(lines, evaluation)
    _draw_thresholds(working, evaluation)
    _draw_notes(notes, rows(evaluation))
    people = len(evaluation.people)
    figure.suptitle(
        f"Contraction against rest in {people} {'person' if people == 1 else 'people'}, "
        f"with {evaluation.settings.reaction_s:g} s to react"
    )
    add_legend(figure)
    save_picture(figure, path, dpi=110, file_format=file_format)


def add_legend(figure: "Figure") -> None:
    from matplotlib.lines import Line2D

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


def draw_curves(axes: "Axes", evaluation: Evaluation) -> None:
    for trigger, curve in evaluation.curves.items():
        axes.plot(curve.false_alarm_rates, curve.hit_rates, **_style(trigger))
    axes.set(title="ROC", xscale="log", xlim=(1e-3, 1))
    axes.set(xlabel="False-alarm rate F", ylabel="Hit rate H")
    axes.grid(alpha=0.3)


def _draw_lines(axes: "Axes", evaluation: Evaluation) -> None:
    for trigger, curve in evaluation.curves.items():
        line = evaluation.lines[trigger]
        across = z(curve.false_alarm_rates, curve.rest_samples)
        up = z(curve.hit_rates, curve.contraction_samples)
        axes.plot(across, up, alpha=0.3, **_style(trigger, 1))
        axes.plot(across, line.d2 + line.slope * across, **_style(trigger))
    axes.set(title="z-ROC (faint) and its line", xlabel="z(F)", ylabel="z(H)")
    axes.grid(alpha=0.3)


def _draw_thresholds(axes: "Axes", evaluation: Evaluation) -> None:
    for trigger in TRIGGERS:
        curves = [outcome.curve for outcome in evaluation.outcomes(trigger)]
        margin = np.mean([curve.hit_rates - curve.false_alarm_rates for curve in curves], axis=0)
        axes.plot(100 * FRACTIONS, margin, **_style(trigger))
    axes.set(title="Thresholds that work", xscale="log", ylabel="H - F")
    axes.set(xlabel="Threshold, % of the maximum contraction")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)


def _draw_notes(axes: "Axes", results: Sequence[Row]) -> None:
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
