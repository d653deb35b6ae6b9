"""What a trigger should do at each sample of a cued recording, and which fold a sample is in."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from myomix._base.arrays import Mask
from myomix.errors import InputError
from myomix.recording import Cue, Recording

_MOST_FOLDS = 4
_LEAST_PAUSE_S = 0.1  # A cue that follows another sooner than this does not start from rest.


class Chance(NamedTuple):
    """Where a note is due. It is `timed` if its cue began at `start`, with the muscle at rest."""

    start: int
    stop: int
    timed: bool
    fold: int


@dataclass(frozen=True, eq=False)
class CuedTime:
    """A recording's samples by what they count as.

    Attributes:
        contraction: where the detector should be on.
        rest: where it should be off.
        watched: where a note that starts is judged; the two above and the time to react.
        fold: of each sample. Folds hold whole repetitions.
    """

    contraction: Mask
    rest: Mask
    watched: Mask
    chances: tuple[Chance, ...]
    fold: NDArray[np.int8]
    folds: int


@dataclass(frozen=True)
class Roles:
    """A recording's cues by what they mean for the trigger."""

    contractions: Sequence[Cue]
    negatives: Sequence[Cue]  # movements that should play no note
    others: Sequence[Cue]  # gestures that are not scored
    rests: Sequence[Cue]

    @classmethod
    def of(cls, recording: Recording, gesture: str | None, negatives: Sequence[str]) -> "Roles":
        """Without a `gesture`, every cue but rest and the `negatives` is a contraction."""
        moves = [cue for cue in recording.cues if not cue.is_rest]
        names = list(dict.fromkeys(cue.name for cue in moves))
        if not names:
            raise InputError(
                f"{recording.name} has no cue for a contraction. Give a table of them with --cues."
            )
        for name in [*([] if gesture is None else [gesture]), *negatives]:
            if name not in names:
                raise InputError(
                    f"{recording.name} has no gesture named {name!r}. "
                    f"Choose from: {', '.join(names)}."
                )
        wanted = set(names if gesture is None else [gesture]) - set(negatives)
        if not wanted:
            raise InputError(
                f"--negative leaves no contraction to detect in {recording.name}. "
                "Name only the movements that should play no note."
            )
        return cls(
            [cue for cue in moves if cue.name in wanted],
            [cue for cue in moves if cue.name in negatives],
            [cue for cue in moves if cue.name not in wanted and cue.name not in negatives],
            [cue for cue in recording.cues if cue.is_rest],
        )


def lay_out(roles: Roles, fs: float, usable: Mask, reaction_s: float) -> CuedTime:
    """The first `reaction_s` after a cue's start and end count as neither contraction nor rest.

    With no cue for rest, the time outside all cues is rest.
    """

    def during(cues: Sequence[Cue], late_s: float = 0, after_s: float = 0) -> Mask:
        mask = np.zeros(len(usable), bool)
        for cue in cues:
            mask[_sample(cue.onset_s + late_s, fs) : _sample(cue.end_s + after_s, fs)] = True
        return mask

    contraction = during(roles.contractions, late_s=reaction_s) & usable
    played = during(roles.contractions, after_s=reaction_s)
    unscored = during(roles.others, after_s=reaction_s)
    rest = during(roles.rests, late_s=reaction_s) if roles.rests else np.ones_like(usable)
    rest |= during(roles.negatives, after_s=reaction_s)
    rest &= ~played & ~unscored

    cue_folds = _cue_folds(roles.contractions)
    folds = max(cue_folds) + 1
    fold = _rest_folds(rest, folds)  # Before gaps are cut out, so that all channels share them.
    rest &= usable
    moving = during([*roles.contractions, *roles.negatives, *roles.others], after_s=_LEAST_PAUSE_S)
    watched = rest | (played & usable & ~unscored) | contraction
    chances = []
    following = [_sample(cue.onset_s, fs) for cue in roles.contractions[1:]] + [len(usable)]
    for cue, cue_fold, limit in zip(roles.contractions, cue_folds, following, strict=True):
        onset, reacted = _sample(cue.onset_s, fs), _sample(cue.onset_s + reaction_s, fs)
        fold[onset : _sample(cue.end_s + reaction_s, fs)] = cue_fold
        stop = min(reacted, limit, len(usable))
        if 0 < onset < stop and not moving[onset - 1] and usable[onset - 1 : stop].all():
            watched[onset:stop] = True
            chances.append(Chance(onset, stop, True, cue_fold))
            continue
        # The muscle may be at work already, so there is no onset to wait for.
        watched[onset:stop] = False
        stop = min(_sample(cue.end_s, fs), limit)
        if (held := usable[reacted:stop]).any():
            chances.append(Chance(reacted + int(held.argmax()), stop, False, cue_fold))
    return CuedTime(contraction, rest, watched, tuple(chances), fold, folds)


def starts(mask: Mask) -> Mask:
    """The first sample of each run."""
    return np.asarray(mask & ~np.concatenate([[False], mask[:-1]]))


def _sample(time_s: float, fs: float) -> int:
    return max(0, round(time_s * fs))


def _cue_folds(cues: Sequence[Cue]) -> list[int]:
    """Each gesture's repetitions go to the folds in turn."""
    seen: Counter[str] = Counter()
    repetitions = []
    for cue in cues:
        repetitions.append(seen[cue.name])
        seen[cue.name] += 1
    return [turn % _MOST_FOLDS for turn in (repetitions if any(repetitions) else range(len(cues)))]


def _rest_folds(rest: Mask, folds: int) -> NDArray[np.int8]:
    """Whole rests in turn; with fewer rests than folds, equal parts of them."""
    number = np.cumsum(starts(rest))
    if number[-1] >= folds:
        return ((number - 1) % folds).astype(np.int8)
    return np.asarray(np.cumsum(rest) * folds // (rest.sum() + 1), np.int8)
