"""The chain of the style `strike` in NumPy and SciPy, as the peer of `myomix.run`.

It leaves out the core's artefact guard, adaptive floor and frequency estimate, so it does less.
"""

import numpy as np
from scipy import signal

from benchmarks.baselines import Array
from myomix import Profile, Recording, Take
from myomix.core import filters
from myomix.core.clock import Clock


def _filtered(sections: list[filters.Section], samples: Array) -> Array:
    return np.asarray(signal.sosfilt(np.insert(sections, 3, 1, axis=1), samples))


def _mean(running: Array, ticks: int) -> Array:
    earlier = np.pad(running[:, :-ticks], ((0, 0), (ticks, 0)))
    return np.asarray((running - earlier) / ticks)


def _held(profile: Profile, scores: Array, fast: Array) -> Array:
    """The sounding gesture in each tick, or -1, by a cumulative sum of evidence."""
    detector, tick_ms = profile.detector, Clock(profile.fs).tick_ms
    clip, on_levels = detector.evidence_clip, [output.on_level for output in profile.outputs]
    held, sounding, evidence = [], -1, [0.0] * len(on_levels)
    for odds, levels in zip(scores.T.tolist(), fast.T.tolist(), strict=True):
        second, first = sorted([*odds, 0.0])[-2:]
        for output, score in enumerate(odds):
            if output == sounding:
                step, margin = -max(odds), 0.0
            elif sounding >= 0:
                step, margin = score - odds[sounding], 0.0
            else:
                step, margin = score - (second if score == first else first), detector.on_margin
            evidence[output] = max(0, evidence[output] + max(-clip, min(step, clip)) - margin)
        leader = odds.index(first) if first > 0 else -1
        is_ready = leader not in (-1, sounding) and levels[leader] >= on_levels[leader]
        needed = detector.on_evidence if sounding < 0 else detector.switch_evidence
        if sounding >= 0 and evidence[sounding] * tick_ms >= detector.off_evidence:
            sounding, evidence = -1, [0.0] * len(odds)
        elif is_ready and evidence[leader] * tick_ms >= needed:
            sounding, evidence = leader, [0.0] * len(odds)
        held.append(sounding)
    return np.array(held)


def run_in_floats(profile: Profile, recording: Recording) -> Take:
    clock, fs, windows = Clock(profile.fs), profile.fs, profile.windows
    counts = recording.emg.T / profile.scale
    pole = 1 - 2.0 ** -filters.dc_shift(profile.filters, fs)
    blocked = signal.lfilter([1, -1], [1, -pole], counts - counts[:, :1])
    sources = _filtered(filters.design_filters(profile.filters, fs), profile.matrix @ blocked)
    streams = np.vstack([_filtered(filters.design_band(b, fs), sources) for b in profile.bands])
    running = np.cumsum(streams**2, axis=1)[:, clock.hop - 1 :: clock.hop] / clock.hop
    short, long = (_mean(running, clock.ticks(ms)) for ms in (windows.short_ms, windows.long_ms))

    rest = np.square(profile.rest)[:, None]
    odds = [output.odds for output in profile.outputs if output.odds]
    scores = np.array([each.bias for each in odds])[:, None]
    scores = scores + np.array([each.short for each in odds]) @ np.log2(1 + short / rest)
    scores += np.array([each.long for each in odds]) @ np.log2(1 + long / rest)
    weights = np.array([output.weights for output in profile.outputs])
    held = _held(profile, scores, weights @ np.sqrt(np.maximum(short - rest, 0)))

    rows = np.arange(clock.row_ticks - 1, len(held), clock.row_ticks)
    power = _mean(running[:, rows], clock.rows(windows.level_ms)) / clock.row_ticks
    levels = np.minimum(weights @ np.sqrt(np.maximum(power - rest, 0)), profile.level_ceiling)
    gates = held[rows, None] == np.arange(len(weights))
    return Take(profile.names, ((rows + 1) * clock.hop - 1) / fs, gates * levels.T, ())
