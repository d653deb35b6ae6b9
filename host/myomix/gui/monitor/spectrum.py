"""The chosen channel's spectrum, before and after the filters."""

import numpy as np

from myomix._base import units
from myomix.gui import style
from myomix.gui.monitor.scope import Scope

_HIGHEST_HZ = 1000
_FLOOR_COUNTS = 1e-3
_RANGE_DB, _STEP_DB = 80, 20


class SpectrumPlot:
    def __init__(self, scope: Scope, unit: str) -> None:
        self._scope = scope
        volts = units.volts(unit)
        self._factor = volts * 1e6 if volts else 1.0
        self.unit = f"dB re 1 {'µV' if volts else unit}/√Hz"
        self._top_db = -np.inf
        self.widget = plot = style.plot(110, pans=True)
        plot.setLimits(xMin=0, xMax=scope.fs / 2, minXRange=20)
        plot.setXRange(0, min(scope.fs / 2, _HIGHEST_HZ), padding=0)
        plot.getAxis("left").setTickSpacing(_STEP_DB, _STEP_DB)
        self.raw = plot.plot(pen=style.DIM, antialias=True)
        self.filtered = plot.plot(pen=style.TRACE, antialias=True)

    def refresh(self, channel: int) -> None:
        floor = _FLOOR_COUNTS * self._scope.latest.scale
        peak_db = -np.inf
        for curve in (self.raw, self.filtered):
            hertz, density = self._scope.spectrum(channel, filtered=curve is self.filtered)
            decibels = 20 * np.log10(np.maximum(density, floor) * self._factor)
            curve.setData(hertz[1:], decibels[1:])
            peak_db = max(peak_db, decibels[5:].max())
        if not self._top_db - 2.5 * _STEP_DB < peak_db < self._top_db:
            self._top_db = _STEP_DB * np.ceil(peak_db / _STEP_DB) + _STEP_DB / 4
            self.widget.setYRange(self._top_db - _RANGE_DB, self._top_db, padding=0)
