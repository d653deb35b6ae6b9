"""How the core divides time at a sampling rate: samples into ticks, and ticks into rows."""

from dataclasses import dataclass

_TICKS_PER_SECOND = 500
_FEWEST_ROWS_PER_SECOND = 100


@dataclass(frozen=True)
class Clock:
    fs: float

    @property
    def hop(self) -> int:
        """The number of samples in a tick, at whose end the detectors run."""
        return max(1, round(self.fs / _TICKS_PER_SECOND))

    @property
    def tick_ms(self) -> float:
        return 1000 * self.hop / self.fs

    @property
    def row_ticks(self) -> int:
        """The number of ticks from one row of levels to the next."""
        return int(self.fs // (_FEWEST_ROWS_PER_SECOND * self.hop))

    def ticks(self, milliseconds: float, *, at_least: int = 1) -> int:
        return max(at_least, round(milliseconds / self.tick_ms))

    def window_ticks(self, milliseconds: float, *, by_rows: bool) -> int:
        """Count the ticks of a sliding window, which in the hold style moves a row at a time."""
        return self.rows(milliseconds) * self.row_ticks if by_rows else self.ticks(milliseconds)

    def rows(self, milliseconds: float) -> int:
        return max(1, round(milliseconds / self.tick_ms / self.row_ticks))
