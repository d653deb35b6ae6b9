"""Whether an output follows its muscle. docs/muscles.md gives the rules and their reasons."""

from collections import Counter

import numpy as np

from myomix._base.arrays import Array
from myomix.calibration.gestures.verdicts import Judgement
from myomix.calibration.muscles import likeness
from myomix.calibration.muscles.evidence import Evidence
from myomix.calibration.timeline import REST
from myomix.dsp.correlation import correlations, smooth_rms, standardised
from myomix.profile import Doubt, MuscleScores, Scores, Verdict

_SHUFFLES = 2000
_LEAST_R = 0.5
_SURE_R = 0.8  # at which an output is real even if a shuffle of like movements does as well
_LEAST_PARTIAL_R = 0.5
_LEAST_CONTRAST_R = 0.8
_LEAST_MIXED_R = 0.85
_LEAST_PURITY = 0.33
# Parts of one hold are too short to show more than gross crosstalk.
_LEAST_MIXED_R_ONCE, _LEAST_PURITY_ONCE = 0.75, 0.2
_FAINT_RISE = 2.5  # A hold at 30 % of the maximum rises over 3 times above rest.
_RIVALS_FROM_R = 0.3  # between the rows of two muscles


def judge_muscles(evidence: Evidence, *, is_other_run: bool = False) -> list[Judgement]:
    """For each muscle of the table. `is_other_run` if no hold was any part of the fit."""
    performance = evidence.performance
    data, table, names = (
        performance.data,
        performance.table,
        performance.protocol.output_names,
    )
    played = evidence.played
    moving = played & performance.rows_of(performance.holds)
    level, gate, channel, effort = (
        smooth_rms(power[played], data.row_s)
        for power in (
            evidence.level**2,
            evidence.gate,
            evidence.channel_power,
            np.exp2(data.activity)[:, None],
        )
    )
    predicted = performance.predicted(table)[played]
    generic = likeness.generic(table)
    level_r, gate_r, channel_r, generic_r = (
        correlations(predicted, each).diagonal()
        for each in (level, gate, channel, performance.predicted(generic)[played])
    )
    effort_r = correlations(predicted, effort)[:, 0]
    contrast_r = correlations(predicted[moving[played]], level[moving[played]]).diagonal()
    mixed_r, purity = _in_new_combinations(evidence)
    holds = _Holds(evidence, level)
    twins = likeness.twins(table[:, np.unique(holds.movements)])
    repeated = Counter(hold.label for hold in performance.holds)

    judgements = []
    for muscle, own in enumerate(table):
        chance_r = holds.chance(muscle)
        partial_r = holds.partial(muscle, generic[muscle])
        rival = twins.get(muscle, holds.rival(muscle))
        is_single = any(repeated[each] == 1 for each in np.flatnonzero(own == 1).tolist())
        once = is_single and not is_other_run
        least_mixed_r = _LEAST_MIXED_R_ONCE if once else _LEAST_MIXED_R
        least_purity = _LEAST_PURITY_ONCE if once else _LEAST_PURITY
        doubt: Doubt | None = None
        if muscle in twins:
            doubt = "protocol"
        elif rival is not None or partial_r < _LEAST_PARTIAL_R:
            doubt = "contrast"
        elif mixed_r[muscle] < least_mixed_r or purity[muscle] < least_purity:
            doubt = "crosstalk"
        elif level_r[muscle] <= chance_r or contrast_r[muscle] < _LEAST_CONTRAST_R:
            doubt = "contrast"
        elif once:
            doubt = "repetitions"
        verdict: Verdict = "ambiguous" if doubt else "resolved"
        if level_r[muscle] < max(_LEAST_R, min(chance_r, _SURE_R)):
            verdict, doubt = "unresolved", doubt if doubt == "protocol" else "signal"
        rival_name = None if rival is None or doubt == "signal" else names[rival]
        advice = _advice(evidence, doubt, names[muscle], rival_name)
        if doubt and doubt != "protocol" and performance.rises[muscle] < _FAINT_RISE:
            # The check of a longer calibration has a single round too.
            is_short = once or (is_single and performance.protocol.rounds == 1)
            advice = _too_faint(names[muscle], doubt, performance.rises[muscle], is_short=is_short)
        scores = Scores(
            level_r=round(level_r[muscle], 4),
            gate_r=round(gate_r[muscle], 4),
            channel_r=round(channel_r[muscle], 4),
            effort_r=round(effort_r[muscle], 4),
            chance_r=round(chance_r, 4),
            rival=rival_name,
            muscle=MuscleScores(
                generic_r=round(generic_r[muscle], 4),
                contrast_r=round(contrast_r[muscle], 4),
                partial_r=round(partial_r, 4),
                mixed_r=round(mixed_r[muscle], 4),
                purity=round(purity[muscle], 4),
                doubt=doubt,
                advice=advice,
            ),
        )
        judgements.append(Judgement(verdict, scores))
    return judgements


