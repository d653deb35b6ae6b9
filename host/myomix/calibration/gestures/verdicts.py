"""Scores and verdicts from held-out trials. docs/fitting.md gives the rules and their reasons."""

from collections.abc import Sequence

import numpy as np

from myomix._base.arrays import Array, Indices, Mask
from myomix.calibration.fitted import Judgement
from myomix.calibration.gestures.trials import Trial
from myomix.calibration.timeline import REST
from myomix.dsp.correlation import correlations, smooth_rms, standardised
from myomix.profile import Scores, Verdict

_SHUFFLES = 2000
_MARGIN = 0.05  # over chance
_LEAST_R = 0.3
_RESOLVED_R = 0.6
_RIVAL_MARGIN = 0.25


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
    chance = _Chance(epoch_labels, lengths, level, gate)
    cues_matter = chance.is_beaten_overall(labels)

    judgements = []
    for output, label in enumerate(labels):
        r = match[label, output]
        others = np.where(np.arange(len(names)) == label, -1, match[:, output])
        rival = int(others.argmax())
        contested = others[rival] > max(r - _RIVAL_MARGIN, 0)
        chance_r = chance.level(output, [label], 0.95 if cues_matter else 1)
        verdict: Verdict = "unresolved"
        if r >= max(chance_r + _MARGIN, _LEAST_R):
            verdict = "resolved" if r >= _RESOLVED_R and not contested else "ambiguous"
        elif cues_matter and contested:
            pair = [label, rival]
            least = max(chance.level(output, pair, 0.95) + _MARGIN, _LEAST_R)
            verdict = "ambiguous" if chance.observed(output, pair) >= least else verdict
        scores = Scores(
            level_r=round(level_r[label, output], 4),
            gate_r=round(gate_r[label, output], 4),
            channel_r=round(channel_r[label, output], 4),
            effort_r=round(effort_r[label, 0], 4),
            chance_r=round(chance_r, 4),
            rival=names[rival] if contested else None,
        )
        judgements.append(Judgement(verdict, scores))
    return judgements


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

    def observed(self, output: int, labels: Sequence[int]) -> float:
        return float(self._r(output, np.isin(self._labels, labels)[None])[0])

    def level(self, output: int, labels: Sequence[int], quantile: float) -> float:
        """Give a quantile of the output's r, over the shuffles that move these labels."""
        truth = np.isin(self._labels, labels)
        levels = [0.0]
        for shuffles in self._shuffles:
            cued = np.isin(shuffles, labels)
            moved = cued[(cued != truth).any(axis=1)]
            if len(moved):
                levels.append(float(np.quantile(self._r(output, moved), quantile)))
        return max(levels)

    def is_beaten_overall(self, labels: Sequence[int]) -> bool:
        """Tell whether the outputs' mean r is above that of every shuffle."""
        best = 0.0
        for shuffles in self._shuffles:
            moved = shuffles[(shuffles != self._labels).any(axis=1)]
            scores = [self._r(output, moved == label) for output, label in enumerate(labels)]
            best = np.mean(scores, axis=0).max(initial=best)
        observed = [self.observed(output, [label]) for output, label in enumerate(labels)]
        return bool(np.mean(observed) > best)

    def _r(self, output: int, cued: Mask) -> Array:
        """Give the better r of level and gate for each row of `cued`, (n_shuffles, n_epochs)."""
        rows = cued @ self._lengths
        spread = np.sqrt(np.maximum(rows * (1 - rows / self._lengths.sum()), 1e-9))
        return np.asarray((cued @ self._sums[:, output]).max(axis=1) / spread)
