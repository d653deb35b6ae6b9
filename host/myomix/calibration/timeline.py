"""Cues become epochs of rows here, with the wearer's reaction delay and with folds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from myomix._base.arrays import Indices, Mask, runs_of
from myomix._base.names import same_name, spellings
from myomix.calibration.fit_data import FitData
from myomix.errors import InputError, MyomixWarning, option
from myomix.protocol import Protocol
from myomix.recording import IGNORE, Cue, respelt

REST = -1  # An epoch's label is this, or the index of a gesture.
OUTSIDE_IS_REST = "There is no rest cue, so the time outside the cues was taken as rest."

_SHORTEST_S = 0.1
_LONGEST_DELAY_S = 1.0
_TRANSITION_S = 0.2
_ENOUGH_REST_S = 1.0
_QUIETEST_SHARE = 0.08
_CLEAR_BITS = 2.0  # between effort and rest, for stray effort in a rest to be left out
_BEGUN_SHARE = 0.5  # of the way from rest to a hold, in log power
_FOLDS = 4
_CHANNELS_AT_ONCE = 16  # which bounds the memory that a long calibration takes
_PARTS = 3


class FewRepetitionsWarning(MyomixWarning):
    """A movement was made only once, so its scores come from parts of the same hold."""


@dataclass(frozen=True, order=True)
class Epoch:
    """An epoch is the rows `start` to `stop` of one cue."""

    start: int
    stop: int
    label: int
    fold: int = 0
    measured: bool = False  # found in the signal, so no reaction delay applies


@dataclass(frozen=True)
class Timeline:
    names: tuple[str, ...]
    epochs: tuple[Epoch, ...]
    notes: tuple[str, ...]  # remarks to warn of, which a profile stores under this name
    few_repetitions: str | None = None  # the message of a FewRepetitionsWarning

    @property
    def gestures(self) -> tuple[str, ...]:
        """The names that become outputs. `ignore` does not, and is the last if it is there."""
        return tuple(name for name in self.names if name != IGNORE)

    @property
    def folds(self) -> list[int]:
        return sorted({epoch.fold for epoch in self.epochs})


def read_timeline(
    data: FitData,
    protocol: Protocol | None = None,
    *,
    known: Sequence[str] = (),
    is_whole: bool = True,
) -> Timeline:
    """Turn the cues into epochs, spelling a name as the `known` ones do, such as a profile's.

    The gestures are the protocol's, or else every cue name in order of first appearance.
    """
    cues, remarks = follow(data, protocol, is_whole) if protocol else (data.cues, [])
    if protocol:
        ignored = {movement.name for movement in protocol.movement if movement.is_ignored}
        cues = [replace(cue, name=IGNORE) if cue.name in ignored else cue for cue in cues]
    known = [*known, IGNORE]
    spans = [
        (data.rows(cue.onset_s), data.rows(cue.end_s), "" if cue.is_rest else cue.name)
        for cue in respelt(cues, known)
    ]
    spans = list(dict.fromkeys(spans))
    kept = [span for span in spans if _is_long_enough(data, span[0], span[1])]
    names = tuple(dict.fromkeys(name for _, _, name in kept if name not in ("", IGNORE)))
    if protocol:
        in_order = spellings(protocol.movement_names, known).values()
        names = tuple(name for name in in_order if name in names)
    if not names:
        raise InputError(
            f"{data.name} has no cue for a gesture that covers {_SHORTEST_S} s of signal. "
            f"Give a table of onset, duration and trial_type with {option('cues')}."
        )
    if any(name == IGNORE for _, _, name in kept):
        names += (IGNORE,)
    epochs = [Epoch(start, stop, names.index(name) if name else REST) for start, stop, name in kept]
    if lost := [name for _, _, name in spans if name and name not in names]:
        remarks.append(
            f"Left out for lack of signal or of a duration: {', '.join(sorted(set(lost)))}."
        )
    if not any(epoch.label == REST for epoch in epochs):
        epochs, remark = _with_rest(data, epochs)
        remarks.append(remark)
    return Timeline(names, tuple(sorted(epochs)), tuple(remarks))


def follow(data: FitData, protocol: Protocol, is_whole: bool = True) -> tuple[list[Cue], list[str]]:
    """Keep the cues of rest and of the protocol's movements, and remark on the others.

    Absent movements are remarked on only if the recording should hold the whole protocol.
    """
    cues, foreign = [], set()
    for cue in data.cues:
        if movement := protocol.find(cue.name):
            cues.append(replace(cue, name=movement.name))
        elif cue.is_rest or same_name(cue.name, IGNORE):
            cues.append(cue)
        elif cue.duration_s > 0:
            foreign.add(cue.name)
    wanted = [movement.name for movement in protocol.movement if not movement.is_ignored]
    missing = [name for name in wanted if name not in {cue.name for cue in cues}]
    if missing == wanted:
        raise InputError(
            f"{data.name} has no cue for a movement of the protocol: {', '.join(missing)}. "
            f"Name the protocol that was followed, or give its cues with {option('cues')}."
        )
    remarks = []
    if foreign:
        remarks.append(f"Not in the protocol, so left out: {', '.join(sorted(foreign))}.")
    if missing and is_whole:
        remarks.append(f"In the protocol, but not recorded: {', '.join(missing)}.")
    return cues, remarks


def _is_long_enough(data: FitData, start: int, stop: int) -> bool:
    return int(data.usable[start:stop].sum()) >= data.rows(_SHORTEST_S)


def _long_runs(data: FitData, mask: Mask) -> list[tuple[int, int]]:
    return [(a, b) for a, b in runs_of(mask).tolist() if _is_long_enough(data, a, b)]


def _with_rest(data: FitData, epochs: list[Epoch]) -> tuple[list[Epoch], str]:
    outside = np.ones(len(data.usable), bool)
    for epoch in epochs:
        outside[epoch.start : epoch.stop] = False
    rests = [Epoch(start, stop, REST) for start, stop in _long_runs(data, outside)]
    if sum(data.usable[s.start : s.stop].sum() for s in rests) >= data.rows(_ENOUGH_REST_S):
        return epochs + rests, OUTSIDE_IS_REST

    for share in _QUIETEST_SHARE * 2.0 ** np.arange(4):
        quiet = data.activity <= np.quantile(data.activity[data.usable], share)
        if found := _long_runs(data, quiet):
            remark = "There is no rest cue, so the quietest stretches were taken as rest."
            return epochs + [Epoch(*run, REST, measured=True) for run in found], remark
    raise InputError(f"{data.name} has no rest. Record some, with a cue named rest.")


def assign_folds(timeline: Timeline) -> Timeline:
    """Share whole repetitions out among folds. What was done only once is cut into parts."""
    groups = {
        label: [epoch for epoch in timeline.epochs if epoch.label == label]
        for label in range(REST, len(timeline.names))
    }
    most = max(len(groups[label]) for label in range(len(timeline.gestures)))
    folds = _PARTS if most == 1 else min(most, _FOLDS)
    epochs = []
    for group in groups.values():
        if len(group) == 1:
            cuts = np.linspace(group[0].start, group[0].stop, folds + 1).astype(int).tolist()
            group = [replace(group[0], start=start, stop=stop) for start, stop in pairwise(cuts)]
        epochs += [replace(epoch, fold=i * folds // len(group)) for i, epoch in enumerate(group)]
    once = [name for label, name in enumerate(timeline.gestures) if len(groups[label]) == 1]
    message = (
        "Done only once, so scored on parts of the same hold, which is optimistic: "
        f"{', '.join(once)}. Record three repetitions or more."
    )
    return replace(
        timeline, epochs=tuple(sorted(epochs)), few_repetitions=message if once else None
    )


def _shifted(epochs: Sequence[Epoch], delay: int | Indices) -> Indices:
    edges = np.array([(epoch.start, epoch.stop) for epoch in epochs])
    lag = np.multiply.outer(delay, [not epoch.measured for epoch in epochs])
    return np.asarray(edges + lag[..., None])


def delayed(data: FitData, epochs: Sequence[Epoch], delay: int) -> list[list[int]]:
    """Give each epoch's start and stop `delay` rows later, within its piece of the recording."""
    last = np.minimum([epoch.stop - 1 for epoch in epochs], data.breaks[-1])
    limits = data.breaks[np.searchsorted(data.breaks, last)]
    return list(np.minimum(_shifted(epochs, delay), limits[:, None]).tolist())


