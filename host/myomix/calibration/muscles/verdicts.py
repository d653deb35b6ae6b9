"""Whether an output follows its muscle. docs/muscles.md gives the rules and their reasons."""

from collections import Counter

import numpy as np

from myomix._base.arrays import Array, runs_of
from myomix.calibration.fitted import Judgement
from myomix.calibration.muscles import likeness
from myomix.calibration.muscles.epochs import MuscleEpochs
from myomix.calibration.muscles.evidence import Evidence
from myomix.dsp.correlation import correlations, smooth_rms, standardised
from myomix.profile import Doubt, MuscleScores, Scores, Verdict

_SHUFFLES = 2000
_PARTS = 3  # of a movement that was made only once
_LEAST_R = 0.5
_SURE_R = 0.8  # at which an output is real even if a shuffle of like movements does as well
_LEAST_PARTIAL_R = 0.5
_LEAST_CONTRAST_R = 0.85
_LEAST_MIXED = 0.87, 0.33  # the r in new combinations, and the purity
_LEAST_MIXED_ONCE = 0.75, 0.2  # Parts of one hold are too short to show more than gross crosstalk.
_MOST_MISFIRES = 0.25  # of the ignored holds
_FAINT_RISE = 2.5  # A hold at 30 % of the maximum rises over 3 times above rest.
_RIVALS_FROM_R = 0.3  # between the rows of two muscles


def judge_muscles(evidence: Evidence, *, is_other_run: bool = False) -> list[Judgement]:
    """Judge each muscle of the table. `is_other_run` says that the fit saw none of the holds."""
    epochs, played = evidence.epochs, evidence.played
    data, table, names = epochs.data, epochs.table, epochs.protocol.output_names
    effort_power = np.exp2(data.activity)[:, None]
    powers = evidence.level**2, evidence.gate, evidence.channel_power, effort_power
    level, gate, channel, effort = (smooth_rms(power[played], data.row_s) for power in powers)
    predicted, generic = epochs.predicted(table)[played], likeness.generic(table)
    level_r, gate_r, channel_r, generic_r = (
        correlations(predicted, each).diagonal()
        for each in (level, gate, channel, epochs.predicted(generic)[played])
    )
    effort_r = correlations(predicted, effort)[:, 0]
    moving = epochs.rows_of(epochs.holds)[played]
    contrast_r = correlations(predicted[moving], level[moving]).diagonal()
    mixed_r, purity = _in_new_combinations(evidence)
    holds, misfires = _Holds(evidence, level), _misfires(evidence)
    twins = likeness.twins(table[:, np.unique(holds.movements)])
    repeated = Counter(hold.label for hold in epochs.holds)

    judgements = []
    for muscle, own in enumerate(table):
        chance_r, partial_r = holds.chance(muscle), holds.partial(muscle, generic[muscle])
        rival = twins.get(muscle, holds.rival(muscle))
        is_single = any(repeated[each] == 1 for each in np.flatnonzero(own == 1).tolist())
        once = is_single and not is_other_run
        least_mixed_r, least_purity = _LEAST_MIXED_ONCE if once else _LEAST_MIXED
        doubts: list[tuple[Doubt, bool]] = [  # The first that holds is the one given.
            ("protocol", muscle in twins),
            ("contrast", rival is not None or partial_r < _LEAST_PARTIAL_R),
            ("crosstalk", mixed_r[muscle] < least_mixed_r or purity[muscle] < least_purity),
            ("crosstalk", misfires[muscle] > _MOST_MISFIRES),
            ("contrast", level_r[muscle] <= chance_r or contrast_r[muscle] < _LEAST_CONTRAST_R),
            ("repetitions", once),
        ]
        verdict, doubt = _verdict(doubts, level_r[muscle], chance_r)
        rival_name = None if rival is None or doubt == "signal" else names[rival]
        # The check of a longer calibration has a single round too.
        is_short = once or (is_single and epochs.protocol.rounds == 1)
        advice = doubt and _advice(epochs, muscle, doubt, rival_name, is_short=is_short)
        if doubt == "crosstalk" and misfires[muscle] > _MOST_MISFIRES:
            advice = (
                f"{names[muscle]} played in {100 * misfires[muscle]:.0f} % of the movements to "
                "ignore. Keep it loose in those, and put more electrodes over its belly."
            )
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


def _verdict(
    doubts: list[tuple[Doubt, bool]], level_r: float, chance_r: float
) -> tuple[Verdict, Doubt | None]:
    doubt = next((each for each, applies in doubts if applies), None)
    if level_r < max(_LEAST_R, min(chance_r, _SURE_R)):
        return "unresolved", doubt if doubt == "protocol" else "signal"
    return "ambiguous" if doubt else "resolved", doubt


