"""These functions make cues from what recorders call markers, triggers and labels."""

import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from myomix._base.arrays import AnyArray
from myomix.errors import warn
from myomix.formats.signals import Sampling, typed_key
from myomix.recording import REST, Cue


def one_spelling(names: Iterable[str], path: str) -> list[str]:
    """Spell typed names that differ only in case, spacing or Unicode form as the first of them."""
    first: dict[str, str] = {}
    spelt, merged = [], {}
    for typed in names:
        name = unicodedata.normalize("NFC", typed)
        key = typed_key(name)
        spelt.append(first.setdefault(key, name))
        if first[key] != name and key != REST:
            merged[name] = first[key]
    for name, kept in list(merged.items())[:5]:
        warn(f"{path}: {name[:60]!r} was read as {kept[:60]!r}. If they differ, rename one.")
    return spelt


def from_instants(instants: Iterable[tuple[float, str]], end_s: float) -> list[Cue]:
    """Make cues of no duration from (seconds, name). If one is `rest`, each lasts to the next."""
    cues = sorted(
        Cue(float(time_s), 0.0, name.strip())
        for time_s, name in instants
        if name.strip() and np.isfinite(time_s)
    )
    if not any(cue.is_rest for cue in cues):
        return cues
    ends = [*(cue.onset_s for cue in cues[1:]), end_s]
    return [
        Cue(cue.onset_s, max(0.0, round(end - cue.onset_s, 9)), cue.name)
        for cue, end in zip(cues, ends, strict=True)
    ]


def from_codes(codes: AnyArray, clock: Sampling, names: Sequence[str] | None = None) -> list[Cue]:
    """Make a cue of each run in `codes`, named by its number or `names`. 0 and NaN are no cue."""
    if not len(codes) or not clock.fs:
        return []
    codes = np.nan_to_num(codes, posinf=0, neginf=0)
    edges = np.r_[0, np.flatnonzero(codes[1:] != codes[:-1]) + 1, len(codes)]
    is_cue = codes[edges[:-1]] != 0
    firsts, lasts = edges[:-1][is_cue], edges[1:][is_cue] - 1
    held = codes[firsts].tolist()
    if clock.places is not None:
        firsts, lasts = clock.places[firsts], clock.places[lasts]
    return [
        Cue(
            clock.start_s + first / clock.fs,
            (last + 1 - first) / clock.fs,
            names[int(code)] if names else f"{code:.10g}",
        )
        for first, last, code in zip(firsts.tolist(), lasts.tolist(), held, strict=True)
    ]
