"""The monitor at 64 channels and 4 kHz. Without a desktop, run it under `xvfb-run`."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, ClassVar
from unittest.mock import patch

import numpy as np

from benchmarks.common import print_table
from myomix.device import Chunk
from myomix.errors import InputError
from myomix.gui.application import start_qt
from myomix.gui.monitor.remote import Remote
from myomix.gui.monitor.session import MonitorSession, MonitorSource
from myomix.playing import Feed

_CHANNELS, _FS = 64, 4000
_WARM_UP_S, _MEASURED_S = 6, 10
_SIZE = (1400, 860)


def main() -> None:
    try:
        application = start_qt(sys.exit)
    except InputError as error:
        print(f"\nThe monitor was not measured. {error}")
        return
    line = [sys.executable, "-m", "myomix", "virtual", f"--channels={_CHANNELS}", f"--fs={_FS}"]
    with subprocess.Popen(
        line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as device:
        try:
            assert device.stdout
            port = device.stdout.readline().strip()
            views = {"no window": None, "monitor": _monitor, "64 pyqtgraph curves alone": _curves}
            rows: list[list[str | float]] = [
                [name, *_measure(application, port, view)] for name, view in views.items()
            ]
        finally:
            device.terminate()
    header = ["view", "frames/s", "drawing CPU %", "reading CPU %", "lost", "delay ms", "99 % ms"]
    print_table(f"Monitor, {_CHANNELS} simulated channels at {_FS} Hz", header, rows)


class _Timed(MonitorSession):
    """A delay is how much later than the promptest a chunk is ready to be played."""

    lags: ClassVar[list[float]] = []

    def take_figures(self) -> tuple[float, float, float]:
        """CPU seconds, and delays since the last call."""
        lags, self.lags[:] = self.lags.copy(), []
        median_ms, late_ms = 1000 * (np.percentile(lags, [50, 99]) - min(lags))
        return time.process_time(), median_ms, late_ms


@contextmanager
def _open_timed(port: str) -> Iterator[MonitorSession]:
    follow = Feed.__iter__

    def timed(feed: Feed) -> Iterator[object]:
        for step in follow(feed):
            if isinstance(step, Chunk):
                _Timed.lags.append(time.perf_counter() - feed.samples / _FS)
            yield step

    with patch.object(Feed, "__iter__", timed), _Timed(port) as session:
        yield session


def _measure(
    application: Any, port: str, view: Callable[[MonitorSource], Any] | None
) -> list[float]:
    from PySide6.QtCore import Qt, QTimer

    def run_for(seconds: int) -> list[float]:
        timer = QTimer(singleShot=True, timerType=Qt.TimerType.PreciseTimer)
        timer.timeout.connect(application.exit)
        timer.start(1000 * seconds)
        application.exec()
        return [window.frames if window else 0, time.process_time(), *source.call("take_figures")]

    with Remote(partial(_open_timed, port)) as source:
        window = view(source) if view else None
        before, after = run_for(_WARM_UP_S), run_for(_MEASURED_S)
        if window:
            window.close()
        frames, drawing, reading = np.subtract(after, before)[:3] / _MEASURED_S
        return [frames, 100 * drawing, 100 * reading, source.state().lost_packets, *after[3:]]


def _monitor(source: MonitorSource) -> Any:
    from myomix.gui.monitor.window import MonitorWindow

    window = MonitorWindow(source)
    window.resize(*_SIZE)
    window.show()
    return window


def _curves(source: MonitorSource) -> Any:
    """The usual way to plot channels, with pyqtgraph's own peak decimation, at the same size."""
    import pyqtgraph as pg
    from PySide6.QtCore import QTimer

    from myomix.gui.monitor.scope import Scope

    profile = source.state().profile
    scope, plot = Scope(source, profile), pg.PlotWidget()
    curves = [plot.plot() for _ in range(_CHANNELS)]
    plot.setDownsampling(ds=40, mode="peak")
    plot.setRange(xRange=(0, 5 * _FS), yRange=(-1, _CHANNELS))

    def refresh() -> None:
        if not plot.isVisible():
            return
        scope.update(profile)
        values = scope.filtered.read(scope.raw.end - 5 * _FS, scope.raw.end) * scope.latest.scale
        for channel, curve in enumerate(curves):
            curve.setData(values[:, channel] / 500 + channel)
        plot.frames += 1

    plot.frames, timer = 0, QTimer(plot, interval=33)
    timer.timeout.connect(refresh)
    timer.start()
    plot.resize(500, 750)
    plot.show()
    return plot
