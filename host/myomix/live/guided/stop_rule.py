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
        """From the first moment in the band to the last; None if it was never reached."""
        return None if self._first_s is None else self._last_s - self._first_s

    def has_ended(self, time_s: float, gauges: Sequence[Gauge]) -> bool:
        """`time_s` counts from the cue."""
        if all(gauge.advice != "more" for gauge in gauges):
            self._last_s = time_s
            if self._first_s is None:
                self._first_s = time_s
        patience_s = self._patience_s + _TIME_TO_REACH_S * (self._first_s is None)
        return time_s - self._last_s >= patience_s
