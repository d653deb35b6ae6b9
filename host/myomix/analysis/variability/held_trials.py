"""The holds of one or more recordings, and the features of their windows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from myomix._base import units
from myomix._base.arrays import Array
from myomix.analysis.features.feature_set import FeatureSet
from myomix.analysis.variability.scatter import mean
from myomix.dsp.bursts import BLOCK_S, activity_in, block_power
from myomix.dsp.spectra import Spectrum, power_spectrum, ratio
from myomix.dsp.windowing import Windows
from myomix.errors import InputError, warn
from myomix.recording import Recording, SampleSource

UNCUED = "contraction"

_SETTLE_S = 1.0
_LEVEL_S = 0.5
_PAUSED, _NEAR_USUAL = 0.4, 0.8  # of a contraction's median amplitude
_MOST_KEPT = 1 << 22
_SEGMENT_S = 0.25  # of the averaged spectrum
_WORTH_OF_A_SEGMENT = 0.95  # as an independent one, when it overlaps its neighbours by half


@dataclass(frozen=True, eq=False)
class SteadySpan:
    """The steady part of a trial in samples, and where its middle window starts."""

    recording: Recording
    condition: str
    start: int
    stop: int
    middle: int


@dataclass(frozen=True, eq=False)
class HeldTrial:
    """
    Attributes:
        windows: columns x channels x windows, end to end.
        middle: columns x channels.
        spectrum: of each channel, averaged over `segments`.
    """

    hold: SteadySpan
    windows: Array
    middle: Array
    spectrum: Spectrum
    segments: Array


def check_alike(recordings: Sequence[Recording]) -> None:
    if not recordings:
        raise InputError("There is no recording. Give at least one.")
    first = recordings[0]
    for other in recordings[1:]:
        if other.channels != first.channels:
            problem = "has other channels than {}. Choose the same ones with --channels"
        elif abs(other.fs / first.fs - 1) > 1e-3:
            problem = "has another sampling rate than {}. Analyse them apart"
        elif units.conversion(other.unit, first.unit) is None:
            problem = "has a unit that cannot be turned into that of {}. State it with --unit"
        else:
            continue
        raise InputError(f"{other.name} {problem.format(first.name)}.")


def find_holds(
    recordings: Sequence[Recording],
    chosen: FeatureSet,
    length: int,
    settle_s: float | None,
    only: Sequence[str],
) -> list[SteadySpan]:
    """Those that are long enough for a window of `length` samples."""
    if settle_s is not None and not 0 <= settle_s < 1e6:
        raise InputError(f"A trial cannot take {settle_s:g} s to settle. Give 0 or more.")
    wanted = {name.strip().casefold() for name in only}
    holds = [
        hold
        for recording in recordings
        for hold in _holds(recording, chosen, length, settle_s, wanted)
    ]
    if unknown := wanted - {hold.condition.casefold() for hold in holds}:
        names = dict.fromkeys(cue.name for recording in recordings for cue in recording.cues)
        raise InputError(
            f"No cue is named {min(unknown)!r:.50}. "
            + (f"Choose from: {', '.join(names):.300}." if names else "Give cues with --cues.")
        )
    if not holds:
        raise InputError(f"{recordings[0].name} holds no signal. Check it with `myomix check`.")
    least = max(length, round(_SEGMENT_S * recordings[0].fs))
    kept = [hold for hold in holds if hold.stop - hold.start >= least]
    least_s = least / recordings[0].fs
    if not kept:
        raise InputError(
            f"No trial of {recordings[0].name} lasts {least_s:.3g} s once it has settled. "
            "Shorten --window or --settle, or give the trials with --cues."
        )
    if short := len(holds) - len(kept):
        warn(f"{short} of {len(holds)} trials are left out, as they hold under {least_s:.3g} s.")
    return kept


def _holds(
    recording: Recording, chosen: FeatureSet, length: int, settle_s: float | None, wanted: set[str]
) -> Iterator[SteadySpan]:
    fs, samples = recording.fs, recording.samples
    cues = [
        cue
        for cue in recording.cues
        if cue.duration_s > 0
        and (cue.name.strip().casefold() in wanted if wanted else not cue.is_rest)
    ]
    spans = [(cue.name.strip(), round(cue.onset_s * fs), round(cue.end_s * fs)) for cue in cues]
    if not cues and not wanted:
        spans = [(UNCUED, *span) for span in _contractions(chosen.prepared(recording))]
    for name, start, stop in spans:
        start, stop = max(start, 0), min(stop, samples)
        middle = (start + stop - length) // 2
        usual = min(_SETTLE_S * fs, (stop - start) / (4 if cues else 8))
        settle = usual if settle_s is None else settle_s * fs
        # The effort outlasts a cue, but it fades before the end of a contraction that was found.
        start += round(settle) * bool(cues or start > 0 or settle_s is not None)
        stop -= round(settle) * (not cues and stop < samples)
        yield SteadySpan(recording, name, start, stop, min(max(middle, start), stop - length))


def _contractions(clean: Recording) -> Iterator[tuple[int, int]]:
    """The longest part of each that has no pause, without its ramps."""
    block = max(1, round(BLOCK_S * clean.fs))
    power = block_power(clean, block)
    activity = activity_in(power, block, clean.fs)
    if not activity.has_rest:
        yield from ((0, clean.samples) for _ in activity.spans)
        return
    for start, stop in activity.spans:
        held = power[start // block : stop // block, activity.active]
        level = np.nan_to_num(mean(ratio(held, mean(held.T))), nan=1)
        level = ndimage.uniform_filter1d(level, round(_LEVEL_S / BLOCK_S), mode="mirror")
        usual = np.median(level)
        runs, _ = ndimage.label(level >= _PAUSED**2 * usual)
        near = np.flatnonzero(level >= _NEAR_USUAL**2 * usual)
        near = near[runs[near] == np.bincount(runs[near]).argmax()]
        yield start + block * int(near[0]), min(stop, start + block * int(near[-1] + 1))


def measure(hold: SteadySpan, chosen: FeatureSet, length: int) -> HeldTrial:
    prepared = chosen.prepared(hold.recording)
    prepared = replace(prepared, source=_Kept(prepared.source, hold))
    gain = units.conversion(hold.recording.unit, chosen.unit) or 1.0
    segment = max(4, round(_SEGMENT_S * chosen.fs))
    tiles = Windows(np.arange(hold.start, hold.stop - length + 1, length), length, chosen.fs)
    middle = Windows(np.array([hold.middle]), length, chosen.fs)
    overlapping = np.arange(hold.start, hold.stop - segment + 1, segment // 2)

    def features(windows: Windows) -> Array:
        parts = [
            chosen.measure(gain * v, length, length) for _, v, _ in windows.stretches(prepared)
        ]
        return np.where(windows.hold_a_join(prepared), np.nan, np.concatenate(parts, axis=2))

    total = np.zeros((len(prepared.channels), segment // 2 + 1))
    counts = np.zeros(len(total))
    for batch in Windows(overlapping, segment, chosen.fs).batches(prepared):
        spectra = power_spectrum(gain * batch, chosen.fs)
        total += np.nansum(spectra.density, axis=1)
        counts += np.count_nonzero(~np.isnan(spectra.density[..., 1]), axis=1)
    spectrum = Spectrum(spectra.hertz, ratio(total, counts[:, None]), spectra.bin_hz)
    return HeldTrial(hold, features(tiles), features(middle)[..., 0], spectrum, counts)


class _Kept:
    """A hold is read three times, so one that fits in memory is filtered once and kept."""

    def __init__(self, source: SampleSource, hold: SteadySpan) -> None:
        self._source, self._start, self.shape = source, hold.start, source.shape
        fits = (hold.stop - hold.start) * source.shape[1] <= _MOST_KEPT
        self._values = source.read(hold.start, hold.stop) if fits else None

    def read(self, start: int, stop: int) -> Array:
        if self._values is None:
            return self._source.read(start, stop)
        return self._values[start - self._start : stop - self._start].copy("K")


def usual_spectrum(trials: Sequence[HeldTrial], channel: int) -> Spectrum | None:
    """The trials' mean shape at their mean amplitude, or None if the channel has no signal."""
    live = [trial for trial in trials if trial.spectrum.density[channel].sum() > 0]
    if not live:
        return None
    densities = np.array([trial.spectrum.density[channel] for trial in live])
    segments = np.array([trial.segments[channel] for trial in live])
    powers = densities.sum(axis=1)
    density = np.average(densities / powers[:, None], 0, segments) * np.sqrt(powers).mean() ** 2
    first = live[0].spectrum
    return Spectrum(first.hertz, density, first.bin_hz, _WORTH_OF_A_SEGMENT * segments.sum())