def _in_new_combinations(evidence: Evidence) -> tuple[Array, Array]:
    """Give each output's r with its muscle in synthetic mixtures, and its purity."""
    if not evidence.mixed:
        nothing = np.zeros(len(evidence.epochs.table))
        return nothing, nothing
    shown, wanted = (np.vstack(parts) for parts in zip(*evidence.mixed, strict=True))
    folds = np.count_nonzero(~np.isnan(evidence.purities), axis=0)
    purity = np.nansum(evidence.purities, axis=0) / np.maximum(folds, 1)
    return correlations(shown, wanted).diagonal(), purity


def _misfires(evidence: Evidence) -> Array:
    """Give the share of the ignored holds in which each output starts a note."""
    epochs = evidence.epochs
    ignored = [hold for hold in epochs.holds if not epochs.table[:, hold.label].any()]
    starts = [runs_of(gate > 0)[:, 0] for gate in evidence.gate.T]
    played = [
        sum(((own >= hold.start) & (own < hold.stop)).any() for hold in ignored) for own in starts
    ]
    return np.asarray(np.array(played) / max(len(ignored), 1))


def _advice(
    epochs: MuscleEpochs, index: int, doubt: Doubt, rival: str | None, *, is_short: bool
) -> str | None:
    muscle, rise = epochs.protocol.output_names[index], epochs.rises[index]
    if doubt != "protocol" and rise < _FAINT_RISE:  # Other electrodes would not mend this.
        state = "faint, and not yet proven" if doubt == "repetitions" else "too faint to resolve"
        rounds = " One round is too little: record three." if is_short else ""
        return (
            f"{muscle} is {state}: its movement is {rise:.1f} times rest, and should be 3 or more. "
            f"Push harder, relax fully in the rests, and check the contact.{rounds}"
        )
    if rival:
        how = likeness.separating_movement(epochs.protocol, muscle, rival)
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
    return advice.get(doubt)


class _Holds:
    """The outputs hold by hold, where all that counts is which movement was made."""

    def __init__(self, evidence: Evidence, level: Array) -> None:
        epochs = evidence.epochs
        self._table, self._rows = epochs.table, len(level)
        inside = np.array([epochs.rows_of([hold])[evidence.played] for hold in epochs.holds])
        kept = inside.any(axis=1)
        self.movements = np.array([hold.label for hold in epochs.holds])[kept]
        standard, rows = standardised(level), list(map(np.flatnonzero, inside[kept]))
        self._means = np.array([standard[own].mean(axis=0) for own in rows])
        # Whole, a lone hold would lie wholly elsewhere in every shuffle, and chance would be 0.
        cuts = np.where(np.bincount(self.movements)[self.movements] == 1, _PARTS, 1)
        parts = [part for own, n in zip(rows, cuts, strict=True) for part in np.array_split(own, n)]
        self._lengths = np.array([len(part) for part in parts])
        self._sums = np.array([standard[part].sum(axis=0) for part in parts])
        self._made = np.repeat(self.movements, cuts)
        random = np.random.default_rng(0)
        self._shuffles = random.permuted(np.tile(self._made, (_SHUFFLES, 1)), axis=1)

    def chance(self, muscle: int) -> float:
        """Give the 95th percentile of r when the movements are shuffled and the rests are not."""
        levels = self._table[muscle, self._shuffles]
        levels = levels[(levels != self._table[muscle, self._made]).any(axis=1)]
        if len(levels) == 0:
            return 0.0
        spread = levels**2 @ self._lengths - (levels @ self._lengths) ** 2 / self._rows
        return float(np.quantile(levels @ self._sums[:, muscle] / np.sqrt(spread + 1e-9), 0.95))

    def partial(self, muscle: int, other: Array) -> float:
        """Give the partial r of the holds' means with the muscle's levels, given `other`."""
        pair = np.column_stack([self._means[:, muscle], self._table[muscle, self.movements]])
        known = np.column_stack([other[self.movements], np.ones(len(pair))])
        left = pair - known @ np.linalg.lstsq(known, pair)[0]
        if np.abs(left[:, 1]).max() < 1e-6:
            return 0.0
        return float(correlations(left[:, :1], left[:, 1:])[0, 0])

    def rival(self, muscle: int) -> int | None:
        """Find the muscle whose levels leave least for this one's to explain, if little."""
        alike = likeness.ideal_correlations(self._table, self._table)[muscle]
        partials = {
            other: self.partial(muscle, row)
            for other, row in enumerate(self._table)
            if other != muscle and alike[other] > _RIVALS_FROM_R
        }
        rival = min(partials, key=lambda other: partials[other], default=None)
        return rival if rival is not None and partials[rival] < _LEAST_PARTIAL_R else None
