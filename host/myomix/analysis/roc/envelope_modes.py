"""One channel's envelope in the four modes of Amon (2013), and as RMS.

Every filter and the mean squares are the core's. Only the Hilbert magnitude, which looks ahead and
so cannot run on a device, is host code.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy import fft, signal

from myomix._base.arrays import Array, Counts, Mask
from myomix._base.native import lib
from myomix.core import filters
from myomix.core.clock import Clock
from myomix.core.counts import choose_scale, to_counts
from myomix.core.pipeline import Pipeline, filter_channels
from myomix.profile import Band, Filters, Output, Profile
from myomix.recording import Recording

MODES = {
    "1": "rectified",
    "2": "rectified, smoothed",
    "3": "Hilbert",
    "4": "Hilbert, smoothed",
    "rms": "RMS",
}
OFFLINE_MODES = ("3", "4")
NOTCH_WIDTH_HZ = 10
SMOOTHER = Band(rectify=True, kind="lowpass", corner_hz=10, order=4)
RMS_MS = 80  # It lags by half of this, about as much as the smoother.
SETTLE_S = 0.3  # for the notch to stop ringing on hum, and the smoother after it

_NO_FILTERS = Filters(dc_block=False, mains_hz=(), highpass_hz=None, lowpass_hz=None)


def mode_title(mode: str) -> str:
    return f"{mode} {MODES[mode]}" if mode.isdigit() else MODES[mode]


def envelopes(channel: Recording, chain: Filters) -> tuple[dict[str, Array], Mask]:
    """Compute every envelope of a one-channel recording, whose rate the core must take.

    Each mode's is in the recording's unit, and 0 outside the usable samples, which the mask marks.
    """
    values, scale = channel.emg, choose_scale(channel)
    usable = settled(np.isnan(values[:, 0]), channel.joins, channel.fs)
    modes = {mode: np.zeros(channel.samples) for mode in MODES}
    for piece in pieces(channel.joins, channel.samples):
        filtered = band_pass(to_counts(values[piece], scale), chain, channel.fs)[:, 0] * scale
        rectified, magnitude = np.abs(filtered), hilbert_magnitude(filtered)
        modes["1"][piece] = rectified
        modes["2"][piece] = smooth(rectified, channel.fs)
        modes["3"][piece] = magnitude
        modes["4"][piece] = smooth(magnitude, channel.fs)
        modes["rms"][piece] = sliding_rms(filtered, channel.fs)
    for envelope in modes.values():
        envelope[~usable] = 0
    return modes, usable


def pieces(joins: Sequence[int], samples: int) -> Iterator[slice]:
    """Give the stretches between joins, each of which was recorded in one go."""
    edges = sorted({0, samples, *(join for join in joins if 0 < join < samples)})
    return (slice(start, stop) for start, stop in pairwise(edges))


def settled(missing: Mask, joins: Sequence[int], fs: float) -> Mask:
    """Mark the samples that lie at least SETTLE_S after the start, a join and a gap."""
    is_break = missing.copy()
    is_break[[piece.start for piece in pieces(joins, len(missing))]] = True
    index = np.arange(len(missing))
    return index - np.maximum.accumulate(np.where(is_break, index, 0)) >= SETTLE_S * fs


def band_pass(counts: Counts, chain: Filters, fs: float) -> Array:
    """Filter `counts` (n_samples, n_channels) by the core's DC block, notch and band-pass."""
    shift, sections = filters.dc_shift(chain, fs), filters.design_filters(chain, fs)
    batches = range(0, counts.shape[1], lib.MX_MAX_CHANNELS)
    return np.hstack(
        [
            filter_channels(counts[:, first : first + lib.MX_MAX_CHANNELS], shift, sections)
            for first in batches
        ],
        dtype=np.float64,
    )


def hilbert_magnitude(values: Array) -> Array:
    """Compute |x + jH{x}|, padded so that the end does not wrap round into the start."""
    analytic = signal.hilbert(values, fft.next_fast_len(len(values) * 5 // 4))
    return np.asarray(np.abs(analytic[: len(values)]))


def smooth(rectified: Array, fs: float) -> Array:
    """Low-pass a rectified signal at 10 Hz, and cut off its ringing below zero as the core does."""
    counts, scale = _fine_counts(rectified)
    smoothed = filter_channels(counts, 0, filters.design_band(SMOOTHER, fs))[:, 0]
    return np.maximum(smoothed, 0, dtype=np.float64) * scale


def sliding_rms(filtered: Array, fs: float) -> Array:
    """Compute the RMS over the last RMS_MS. As in the core, it moves at the end of each tick."""
    clock = Clock(fs)
    counts, scale = _fine_counts(filtered)
    output = Output(name="rms", on_level=1, off_level=1, lead_source=0, weights=(0,))
    profile = Profile(
        fs=fs, channels=("x",), filters=_NO_FILTERS, outputs=(output,), rest=(1,), matrix=((1,),)
    )
    ticks = clock.ticks(RMS_MS)
    powers = np.concatenate([np.zeros(ticks), Pipeline(profile).powers(counts)[:, 0]])
    rms = np.sqrt(np.convolve(powers, np.full(ticks, 1 / ticks), "valid")) * scale
    return np.asarray(rms[np.arange(1, len(filtered) + 1) // clock.hop])


def _fine_counts(values: Array) -> tuple[Counts, float]:
    """Convert filtered values to counts and a scale, over half the range so no detail is lost."""
    scale = 2 * float(np.abs(values).max()) / lib.MX_FULL_SCALE or 1.0
    return to_counts(values[:, None].copy(), scale), scale
