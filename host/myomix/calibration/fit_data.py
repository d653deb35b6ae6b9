"""The fit sees recordings end to end, in counts, and through the device's own filters."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from myomix._base.arrays import AnyArray, Array, Counts, Indices, Mask, Signals, runs_of
from myomix._base.native import lib
from myomix.core.clock import Clock
from myomix.core.counts import count_blocks
from myomix.core.filters import dc_shift, design_band, design_filters
from myomix.core.pipeline import filter_channels
from myomix.errors import InputError
from myomix.profile import Band, Filters
from myomix.recording import Cue, Recording, respelt

FULL_BAND = Band()

_RINGING_S = 0.2  # of the filters, after a gap or a join
_SETTLING_S = 0.7  # for the detector to settle and to find a note that is already held
_MOSTLY_MISSING = 0.2  # more of its samples than the best channel lacks
_FLAT = 1e-6  # of the median channel's power


def row_power(signals: Signals) -> Array:
    """Average the squares of (n_rows, row_samples, n_signals), giving (n_rows, n_signals)."""
    return np.asarray(np.einsum("rsc,rsc->rc", signals, signals) / signals.shape[1], float)


class FitData:
    """Joined and filtered recordings, timed in the core's rows of 10 ms or a little less.

    Attributes:
        cues: of all the recordings, on the shared clock, with one spelling for each name.
        starts: rows at which each recording begins.
        breaks: rows at which a separately recorded piece begins, and the end.
        filtered: the full band and each of `bands`, with shape (n_rows, row_samples, n_channels).
        power: of the full band in counts squared, with shape (n_rows, n_channels).
        live: channels that are neither flat nor mostly missing.
        usable: rows in which no live channel is missing or still rings.
    """

    def __init__(
        self,
        recordings: Sequence[Recording],
        scales: Sequence[float],
        filters: Filters,
        bands: Sequence[Band] = (),
    ) -> None:
        self.name = recordings[0].name if len(recordings) == 1 else "The set of recordings"
        self.filters = filters
        self.clock = Clock(recordings[0].fs)
        self.row_samples = self.clock.hop * self.clock.row_ticks
        self.row_s = self.row_samples / self.clock.fs
        lengths = [-(-recording.samples // self.row_samples) for recording in recordings]
        self.starts = [sum(lengths[:index]) for index in range(len(lengths))]
        self.counts, self.cues, self.breaks = self._join(recordings, scales, sum(lengths))
        bands = list(dict.fromkeys([FULL_BAND, *bands]))
        with ThreadPoolExecutor() as pool:
            self.filtered = dict(zip(bands, pool.map(self._filter, bands), strict=True))
        self.power = row_power(self.filtered[FULL_BAND])
        missing = self._by_row(self.counts).min(axis=1) == lib.MX_MISSING
        self.live = self._live_channels(missing)
        ringing = self.rows(_RINGING_S) | 1
        broken = missing[:, self.live].any(axis=1)
        broken[self.breaks[:-1]] = True
        self.usable: Mask = ~maximum_filter1d(broken, ringing, origin=ringing // 2)

    def rows(self, seconds: float) -> int:
        return round(seconds / self.row_s)

    def counts_of(self, start: int, stop: int) -> Counts:
        return self.counts[start * self.row_samples : stop * self.row_samples]

    def stretches(self, wanted: Mask, lead_s: float = _SETTLING_S) -> list[list[int]]:
        """Find the (start, stop) runs of rows that cover the wanted ones, each with a lead-in."""
        lead = self.rows(lead_s) | 1
        return list(runs_of(maximum_filter1d(wanted, lead, origin=-(lead // 2))).tolist())

    @cached_property
    def log_power(self) -> Array:
        """The log2 power of the live channels over 50 ms, with shape (n_rows, n_live)."""
        power = uniform_filter1d(self.power[:, self.live], self.rows(0.05) | 1, axis=0)
        return np.asarray(np.log2(np.maximum(power, 1e-3)))

    @cached_property
    def activity(self) -> Array:
        """The channels' mean log2 power over 100 ms, with shape (n_rows,)."""
        return np.asarray(uniform_filter1d(self.log_power.mean(axis=1), self.rows(0.1) | 1))

    def _filter(self, band: Band) -> Signals:
        fs = self.clock.fs
        sections = design_filters(self.filters, fs) + design_band(band, fs)
        return self._by_row(filter_channels(self.counts, dc_shift(self.filters, fs), sections))

    def _by_row(self, samples: AnyArray) -> AnyArray:
        return samples.reshape(-1, self.row_samples, samples.shape[1])

    def _join(
        self, recordings: Sequence[Recording], scales: Sequence[float], rows: int
    ) -> tuple[Counts, list[Cue], Indices]:
        shape = rows * self.row_samples, len(recordings[0].channels)
        counts = np.full(shape, lib.MX_MISSING, np.int32)
        cues, breaks = [], [rows]
        for start, recording, scale in zip(self.starts, recordings, scales, strict=True):
            first = at = start * self.row_samples
            for block in count_blocks(recording, scale):
                counts[at : at + len(block)] = block
                at += len(block)
            for join in (0, *recording.joins):
                if join < recording.samples:
                    counts[first + join] = lib.MX_MISSING  # The DC block then starts afresh.
                    breaks.append((first + join) // self.row_samples)
            for cue in recording.cues:
                onset_s, end_s = np.clip([cue.onset_s, cue.end_s], 0, recording.duration_s)
                shifted = onset_s + first / self.clock.fs
                cues.append(replace(cue, onset_s=shifted, duration_s=end_s - onset_s))
        return counts, respelt(cues), np.unique(breaks)

    def _live_channels(self, missing: Mask) -> Mask:
        typical = np.quantile(self.power[:: 1 + len(self.power) // 2000], 0.9, axis=0)
        moving = typical > max(1e-3, _FLAT * np.median(typical))
        if not moving.any():
            raise InputError(
                f"{self.name} is silent: every channel is flat or missing. "
                "Check the electrodes and record again."
            )
        lacking = missing.mean(axis=0)
        return np.asarray(moving & (lacking <= lacking[moving].min() + _MOSTLY_MISSING))
