"""A take as a picture: some of the EMG, and each output's cues, level and notes."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from myomix._base.names import same_name
from myomix.core import filters
from myomix.core.counts import choose_scale, to_counts
from myomix.core.pipeline import filter_channels
from myomix.profile import Filters
from myomix.recording import Recording
from myomix.reports.pictures import new_figure
from myomix.take import Take

_LONGEST_S = 120
_TRACES = 4
_COLUMNS = 2000
_CUE_COLOUR = "0.9"


def plot_take(take: Take, recording: Recording, title: str) -> Figure:
    """Draw a take's first two minutes. `recording` is what was played, at the core's rate."""
    shown_s = min(recording.duration_s, _LONGEST_S)
    count = len(take.outputs)
    size, heights = (11, 2.6 + 0.8 * count), [2] + [1] * count
    figure, (top, *lanes) = new_figure(size, count + 1, sharex=True, height_ratios=heights)
    _draw_emg(top, recording, shown_s)
    highest = max(1.2, 1.05 * np.quantile(take.levels, 0.9995)) if take.levels.size else 1.2
    for index, axes in enumerate(lanes):
        _draw_output(axes, take, recording, index, highest)
    lanes[-1].set(xlabel="time, s", xlim=(0, shown_s))
    top.set_title(title, loc="left", parse_math=False)
    keys = [
        Patch(color=_CUE_COLOUR, label="cue"),
        Line2D([], [], color="0.3", label="level (1 is the calibration effort)"),
        Line2D([], [], color="0.3", linewidth=6, label="note"),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _draw_emg(axes: Axes, recording: Recording, shown_s: float) -> None:
    """Draw each pixel column's extremes, which looks the same as every sample would."""
    fs = recording.fs
    picks = np.unique(np.linspace(0, len(recording.channels), _TRACES, endpoint=False).astype(int))
    values = recording.source.read(0, round(shown_s * fs))[:, picks]
    emg = filter_channels(
        to_counts(values, choose_scale(recording)),
        filters.dc_shift(Filters(), fs),
        filters.design_filters(Filters(), fs),
    )
    emg /= 2.2 * np.quantile(np.abs(emg), 0.999) + 1e-9
    starts = np.arange(0, len(emg), 1 + len(emg) // _COLUMNS)
    low, high = (extreme.reduceat(emg, starts) for extreme in (np.minimum, np.maximum))
    for row in range(len(picks)):
        axes.fill_between(starts / fs, low[:, row] - row, high[:, row] - row, color="0.25", lw=0.3)
    axes.set_yticks(
        -np.arange(len(picks)), [recording.channels[c] for c in picks], parse_math=False
    )
    axes.set(ylabel="filtered EMG", ylim=(0.3 - len(picks), 0.7))


def _draw_output(axes: Axes, take: Take, recording: Recording, index: int, highest: float) -> None:
    name, colour = take.outputs[index], colormaps["tab10"](index % 10)
    for cue in recording.cues:
        if same_name(cue.name, name):
            axes.axvspan(cue.onset_s, cue.end_s, color=_CUE_COLOUR, lw=0)
    axes.plot(take.times_s, take.levels[:, index], color=colour, lw=1.2)
    spans = [(n.decided_s, n.offset_s - n.decided_s) for n in take.notes if n.output == name]
    axes.broken_barh(spans, (-0.3 * highest, 0.18 * highest), color=colour, lw=0)
    axes.set(ylim=(-0.36 * highest, highest), yticks=[0, 1])
    axes.set_ylabel(
        name[:28], rotation=0, ha="right", va="center", labelpad=14, weight="bold", parse_math=False
    )
