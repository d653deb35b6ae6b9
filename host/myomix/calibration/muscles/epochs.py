"""What a wearer did in the runs of a protocol, and what its muscle table predicts from that."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, pairwise
from typing import Literal

import numpy as np

from myomix._base.arrays import Array, Indices, Mask, runs_of
from myomix._base.names import same_name
from myomix.calibration.fit_data import FitData
from myomix.calibration.papers.movement_timing import Span, emg_change, flex_span, force_span
from myomix.calibration.timeline import OUTSIDE_IS_REST, REST, Epoch, Timeline, follow
from myomix.dsp.correlation import smooth_rms
from myomix.errors import InputError, option
from myomix.formats.auxiliary import sensors_of
from myomix.protocol import Protocol
from myomix.protocol.movement import Movement
from myomix.recording import IGNORE, Recording

Sensors = Sequence[Recording | None]  # the force or flex sensors of each recording
Aux = Literal["auto"] | Recording | Sensors | None

_SHORTEST_S = 0.5
_OVERRUN_S = 1.5  # of a movement that the protocol lacks, past its cue
_RISING_S = 0.35  # at the start of an epoch: the change, and then a level's window
_FALLING_S = 0.15
_USUAL_EFFORT = 0.3
_CLEAR_PUSH = 8  # times a force sensor's noise at rest
_SAME_SPAN = 0.5  # of a cue's length, below which a measured span is no hold


@dataclass(frozen=True, eq=False)
class MuscleEpochs:
    """Epochs are labelled with the protocol's movements, and lie where the wearer made them.

    All movements that must play nothing are one, `ignore`. It is the last, and drives no muscle.

    Attributes:
        levels: the protocol's, with shape (n_muscles, n_movements).
        timed_by: how many holds were timed by `force`, `flex`, `emg` and `cue`.
        delay_s: from a cue to its movement, in the median.
    """

    data: FitData
    protocol: Protocol
    timeline: Timeline
    levels: Array
    timed_by: dict[str, int]
    delay_s: float

    @cached_property
    def table(self) -> Array:
        """The levels, with each muscle's highest as 1."""
        return np.asarray(self.levels / self.levels.max(axis=1, keepdims=True))

    @property
    def holds(self) -> list[Epoch]:
        return [epoch for epoch in self.timeline.epochs if epoch.label != REST]

    @property
    def driven(self) -> Mask:
        """A mask of the muscles that at least one of the holds drives."""
        return np.asarray(self.table[:, [hold.label for hold in self.holds]].any(axis=1))

    def rows_of(self, epochs: Sequence[Epoch]) -> Mask:
        rows = np.zeros(len(self.data.usable), bool)
        for epoch in epochs:
            rows[epoch.start : epoch.stop] = True
        return rows & self.data.usable

    def expected(self, table: Array) -> Array:
        """Give the table's levels in each hold, and 0 at rest, with shape (n_rows, n_muscles)."""
        levels = np.zeros((len(self.data.usable), len(table)))
        for hold in self.holds:
            during = levels[hold.start : hold.stop]
            np.maximum(during, table[:, hold.label], out=during)
        return levels

    def predicted(self, table: Array) -> Array:
        """Pass the expected levels through the 250 ms RMS, which gives the studies' templates."""
        return smooth_rms(self.expected(table) ** 2, self.data.row_s)

    def steady(self, epoch: Epoch) -> Indices:
        """List an epoch's rows away from its transitions, and from any other hold."""
        length, rows = epoch.stop - epoch.start, self.data.rows
        start = epoch.start + min(rows(_RISING_S), length // 3)
        stop = epoch.stop - min(rows(_FALLING_S), length // 6)
        alone = self._holds_at[start:stop] <= (epoch.label != REST)
        return start + np.flatnonzero(self.data.usable[start:stop] & alone)

    @cached_property
    def _holds_at(self) -> Indices:
        return np.asarray(np.sum([self.rows_of([hold]) for hold in self.holds], axis=0), np.intp)

    def steady_rows(self, epochs: Sequence[Epoch]) -> list[Indices]:
        """List each movement's steady rows in these epochs, if any, and last those of rest."""
        groups: list[list[Indices]] = [[np.empty(0, np.intp)] for _ in range(len(self.table.T) + 1)]
        for epoch in epochs:
            groups[epoch.label].append(self.steady(epoch))
        return [np.concatenate(group) for group in groups]

    @cached_property
    def rises(self) -> Array:
        """Each muscle's highest ratio of any channel's RMS to rest, in its full movements."""
        *moving, resting = self.steady_rows(self.timeline.epochs)
        power, rises = self.data.power[:, self.data.live], np.full(len(moving), np.nan)
        if len(resting):
            rest = np.median(power[resting], axis=0) + 1e-3
            for movement, rows in enumerate(moving):
                if len(rows):
                    rises[movement] = np.sqrt((np.median(power[rows], axis=0) / rest).max())
        return np.asarray(np.fmax.reduce(np.where(self.table == 1, rises, np.nan), axis=1))


def sensors_for(recordings: Sequence[Recording], protocol: Protocol, aux: Aux) -> Sensors:
    """Turn the argument `aux` of `fit` and `score` into the sensors of each recording."""
    if aux == "auto":
        return [sensors_of(each) if protocol.sensor else None for each in recordings]
    sensors = [aux] if isinstance(aux, Recording) else aux or [None] * len(recordings)
    if isinstance(sensors, str):
        raise InputError(f"aux cannot be {aux!r}. Give 'auto', None or what `read_aux` returns.")
    if len(sensors) != len(recordings):
        raise InputError(
            f"There are auxiliary inputs for {len(sensors)} of {len(recordings)} recordings. "
            "Give None for a recording that has none."
        )
    return sensors


def read_epochs(data: FitData, protocol: Protocol, sensors: Sensors) -> MuscleEpochs:
    """Time the protocol's movements. Raises InputError if the recordings did not follow it."""
    wanted = [not movement.is_ignored for movement in protocol.movement]
    movements = [*compress(protocol.movement, wanted), Movement(name=IGNORE)]
    labels = {movement.name: label for label, movement in enumerate(movements)}
    cues, remarks = follow(data, protocol)
    cued, rests = [], []
    for cue in dict.fromkeys(cues):
        start, stop = data.rows(cue.onset_s), data.rows(cue.end_s)
        if cue.is_rest:
            rests.append((start, stop))
        elif data.usable[start:stop].sum() >= data.rows(_SHORTEST_S) / 2:
            cued.append(Epoch(start, stop, labels.get(cue.name, labels[IGNORE])))
    if all(cue.label == labels[IGNORE] for cue in cued):
        raise InputError(
            f"{data.name} has no movement that lasts. "
            f"Give cues with durations through {option('cues')}."
        )
    if not rests:
        remarks.append(OUTSIDE_IS_REST)

    timer = _HoldTimer(data, _aux_rows(data, sensors), protocol, movements, cued)
    holds, timed_by = timer.holds(remarks)
    resting = np.full(len(data.usable), not rests)
    for start, stop in [*rests, *((epoch.start, epoch.stop) for epoch in cued)]:
        resting[start:stop] = True
    for hold in holds:
        resting[hold.start : hold.stop] = False
    for cue in data.cues:
        is_known = protocol.find(cue.name) or same_name(cue.name, IGNORE)
        if cue.duration_s > 0 and not (cue.is_rest or is_known):
            resting[data.rows(cue.onset_s) : data.rows(cue.end_s + _OVERRUN_S)] = False
    epochs = [Epoch(start, stop, REST, measured=True) for start, stop in runs_of(resting).tolist()]
    if not (resting & data.usable).sum() >= data.rows(2 * _SHORTEST_S):
        raise InputError(f"{data.name} has no rest. Record some, with a cue named rest.")
    delay = np.median([hold.start - cue.start for hold, cue in zip(holds, cued, strict=True)])
    count = max(sum(wanted), 1 + max(hold.label for hold in holds))
    return MuscleEpochs(
        data,
        protocol,
        Timeline(tuple(labels)[:count], tuple(sorted(holds + epochs)), tuple(remarks)),
        np.pad(protocol.levels[:, wanted], ((0, 0), (0, count - sum(wanted)))),
        timed_by,
        max(0.0, float(delay) * data.row_s),
    )


def _aux_rows(data: FitData, parts: Sensors) -> Array:
    """Average the sensors by row, as (n_rows, n_inputs), with NaN where a recording lacks one."""
    inputs = max(len(part.channels) if part else 0 for part in parts)
    rows = np.full((len(data.usable), inputs), np.nan)
    for part, (first, last) in zip(parts, pairwise([*data.starts, len(rows)]), strict=True):
        if part and (count := min(int(part.duration_s / data.row_s), last - first)):
            edges = np.rint(np.arange(count + 1) * data.row_s * part.fs).astype(int)
            sums = np.add.reduceat(part.emg, edges[:-1].clip(max=part.samples - 1))
            lengths = np.diff(edges[:-1], append=part.samples).clip(1)
            rows[first : first + count, : sums.shape[1]] = sums / lengths[:, None]
    return rows


def _bridged(values: Array, known: Mask) -> Array:
    """Fill each unknown row with the last known one, so that a gap looks like no change."""
    last = np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))
    return np.asarray(values[last])