def _in_new_combinations(evidence: Evidence) -> tuple[Array, Array]:
    """Each output's r with its muscle, and its purity."""
    if not evidence.mixed:
        nothing = np.zeros(len(evidence.performance.table))
        return nothing, nothing
    shown, wanted = (np.vstack(parts) for parts in zip(*evidence.mixed, strict=True))
    folds = np.count_nonzero(~np.isnan(evidence.purities), axis=0)
    purity = np.nansum(evidence.purities, axis=0) / np.maximum(folds, 1)
    return correlations(shown, wanted).diagonal(), purity


def _advice(evidence: Evidence, doubt: Doubt | None, muscle: str, rival: str | None) -> str | None:
    if rival:
        how = likeness.separating_movement(evidence.performance.protocol, muscle, rival)
        if doubt == "protocol":
            return f"No movement here tells {muscle} from {rival}. {how}"
        return f"{muscle} follows {rival} as well as itself. {how}"
    advice = {
        "contrast": f"{muscle} follows effort more than its own movements. Make each movement "
        "with the other muscles loose, and check the muscle table.",
        "crosstalk": f"{muscle} is faint beside its neighbours, and goes wrong when they work. "
        "Put more electrodes over its belly.",
        "repetitions": f"{muscle} is not yet proven, as its movement was made only once. "
        "Score another run, or fit two.",
        "signal": f"Nothing follows {muscle}. Check the cues, and put electrodes over its belly.",
    }
    return advice.get(doubt or "")


def _too_faint(muscle: str, doubt: Doubt, rise: float, *, is_short: bool) -> str:
    """Whatever else is in doubt, this comes first: other electrodes would not mend it."""
    state = "faint, and not yet proven" if doubt == "repetitions" else "too faint to resolve"
    rounds = " One round is too little: record three." if is_short else ""
    return (
        f"{muscle} is {state}: its movement is {rise:.1f} times rest, and should be 3 or more. "
        f"Push harder, relax fully in the rests, and check the contact.{rounds}"
    )


class _Holds:
    """The outputs hold by hold, where all that counts is which movement was made."""

    def __init__(self, evidence: Evidence, level: Array) -> None:
        performance = evidence.performance
        self._table, self._rows = performance.table, len(level)
        epochs = [epoch for epoch in performance.timeline.epochs if epoch.label != REST]
        inside = np.array([performance.rows_of([epoch])[evidence.played] for epoch in epochs])
        kept = inside.any(axis=1)
        self.movements = np.array([epoch.label for epoch in epochs])[kept]
        self._lengths = inside[kept].sum(axis=1)
        self._sums = inside[kept] @ standardised(level)
        self._means = self._sums / self._lengths[:, None]
        random = np.random.default_rng(0)
        self._shuffles = random.permuted(np.tile(self.movements, (_SHUFFLES, 1)), axis=1)

    def chance(self, muscle: int) -> float:
        """The 95th percentile of r when the movements are dealt anew, with the rests in place."""
        dealt = self._table[muscle, self._shuffles]
        dealt = dealt[(dealt != self._table[muscle, self.movements]).any(axis=1)]
        if len(dealt) == 0:
            return 0.0
        spread = dealt**2 @ self._lengths - (dealt @ self._lengths) ** 2 / self._rows
        return float(np.quantile(dealt @ self._sums[:, muscle] / np.sqrt(spread + 1e-9), 0.95))

    def partial(self, muscle: int, other: Array) -> float:
        """The r of the holds' means with the muscle's levels, less what `other` explains."""
        pair = np.column_stack([self._means[:, muscle], self._table[muscle, self.movements]])
        known = np.column_stack([other[self.movements], np.ones(len(pair))])
        left = pair - known @ np.linalg.lstsq(known, pair)[0]
        if np.abs(left[:, 1]).max() < 1e-6:
            return 0.0
        return float(correlations(left[:, :1], left[:, 1:])[0, 0])

    def rival(self, muscle: int) -> int | None:
        """The muscle whose levels leave least for this one's own to explain, if that is little."""
        alike = likeness.ideal_correlations(self._table, self._table)[muscle]
        partials = {
            other: self.partial(muscle, row)
            for other, row in enumerate(self._table)
            if other != muscle and alike[other] > _RIVALS_FROM_R
        }
        rival = min(partials, key=lambda other: partials[other], default=None)
        return rival if rival is not None and partials[rival] < _LEAST_PARTIAL_R else None