def outside_of(data: FitData, hidden: Sequence[Epoch], delay: int) -> Mask:
    """Mark the rows on which no `hidden` epoch is scored, at any delay up to this one."""
    seen = np.ones(len(data.usable), bool)
    for epoch in hidden:
        seen[epoch.start : epoch.stop + delay] = False
    return seen


def reaction_delay(data: FitData, epochs: Sequence[Epoch], hidden: Sequence[Epoch] = ()) -> int:
    """Find the delay, in rows, at which the cues explain most variance of the log power.

    Rows on which the `hidden` epochs could be scored have no say.
    """
    longest = data.rows(_LONGEST_DELAY_S)
    seen = data.usable & outside_of(data, hidden, longest)
    if not seen.any():
        return 0
    # Summing between the only rows that can be an edge saves a running sum over all rows.
    spans = np.minimum(_shifted(epochs, np.arange(longest + 1)), len(seen))
    edges, position = np.unique(spans, return_inverse=True)
    starts, stops = np.moveaxis(position.reshape(spans.shape), 2, 0)
    labels = [epoch.label for epoch in epochs]
    members = np.equal.outer(np.unique(labels), labels)
    explained = np.zeros(longest + 1)
    for first in range(0, data.log_power.shape[1], _CHANNELS_AT_ONCE):
        part = data.log_power[:, first : first + _CHANNELS_AT_ONCE]
        values = np.zeros((len(seen) + 1, 1 + part.shape[1]))
        values[:-1, 0], values[:-1, 1:] = seen, part * seen[:, None]
        running = np.pad(np.add.reduceat(values, edges).cumsum(axis=0), ((1, 0), (0, 0)))
        totals = members @ (running[stops] - running[starts])
        rows, sums = totals[..., :1], totals[..., 1:]
        centred = sums - rows * running[-1, 1:] / max(running[-1, 0], 1)
        explained += (centred**2 / np.maximum(rows, 1)).sum(axis=(1, 2))
    return int(np.argmax(explained))