class _HoldTimer:
    """Times each hold by the first that shows it: its sensors, the EMG, or the usual delay."""

    def __init__(
        self,
        data: FitData,
        aux: Array,
        protocol: Protocol,
        movements: Sequence[Movement],
        cued: Sequence[Epoch],
    ) -> None:
        self._data, self._protocol, self._cued = data, protocol, cued
        self._movements, self._fs = movements, 1 / data.row_s
        self._aux = {
            index: _bridged(column, ~np.isnan(column))
            for index, column in enumerate(aux.T)
            if not np.isnan(column).all()
        }
        self._log_power = _bridged(data.log_power, data.usable)
        edges = [edge for epoch in cued for edge in (epoch.start, epoch.stop)]
        self._edges = np.unique([0, *edges, len(data.usable)])

    def holds(self, remarks: list[str]) -> tuple[list[Epoch], dict[str, int]]:
        found = [self._by_sensors(cue) or self._by_emg(cue) for cue in self._cued]
        lags = [
            span[0] - cue.start for cue, (_, span) in zip(self._cued, found, strict=True) if span
        ]
        usual = round(np.median(lags)) if lags else 0
        holds, unsensed, unseen = [], [], []
        for cue, (how, span) in zip(self._cued, found, strict=True):
            start, stop = span or (max(cue.start + usual, 0), cue.stop + usual)
            breaks = self._data.breaks
            stop = min(stop, int(breaks[np.searchsorted(breaks, min(cue.stop - 1, breaks[-1]))]))
            holds.append(Epoch(start, stop, cue.label, measured=True))
            place = f"{self._movements[cue.label].name} at {cue.start / self._fs:.0f} s"
            if how == "cue":
                unseen.append(place)
            elif how == "emg" and self._sensors(cue):
                unsensed.append(place)
        if unsensed:
            remarks.append(f"The sensors show no movement, so the EMG timed {_some(unsensed)}.")
        if unseen:
            remarks.append(f"No clear start and end, so the cue timed {_some(unseen)}.")
        return holds, dict(Counter(how for how, _ in found))

    def _sensors(self, cue: Epoch) -> list[tuple[str, Array]]:
        """List the kind and signal of each sensor of a movement, signed to rise in it."""
        timing = self._protocol.timing(self._movements[cue.label])
        return [
            (sensor.kind, way * self._aux[index])
            for index, sensor, way in timing
            if index in self._aux
        ]

    def _by_sensors(self, cue: Epoch) -> tuple[str, Span | None] | None:
        sensors = self._sensors(cue)
        pushes = [self._push(cue, signal) for kind, signal in sensors if kind == "force"]
        if spans := [span for span in pushes if self._is_hold(span, cue) and span]:
            return "force", (min(span[0] for span in spans), max(span[1] for span in spans))
        bends = [signal for kind, signal in sensors if kind == "flex"]
        span = flex_span(bends, self._fs, (cue.start, cue.stop))
        return ("flex", span) if self._is_hold(span, cue) else None

    def _push(self, cue: Epoch, signal: Array) -> Span | None:
        """Time a hold by force. With no maximum recorded, it is taken as the effort asked for."""
        rows = self._data.rows
        before = signal[max(cue.start - rows(_SHORTEST_S), 0) : cue.start + 1]
        force = signal - np.median(before)
        held = np.median(force[(cue.start + cue.stop) // 2 : cue.stop])
        if held <= _CLEAR_PUSH * np.median(np.abs(before - np.median(before))):
            return None
        target = self._protocol.target(self._movements[cue.label])
        effort = max(sum(target) / 2, _USUAL_EFFORT) if target else _USUAL_EFFORT
        return force_span(force * effort / held, self._fs, (cue.start, cue.stop))

    def _by_emg(self, cue: Epoch) -> tuple[str, Span | None]:
        """Time a hold by the EMG. An end that does not show lags as the other end does."""
        edges = cue.start, cue.stop
        lags = [found - edge for edge in edges if (found := self._change(edge)) is not None]
        span = (max(cue.start + lags[0], 0), cue.stop + lags[-1]) if lags else None
        return ("emg", span) if self._is_hold(span, cue) else ("cue", None)

    def _change(self, edge: int) -> int | None:
        near = self._data.rows(_SHORTEST_S) // 2
        earlier = self._edges[self._edges < edge - near].max(initial=0)
        later = self._edges[self._edges > edge + near].min(initial=self._edges[-1])
        return emg_change(self._log_power, self._fs, int(earlier), edge, int(later))

    @staticmethod
    def _is_hold(span: Span | None, cue: Epoch) -> bool:
        return span is not None and span[1] - span[0] >= _SAME_SPAN * (cue.stop - cue.start)


def _some(places: Sequence[str]) -> str:
    more = f" and {len(places) - 3} more" if len(places) > 3 else ""
    return ", ".join(places[:3]) + more
