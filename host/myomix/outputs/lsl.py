"""Raw EMG, levels and notes as Lab Streaming Layer streams. docs/play.md lists them."""

import json
import math
import platform
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myomix._base.extras import require
from myomix.core.clock import Clock
from myomix.core.report import LEVEL_ONE, Report
from myomix.profile import Profile

_DRIFT = 2e-4  # the most by which two crystals are taken to differ
_BUFFERED_S = 30


def require_lsl() -> Any:
    return require("pylsl", package="pylsl", purpose="LSL")


class SampleClock:
    """Estimates when samples were taken, on the computer's clock, from the promptest arrivals."""

    def __init__(self, fs: float) -> None:
        self._fs, self._start_s, self._last = fs, math.inf, 0

    def arrived(self, sample: int, now_s: float) -> None:
        allowance_s = _DRIFT * max(sample - self._last, 0) / self._fs
        self._start_s = min(self._start_s + allowance_s, now_s - sample / self._fs)
        self._last = max(sample, self._last)

    def times_s(self, samples: NDArray[Any]) -> list[float]:
        times: list[float] = (self._start_s + samples / self._fs).tolist()
        return times


class LslSink:
    """A device's EMG, level and note outlets, which can be found for as long as this exists."""

    def __init__(self, arm: str, profile: Profile, unit: str) -> None:
        self._lsl, self._arm, self._outputs = require_lsl(), arm, profile.names
        self._fs = profile.fs
        self._clock = SampleClock(profile.fs)
        clock = Clock(profile.fs)
        row_rate = profile.fs / (clock.hop * clock.row_ticks)
        self._emg = self._outlet("emg", "EMG", profile.channels, unit, profile.fs)
        self._levels = self._outlet("levels", "Control", profile.names, "effort", row_rate)
        self._notes = self._outlet("notes", "Markers", ["note"], "", self._lsl.IRREGULAR_RATE)

    def _outlet(self, name: str, kind: str, labels: Sequence[str], unit: str, rate: float) -> Any:
        name = f"myomix-{self._arm}-{name}"
        values = "string" if kind == "Markers" else "float32"
        info = self._lsl.StreamInfo(
            name, kind, len(labels), rate, values, f"{name}@{platform.node()}"
        )
        channels = info.desc().append_child("channels")
        for label in labels:
            channel = channels.append_child("channel")
            for key, text in (("label", label), ("type", kind), ("unit", unit)):
                channel.append_child_value(key, text)
        return self._lsl.StreamOutlet(info, max_buffered=_BUFFERED_S)

    def interrupt(self, profile: Profile) -> None:
        """Find the samples' place in time afresh, as is needed after a lost link."""
        self._clock = SampleClock(self._fs)

    def write_raw(self, first_sample: int, values: NDArray[np.float32]) -> None:
        samples = first_sample + np.arange(len(values))
        if len(samples):
            self._emg.push_chunk(values, self._stamps(samples))

    def write(self, report: Report) -> None:
        rows, events = report.rows, report.events
        if len(rows):
            levels = rows["level"][:, : len(self._outputs)] / LEVEL_ONE
            self._levels.push_chunk(levels.astype(np.float32), self._stamps(rows["sample"]))
        if len(events):
            stamps = self._stamps(events["sample"])
            for (_, lag, output, velocity), stamp in zip(events.tolist(), stamps, strict=True):
                note = {
                    "output": self._outputs[output],
                    "velocity": velocity,
                    "onset_lag_s": round(lag / self._fs, 6),
                }
                self._notes.push_sample([json.dumps(note)], stamp)

    def _stamps(self, samples: NDArray[Any]) -> list[float]:
        self._clock.arrived(int(samples[-1]), self._lsl.local_clock())
        return self._clock.times_s(samples)
