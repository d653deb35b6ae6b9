"""What a trigger should do at each sample of a cued recording, and which fold a sample is in."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from myomix._base.arrays import Mask
from myomix._base.names import name_key
from myomix.analysis.cues import gesture_cues
from myomix.errors import InputError, option
from myomix.recording import Cue, Recording

_MOST_FOLDS = 4
_LEAST_PAUSE_S = 0.1  # A cue that follows another sooner than this does not start from rest.


class HitWindow(NamedTuple):
    """The samples in which a note is due. It is `timed` if its cue began at `start`, from rest."""

    start: int
    stop: int
    timed: bool
    fold: int


@dataclass(frozen=True, eq=False)
class CuedTime:
    """Masks of shape (n_samples,) that say what each sample of a recording counts as.

    Attributes:
        contraction: where the detector should be on.
        rest: where it should be off.
        watched: where a note that starts is judged; the two above and the time to react.
        fold: each sample's cross-validation fold. Folds hold whole repetitions.
    """

    contraction: Mask
    rest: Mask
    watched: Mask
    windows: tuple[HitWindow, ...]
    fold: NDArray[np.int8]
    folds: int


@dataclass(frozen=True)
class CueRoles:
    """A recording's cues, sorted by what they mean for the trigger."""

    contractions: Sequence[Cue]
    negatives: Sequence[Cue]  # movements that should play no note
    others: Sequence[Cue]  # gestures that are not scored
    rests: Sequence[Cue]

    @classmethod
    def of(cls, recording: Recording, gesture: str | None, negatives: Sequence[str]) -> "CueRoles":
        """Sort the cues. Without a `gesture`, all but rest and the `negatives` are contractions."""
        if not (moves := gesture_cues(recording)):
            raise InputError(
                f"{recording.name} has no cue for a contraction. Give a table of them with "
                f"{option('cues')}."
            )
        wanted = set(gesture_cues(recording, gesture))
        names = [negatives] if isinstance(negatives, str) else negatives
        unwanted = {cue for name in names for cue in gesture_cues(recording, name)}
        if wanted <= unwanted:
            raise InputError(
                f"{option('negatives', flag='negative')} leaves no contraction to detect in "
                f"{recording.name}. Name only the movements that should play no note."
            )
        return cls(
            [cue for cue in moves if cue in wanted and cue not in unwanted],
            [cue for cue in moves if cue in unwanted],
            [cue for cue in moves if cue not in wanted and cue not in unwanted],
            [cue for cue in recording.cues if cue.is_rest],
        )


def lay_out(roles: CueRoles, fs: float, usable: Mask, reaction_s: float) -> CuedTime:
    """Mark the `usable` samples as contraction or rest, and deal them into folds.

    The `reaction_s` after each start and end of a cue is neither. With no cue for rest, the time
    outside all cues is rest.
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
    windows = []
    following = [_sample(cue.onset_s, fs) for cue in roles.contractions[1:]] + [len(usable)]
    for cue, cue_fold, limit in zip(roles.contractions, cue_folds, following, strict=True):
        onset, reacted = _sample(cue.onset_s, fs), _sample(cue.onset_s + reaction_s, fs)
        fold[onset : _sample(cue.end_s + reaction_s, fs)] = cue_fold
        stop = min(reacted, limit, len(usable))
        if 0 < onset < stop and not moving[onset - 1] and usable[onset - 1 : stop].all():
            watched[onset:stop] = True
            windows.append(HitWindow(onset, stop, True, cue_fold))
            continue
        # The muscle may be at work already, so there is no onset to wait for.
        watched[onset:stop] = False
        stop = min(_sample(cue.end_s, fs), limit)
        if (held := usable[reacted:stop]).any():
            windows.append(HitWindow(reacted + int(held.argmax()), stop, False, cue_fold))
    return CuedTime(contraction, rest, watched, tuple(windows), fold, folds)


def starts(mask: Mask) -> Mask:
    """Mark the first sample of each run of True."""
    return np.asarray(mask & ~np.concatenate([[False], mask[:-1]]))


def _sample(time_s: float, fs: float) -> int:
    return max(0, round(time_s * fs))


def _cue_folds(cues: Sequence[Cue]) -> list[int]:
    """Deal each gesture's repetitions into the folds in turn."""
    counters: dict[str, count[int]] = defaultdict(count)
    repetitions = [next(counters[name_key(cue.name)]) for cue in cues]
    return [turn % _MOST_FOLDS for turn in (repetitions if any(repetitions) else range(len(cues)))]


def _rest_folds(rest: Mask, folds: int) -> NDArray[np.int8]:
    """Deal whole rests into the folds in turn, or equal parts if there are too few."""
    number = np.cumsum(starts(rest))
    if number[-1] >= folds:
        return ((number - 1) % folds).astype(np.int8)
    return np.asarray(np.cumsum(rest) * folds // (rest.sum() + 1), np.int8)
