"""Amplifiers' transfer functions as a picture."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from myomix.live.sensors.sweep import Response

_MOST_NAMED = 10


def plot_responses(responses: Sequence[Response]) -> Figure:
    figure = Figure(figsize=(9, 6), layout="constrained")
    size, phase = figure.subplots(2, sharex=True)
    for response in responses:
        style = {"label": response.channel} if len(responses) <= _MOST_NAMED else {"color": "C0"}
        size.semilogx(response.hertz, 20 * np.log10(np.abs(response.ratio)), lw=1, **style)
        phase.semilogx(response.hertz, np.angle(response.ratio, deg=True), lw=1, **style)
    size.set(ylabel="gain over the stated one, dB", title="Each channel against the sweep")
    phase.set(xlabel="frequency, Hz", ylabel="phase, degrees", yticks=range(-180, 181, 90))
    phase.xaxis.set_major_formatter(ScalarFormatter())
    for axes in (size, phase):
        axes.grid(which="both", color="0.92")
    if len(responses) <= _MOST_NAMED:
        for text in size.legend(loc="lower center", ncols=5).get_texts():
            text.set_parse_math(False)
    return figure
