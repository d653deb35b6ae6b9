"""Scores and verdicts from held-out trials. docs/fitting.md gives the rules and their reasons."""

from collections.abc import Sequence

import numpy as np

from myomix._base.arrays import Array, Indices, Mask
from myomix.calibration.fitted import Judgement
from myomix.calibration.gestures.misfires import HeardMovement, Record
from myomix.calibration.gestures.trials import Trial
from myomix.calibration.timeline import REST
from myomix.dsp.correlation import correlations, smooth_rms, standardised
from myomix.profile import Scores, Verdict

_SHUFFLES = 2000
_MARGIN = 0.05  # over chance
_LEAST_R = 0.3
_RESOLVED_R = 0.6
_RIVAL_MARGIN = 0.25
_LEAST_RISE = 1.5  # in the best channel's power over rest, for a movement to have been made
_PARTS = 3  # of a movement that was cued only once


def judge_gestures(
    trials: Sequence[Trial], names: Sequence[str], labels: Sequence[int], row_s: float
) -> list[Judgement]:
    """Judge each output against its label in `labels`, which is an index into `names`."""
    trials = sorted(trials, key=lambda trial: trial.epoch)
    epoch_labels = np.array([trial.epoch.label for trial in trials])
    lengths = np.array([len(trial.level) for trial in trials])
    level, gate, channel, effort = (
        smooth_rms(np.concatenate(power), row_s)
        for power in zip(
            *((t.level**2, t.gate, t.channel_power, t.effort_power) for t in trials), strict=True
        )
    )
    cued = np.repeat(epoch_labels, lengths)[:, None] == np.arange(len(names))
    cues = smooth_rms(cued * 1.0, row_s)
    level_r, gate_r, channel_r, effort_r = (
        correlations(cues, values) for values in (level, gate, channel, effort)
    )
    match = np.maximum(level_r, gate_r)
    cues_matter = _Chance(epoch_labels, lengths, level, gate).is_beaten_overall(labels)
    chance = _Chance(*_lone_cues_in_parts(epoch_labels, lengths), level, gate)
    chance_r = [chance.level(*each, 0.95 if cues_matter else 1) for each in enumerate(labels)]
    beats_chance = [
        match[label, output] >= max(chance_r[output] + _MARGIN, _LEAST_R)
        for output, label in enumerate(labels)
    ]
    silent = {
        names[label]
        for output, label in enumerate(labels)
        if not (beats_chance[output] or (cues_matter and _was_made(trials, output, label)))
    }
    heard = [
        HeardMovement(names[t.epoch.label], tuple(n for n in t.notes if n.output not in silent))
        for t in trials
        if t.epoch.label != REST
    ]

    judgements = []
    for output, label in enumerate(labels):
        name, r = names[label], match[label, output]
        others = np.where(np.arange(len(names)) == label, -1, match[:, output])
        like = names[others.argmax()] if others.max() > max(r - _RIVAL_MARGIN, 0) else None
        record = Record(name, heard)
        verdict: Verdict = "resolved"
        rival, advice = like, None
        if name in silent:
            verdict, advice = "unresolved", _why_silent(name, cues_matter=cues_matter)
        elif like or record.misfires_often or r < _RESOLVED_R or not beats_chance[output]:
            verdict, rival, advice = "ambiguous", record.rival or like, record.advice(like)
        scores = Scores(
            level_r=round(level_r[label, output], 4),
            gate_r=round(gate_r[label, output], 4),
            channel_r=round(channel_r[label, output], 4),
            effort_r=round(effort_r[label, 0], 4),
            chance_r=round(chance_r[output], 4),
            rival=rival,
            notes_per_movement=round(record.notes_per_movement, 4),
            played_right=round(record.played_right, 4),
            advice=advice,
        )
        judgements.append(Judgement(verdict, scores))
    return judgements


def _was_made(trials: Sequence[Trial], output: int, label: int) -> bool:
    """Tell whether the signal rose under a cue, whatever the output made of it."""
    cued, resting = (
        [trial.channel_power[:, output] for trial in trials if trial.epoch.label == each]
        for each in (label, REST)
    )
    if not (cued and resting):
        return bool(cued)
    return bool(np.median(np.hstack(cued)) > _LEAST_RISE * np.median(np.hstack(resting)))


def _why_silent(name: str, *, cues_matter: bool) -> str:
    if cues_matter:
        return f"{name} hardly differs from rest. Make it more firmly, or move the electrodes."
    return f"{name} follows its cue no better than chance. Check the contact and the cues."


def _lone_cues_in_parts(labels: Indices, lengths: Indices) -> tuple[Indices, Indices]:
    """Cut a movement that was cued once, as the folds do.

    Whole, it would lie wholly elsewhere in every shuffle that moves it, and chance would be 0.
    """
    is_lone = (labels != REST) & (np.equal.outer(labels, labels).sum(axis=1) == 1)
    parts = np.where(is_lone, np.minimum(_PARTS, lengths), 1)
    cuts = [np.diff(np.arange(n + 1) * rows // n) for n, rows in zip(parts, lengths, strict=True)]
    return np.repeat(labels, parts), np.concatenate(cuts)


class _Chance:
    """A permutation test: what the same outputs score when the cues are shuffled.

    One kind of shuffle keeps the rests in place, so an output that merely follows effort does as
    well as before. The other moves them too, and is the only one possible with a single gesture.
    """

    def __init__(self, labels: Indices, lengths: Indices, level: Array, gate: Array) -> None:
        self._labels, self._lengths = labels, lengths * 1.0
        starts = np.cumsum(lengths) - lengths
        self._sums = np.stack([np.add.reduceat(standardised(x), starts) for x in (level, gate)], 2)
        random = np.random.default_rng(0)
        shuffled = np.tile(labels, (_SHUFFLES, 1))
        everywhere = random.permuted(shuffled, axis=1)
        shuffled[:, labels != REST] = random.permuted(shuffled[:, labels != REST], axis=1)
        self._shuffles = shuffled, everywhere

    def level(self, output: int, label: int, quantile: float) -> float:
        """Give a quantile of the output's r, over the shuffles that move its cues."""
        levels = [0.0]
        for shuffles in self._shuffles:
            cued = shuffles == label
            moved = cued[(cued != (self._labels == label)).any(axis=1)]
            if len(moved):
                levels.append(float(np.quantile(self._r(output, moved), quantile)))
        return max(levels)

    def is_beaten_overall(self, labels: Sequence[int]) -> bool:
        """Tell whether the outputs' mean r is clear, and above that of every shuffle.

        Among three gestures or more, a swap of two cues is one confusion, and refutes no others.
        """
        best, swapped = _LEAST_R, 2 if len(labels) > 2 else 0
        for shuffles in self._shuffles:
            moved = shuffles[(shuffles != self._labels).sum(axis=1) > swapped]
            best = self._mean_r(moved, labels).max(initial=best)
        return bool(self._mean_r(self._labels[None], labels)[0] > best)

    def _mean_r(self, orders: Indices, labels: Sequence[int]) -> Array:
        scores = [self._r(output, orders == label) for output, label in enumerate(labels)]
        return np.asarray(np.mean(scores, axis=0))

    def _r(self, output: int, cued: Mask) -> Array:
        """Give the better r of level and gate for each row of `cued`, (n_shuffles, n_epochs)."""
        rows = cued @ self._lengths
        spread = np.sqrt(np.maximum(rows * (1 - rows / self._lengths.sum()), 1e-9))
        return np.asarray((cued @ self._sums[:, output]).max(axis=1) / spread)
