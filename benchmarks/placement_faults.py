"""How often `myomix check` finds a fault of known size, and how often it accuses a good channel."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import myomix
from benchmarks.common import CLAMPED, data, print_table
from myomix import Recording
from myomix._base.arrays import Array, Mask
from myomix.analysis.check.advice import on_contact, on_effort
from myomix.analysis.check.survey import ContactSurvey, survey
from myomix.dsp.contact import Verdict
from myomix.recording import ArraySource
from myomix.simulation import artefacts
from myomix.simulation.arm import GESTURES, Arm, routine

Random = np.random.Generator
# From a channel, its rate and its resting noise.
Spoil = Callable[[Array, float, float, Random], Array]

ARMS = 20
SETS = (
    "3dc-10ch",
    "flexemg-64ch",
    "intensity-8ch",
    "multiday-4ch",
    "grid-vastus-64ch",
    "fatigue-biceps",
)
_EXCERPT_S = 12
_JOLT_EVERY_S = 2
_PLAIN_RATIO = 3


class Fault(NamedTuple):
    title: str
    verdict: Verdict
    spoil: Spoil


def _from(share: float, value: float) -> Spoil:
    return lambda x, *_: np.where(np.arange(len(x)) >= share * len(x), value * x[0], x)


def _clip(share: float) -> Spoil:
    return lambda x, *_: np.clip(x, *np.quantile(x, [share / 2, 1 - share / 2]))


def _hum(times: float) -> Spoil:
    def spoil(x: Array, fs: float, noise: float, random: Random) -> Array:
        wave = artefacts.hum(random, len(x), fs, random.choice([50, 60]))
        return np.asarray(x + times * noise * wave / wave.std())

    return spoil


def _noise(times: float) -> Spoil:
    return lambda x, fs, noise, random: (
        x + times * noise * artefacts.resting_noise(random, len(x), fs)
    )


def _jolts(shape: Callable[[Random, float], Array], times: float) -> Spoil:
    def spoil(x: Array, fs: float, noise: float, random: Random) -> Array:
        spoilt = x.copy()
        for start in random.integers(len(x), size=round(len(x) / fs / _JOLT_EVERY_S)):
            wave = shape(random, fs)[: len(x) - start]
            spoilt[start : start + len(wave)] += times * noise * wave
        return spoilt

    return spoil


FAULTS = (
    Fault("Constant", "flat", _from(0, 1)),
    Fault("Constant for the last quarter", "flat", _from(0.75, 1)),
    Fault("Last quarter lost", "missing", _from(0.75, np.nan)),
    *(Fault(f"{share:.1%} clipped", "clipping", _clip(share)) for share in (0.003, 0.02)),
    *(Fault(f"Hum, {times} x", "hum", _hum(times)) for times in (10, 50, 300)),
    *(Fault(f"Noise, {times} x", "noisy", _noise(times)) for times in (3, 10, 30)),
    *(
        Fault(f"{name}, {times} x", "movement", _jolts(shape, times))
        for name, shape in (
            ("Knocks", artefacts.knock),
            ("Steps", artefacts.step),
            ("Pops", artefacts.spike),
        )
        for times in (30, 300)
    ),
)


def simulated(seed: int) -> Recording:
    """A ring of 8 sensors, cued as a live check is."""
    cues = routine([list(GESTURES)[seed % len(GESTURES)]], lead_s=4, hold_s=5)[:2]
    return Arm(8, seed=seed, bipolar=True, noise_uv=5, hum_uv=20, **CLAMPED).perform(cues)


def real() -> Iterator[tuple[str, Recording]]:
    for name in SETS:
        for path in sorted(data(name).glob("*.npz")):
            yield name, myomix.read(path)


def excerpt(recording: Recording) -> Recording:
    """With no cues, from a little before its first rest."""
    found = survey(recording)
    start = round(max(found.time_s[found.is_rest][0] - 2, 0) * recording.fs)
    stop = min(start + round(_EXCERPT_S * recording.fs), recording.samples)
    joins = [join - start for join in recording.joins if start < join < stop]
    return Recording(recording.source.read(start, stop), recording.fs, joins=joins)


def _is_odd(emg: Array) -> Mask:
    """The plain baseline: an RMS far from the median channel's."""
    rms = np.diff(emg, axis=0).std(axis=0)
    ratio = rms / np.nanmedian(rms)
    return np.asarray(~((ratio < _PLAIN_RATIO) & (ratio > 1 / _PLAIN_RATIO)))


def _is_poor(found: ContactSurvey) -> Mask:
    return np.array([each.verdict != "good" for each in found.contacts])


def _warnings(recording: Recording) -> set[str]:
    found, names = survey(recording), recording.channels
    advice = (*on_contact(names, found.contacts), *on_effort(names, found))
    return {each.text[:12] for each in advice if each.topic != "contact"}


def trials(recordings: Sequence[Recording], faults: Sequence[Fault] = FAULTS) -> Array:
    """Recordings x faults x (named, any verdict, warned of alone, by RMS, others accused).

    Each fault goes on one channel that was good, drawn at random.
    """
    results = np.zeros((len(recordings), len(faults), 5))
    for number, recording in enumerate(recordings):
        random, clean, before = np.random.default_rng(number), recording.emg, survey(recording)
        for index, fault in enumerate(faults):
            channel, emg = random.choice(np.flatnonzero(~_is_poor(before))), clean.copy()
            noise = before.contacts[channel].noise
            emg[:, channel] = fault.spoil(emg[:, channel], recording.fs, noise, random)
            after = survey(replace(recording, source=ArraySource(emg)))
            was, now = (
                _warnings(
                    Recording(
                        each[:, channel], recording.fs, cues=recording.cues, joins=recording.joins
                    )
                )
                for each in (clean, emg)
            )
            results[number, index] = (
                after.contacts[channel].verdict == fault.verdict,
                _is_poor(after)[channel],
                bool(now - was),
                _is_odd(emg)[channel],
                np.delete(_is_poor(after) & ~_is_poor(before), channel).sum(),
            )
    return results


def main() -> None:
    arms, whole = [simulated(seed) for seed in range(ARMS)], list(real())
    excerpts = [excerpt(each) for _, each in whole if len(each.channels) > 1]
    results = [trials(arms), trials(excerpts)]
    print_table(
        f"Faults found, in % of {len(arms)} simulated arms / of {len(excerpts)} real recordings",
        ["Fault", "Named rightly", "Any verdict", "One sensor: any warning", "By RMS alone"],
        (
            [fault.title]
            + [
                " / ".join(f"{100 * each[:, row, n].mean():.0f}" for each in results)
                for n in range(4)
            ]
            for row, fault in enumerate(FAULTS)
        ),
    )
    for title, each, used in zip(("simulated", "real"), results, (arms, excerpts), strict=True):
        others = len(FAULTS) * sum(len(recording.channels) - 1 for recording in used)
        print(
            f"\nOther {title} channels accused beside a fault: {each[..., 4].sum():.0f} of {others}"
        )
    rows = []
    for name in ("simulated", *SETS):
        chosen = [each for key, each in whole if key == name] or arms
        poor = [
            f"{Path(each.name).stem} {channel} {verdict}"
            for each in chosen
            for channel, verdict in myomix.check(each).poor.items()
        ]
        odd = sum(_is_odd(each.emg).sum() for each in chosen)
        count = sum(len(each.channels) for each in chosen)
        rows.append([name, str(count), str(len(poor)), str(odd), "; ".join(poor)])
    print_table("With no fault added", ["Set", "Channels", "Accused", "By RMS", "Which"], rows)