def steady_rows(data: FitData, epochs: Sequence[Epoch], delay: int, gestures: int) -> list[Indices]:
    """List each gesture's rows away from its transitions, and last those of rest."""
    claimed = np.zeros((gestures + 1, len(data.usable)), bool)
    for epoch, (start, stop) in zip(epochs, delayed(data, epochs, delay), strict=True):
        margin = 0 if epoch.measured else min(data.rows(_TRANSITION_S), (stop - start) // 4)
        claimed[epoch.label, start + margin : stop - margin] = True
    for epoch in epochs:
        if epoch.measured:
            claimed[:REST, epoch.start : epoch.stop] = False
    claimed &= data.usable & (claimed.sum(axis=0) == 1)
    if claimed[REST].any() and claimed[:REST].any():
        _leave_out_strays(data, epochs, claimed)
    return list(map(np.flatnonzero, claimed))


def _leave_out_strays(data: FitData, epochs: Sequence[Epoch], claimed: Mask) -> None:
    """Clear from `claimed` any effort within a rest, and the start of a hold that came late."""
    activity = data.activity
    quiet = np.median(activity[claimed[REST]])
    effort = np.median(activity[claimed[:REST].any(axis=0)])
    if effort - quiet > _CLEAR_BITS:
        claimed[REST] &= activity < (quiet + effort) / 2
    for epoch in epochs:
        rows = epoch.start + np.flatnonzero(claimed[epoch.label, epoch.start : epoch.stop])
        if epoch.label != REST and len(rows):
            early = rows[: min(len(rows) // 4, data.rows(_LONGEST_DELAY_S))]
            begun = quiet + _BEGUN_SHARE * (np.median(activity[rows]) - quiet)
            late = early[activity[early] < begun]
            claimed[epoch.label, epoch.start : late.max(initial=0)] = False
