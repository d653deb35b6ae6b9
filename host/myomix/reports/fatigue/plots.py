"""The pictures of the fatigue page."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from myomix.analysis import time_frequency
from myomix.analysis.fatigue.result import FALLING, Fatigue
from myomix.recording import Recording
from myomix.reports.fatigue.report import TITLES, label

_WIDTH = 9
_DOT, _INK, _BLUE, _ORANGE, _PALE = "#9fb4cc", "#1d2430", "#2f6fb0", "#d9730d", "#e3ecf6"
_RANGE_DB = 35
_MOST_LINES = 32


def course(result: Fatigue) -> Figure:
    means, time_s = result.course.means, result.course.time_s
    shown = [name for name in (*TITLES, "force") if np.isfinite(means[name]).any()]
    figure = Figure(figsize=(_WIDTH, 1.8 + 1.6 * len(shown)), layout="constrained")
    whole, *panels = figure.subplots(
        1 + len(shown), sharex=True, height_ratios=[0.6] + [1] * len(shown)
    )
    _draw_envelope(whole, result)
    for axes, name in zip(panels, shown, strict=True):
        axes.plot(time_s, means[name], ".", color=_DOT, markersize=3)
        axes.spines[["top", "right"]].set_visible(False)
        title = label(name, result.unit) if name in TITLES else f"force, {result.force_unit}"
        axes.set_ylabel(title.rstrip(", ").replace(", ", ",\n"), parse_math=False)
        if name in TITLES:
            _draw_trend(axes, result, name)
    panels[-1].set_xlabel("time, s")
    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in panels)
    if named := {name: handle for each in pairs for handle, name in each}:
        figure.legend(named.values(), named, loc="outside upper center", ncols=4, frameon=False)
    return figure


def _draw_envelope(axes: Axes, result: Fatigue) -> None:
    envelope = result.envelope
    spans = [(each.start_s, each.end_s - each.start_s) for each in result.contractions]
    axes.broken_barh(spans, (0, 1), color=_PALE, transform=axes.get_xaxis_transform())
    time_s = (np.arange(envelope.samples) + 0.5) / envelope.fs
    axes.plot(time_s, envelope.emg[:, 0], color=_INK, linewidth=0.5)
    axes.set_ylim(bottom=0)
    axes.set_ylabel(f"electrodes,\n{result.unit}", parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_trend(axes: Axes, result: Fatigue, name: str) -> None:
    trend = result.trends[name]
    if result.hold is None:
        middles = [(each.start_s + each.end_s) / 2 for each in result.contractions]
        values = [each.values[name] for each in result.contractions]
        axes.plot(middles, values, "o", color=_BLUE, markersize=4, label="contraction")
    if trend.line:
        axes.plot(*trend.line.linspace(), "--", color=_INK, linewidth=1, label="line")
    if trend.quintic:
        axes.plot(*trend.quintic.linspace(), color=_BLUE, label="quintic")
    if trend.phases and name in FALLING:
        corners = trend.phases.times_s, trend.phases.values
        axes.plot(*corners, "o-", color=_ORANGE, markersize=4, label="three phases")


def travel(result: Fatigue) -> Figure:
    found = result.conduction
    surveys = found.surveys[:_MOST_LINES]
    figure = Figure(figsize=(_WIDTH, 1 + 0.5 * len(surveys)), layout="constrained")
    axes = figure.subplots()
    for row, survey in enumerate(surveys):
        line = survey.line
        for run in (run for run in found.runs if run.survey is survey):
            ends = [line.place_mm(run.electrodes[end]) for end in (0, -1)]
            axes.plot(ends, [row, row], color=_PALE, linewidth=24, solid_capstyle="butt")
        for index, is_live in enumerate(survey.live):
            axes.plot(line.place_mm(index), row, "o" if is_live else "x", color=_INK, markersize=4)
        for pair in next(filter(None, reversed(survey.pairs)), ()):
            if np.isfinite(speed := pair.velocity_m_s):
                place, colour = line.place_mm(pair.middle), _BLUE if pair.is_clear else _DOT
                axes.plot(place, row, ">" if speed > 0 else "<", color=colour)
                axes.text(place, row - 0.2, f"{abs(speed):.1f}", ha="center", color=colour, size=8)
        for zone in survey.zones_mm:
            axes.plot([zone] * 2, [row - 0.35, row + 0.35], color=_ORANGE, linewidth=2)
    names = [f"from {result.electrodes[each.line.channels[0]]:.20}" for each in surveys]
    axes.set_yticks(range(len(surveys)), names, parse_math=False)
    axes.set_ylim(len(surveys) - 0.5, -0.6)
    axes.set_xlabel("mm along the line; velocities in m/s; the innervation zone is orange")
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def views(excerpt: Recording, start_s: float) -> Figure:
    values, fs = time_frequency.slowed(excerpt.emg[:, 0], excerpt.fs)
    figure = Figure(figsize=(_WIDTH, 8), layout="constrained")
    *maps, levels = figure.subplots(3, sharex=True, height_ratios=[2, 2, 3])
    for axes, view in zip(maps, (time_frequency.stft, time_frequency.cwt), strict=True):
        found = view(values, fs)
        top = found.power.max() or 1
        decibels = 10 * np.log10(np.maximum(found.power / top, 10 ** (-_RANGE_DB / 10)))
        mesh = axes.pcolormesh(start_s + found.time_s, found.hertz, decibels, cmap="magma")
        axes.set_ylim(10, min(500, 0.45 * fs))
        axes.set_ylabel(f"{view.__name__.upper()}, Hz")
    maps[1].set_yscale("log")
    maps[1].set_yticks([hertz for hertz in (10, 20, 50, 100, 200, 400) if hertz < 0.45 * fs])
    maps[1].yaxis.set_major_formatter("{x:g}")
    maps[1].minorticks_off()
    figure.colorbar(mesh, ax=maps, label="dB under the peak", aspect=40)
    parts, pitch = time_frequency.dwt(values, fs), 1.2 * np.abs(values).max() or 1
    for row, part in enumerate(parts):
        time_s = start_s + np.arange(len(values)) / fs
        levels.plot(time_s, row + part.values / pitch, color=_BLUE, linewidth=0.4)
    names = [f"{part.name}\n{part.band_hz[0]:.0f}-{part.band_hz[1]:.0f} Hz" for part in parts]
    levels.set_yticks(range(len(parts)), names)
    levels.set_xlabel("time, s")
    levels.spines[["top", "right"]].set_visible(False)
    return figure
