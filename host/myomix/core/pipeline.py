"""Running the C core on counts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from myomix._base.arrays import Counts, Signals
from myomix._base.native import ffi, lib, pointer
from myomix.core import filters
from myomix.core.compiler import compile_profile, open_config
from myomix.core.report import EVENT, ROW, Report
from myomix.profile import Profile


class Pipeline:
    """One profile's signal path and its state, from the first sample on."""

    def __init__(self, profile: Profile) -> None:
        self._words = compile_profile(profile)
        self._config = open_config(self._words)
        self._plan = self._config.plan
        self.state_bytes: int = lib.mx_pipeline_bytes(self._config)
        self._memory = ffi.new("uint64_t[]", self.state_bytes // 8)
        self._state = lib.mx_pipeline_start(self._memory, self._config, 0)
        # The samples so far for which each channel has been flat, noisy and humming.
        self.failed_samples = np.zeros((3, self._plan.channels), np.uint64)

    @property
    def clipped(self) -> int:
        """The number of input counts so far that were at or past full scale."""
        return int(lib.mx_pipeline_overloads(self._state).clipped)

    @property
    def saturated(self) -> int:
        """The number of values so far that the matrix or a filter had to limit."""
        return int(lib.mx_pipeline_overloads(self._state).saturated)

    def feed(self, counts: Counts) -> Report:
        """Run counts of shape (n_samples, n_channels) through the core, in blocks of any length."""
        return self._feed(counts, {})

    def release(self) -> Report:
        """End every note that is held."""
        events = np.empty(self._plan.outputs, EVENT)
        into = pointer("mx_event", events)
        batch = ffi.new("mx_batch *", {"events": into})
        lib.mx_batch_release(self._state, batch)
        return Report(events[: batch.event_count])

    def sources(self, counts: Counts) -> Signals:
        """Feed frames, and return the filtered sources in counts, as samples x sources."""
        sources = np.empty((len(counts), self._plan.sources), np.float32)
        self._feed(counts, {"sources": pointer("float", sources)})
        return sources

    def powers(self, counts: Counts) -> Signals:
        """Feed frames from a tick's start, and return mean squares as whole ticks x streams."""
        return self.feed_with_powers(counts)[1]

    def feed_with_powers(self, counts: Counts) -> tuple[Report, Signals]:
        streams = self._plan.bands * self._plan.sources
        powers = np.empty((len(counts) // self._plan.hop, streams), np.float32)
        return self._feed(counts, {"powers": pointer("float", powers)}), powers

    def _feed(self, counts: Counts, extra: dict[str, Any]) -> Report:
        if counts.ndim != 2 or counts.shape[1] != self._plan.channels:
            raise ValueError(f"counts of shape {counts.shape} for {self._plan.channels} channels")
        ticks = len(counts) // self._plan.hop + 1
        events = np.empty(ticks * self._plan.outputs, EVENT)
        rows = np.empty(ticks // self._plan.row_ticks + 1, ROW)
        into = {"events": pointer("mx_event", events), "rows": pointer("mx_row", rows), **extra}
        into["failed"] = pointer("uint64_t", self.failed_samples)
        batch = ffi.new("mx_batch *", into)
        lib.mx_batch_feed(self._state, self._plan, _frames(counts), len(counts), batch)
        return Report(events[: batch.event_count].copy(), rows[: batch.row_count])


def filter_channels(counts: Counts, dc_shift: int, sections: Sequence[filters.Section]) -> Signals:
    """Filter (n_samples, n_channels) counts with the core's DC block and these biquads."""
    if not 1 <= counts.shape[1] <= lib.MX_MAX_CHANNELS:
        raise ValueError(f"the core cannot filter {counts.shape[1]} channels at once")
    plan = ffi.new(
        "mx_plan *", {"channels": counts.shape[1], "sections": len(sections), "dc_shift": dc_shift}
    )
    words = pointer("mx_section", filters.quantise(sections))
    filtered = np.empty(counts.shape, np.float32)
    if not lib.mx_batch_filter(
        plan, words, _frames(counts), len(counts), pointer("float", filtered)
    ):
        raise MemoryError
    return filtered


def _frames(counts: Counts) -> Any:
    return pointer("int32_t", np.ascontiguousarray(counts, np.int32))
