"""When an endurance hold is over."""

from collections.abc import Sequence

from myomix.live.guided.guide import Gauge

_TIME_TO_REACH_S = 10


class StopRule:
    """A hold begins when the effort reaches its band, and ends when it stays under it."""

    def __init__(self, patience_s: float) -> None:
        self._patience_s = patience_s
        self._first_s: float | None = None
        self._last_s = 0.0

    @property
    def held_s(self) -> float | None:
        """The seconds from the first moment in the band to the last, or None if there was none."""
        return None if self._first_s is None else self._last_s - self._first_s

    def has_ended(self, time_s: float, gauges: Sequence[Gauge]) -> bool:
        """Take the gauges at `time_s` seconds after the cue, and say whether the hold is over."""
        if all(gauge.advice != "more" for gauge in gauges):
            self._last_s = time_s
            if self._first_s is None:
                self._first_s = time_s
        patience_s = self._patience_s + (_TIME_TO_REACH_S if self._first_s is None else 0)
        return time_s - self._last_s >= patience_s
