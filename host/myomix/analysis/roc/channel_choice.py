"""Choosing the one channel that a trigger listens to."""

from dataclasses import replace

import numpy as np

from myomix._base.arrays import Array, Indices, Mask
from myomix._base.names import find_name
from myomix.analysis.roc.cued_time import CuedTime
from myomix.analysis.roc.envelope_modes import SETTLE_S, band_pass, pieces
from myomix.core.counts import choose_scale, to_counts
from myomix.errors import InputError, option
from myomix.profile import Filters
from myomix.recording import ArraySource, Recording

_BLOCK_S = 0.05
_VALUES_PER_READ = 1 << 21
_LEAST_VARIANCE = 1e-6
_LEAST_POWER = 0.01  # in counts squared; below it a channel is flat


def find_channel(recording: Recording, wanted: str | int) -> int:
    """Find a channel by its name, or else by its number from 0."""
    names, text = recording.channels, str(wanted)
    # Two channels may differ only in spelling, so the exact one goes first.
    if isinstance(wanted, str) and (name := text if text in names else find_name(text, names)):
        return names.index(name)
    if text.isdecimal() and len(text) < 10 and int(text) < len(names):
        return int(text)
    listed = names if len(names) <= 10 else [*names[:8], "...", names[-1]]
    raise InputError(
        f"{recording.name} has no channel {text!r}. Give a name ({', '.join(listed)}) "
        f"or a number from 0 to {len(names) - 1}."
    )


def one_channel(recording: Recording, index: int) -> Recording:
    values = np.concatenate([block[:, index].copy() for block in recording.blocks()])
    return replace(recording, source=ArraySource(values), channels=(recording.channels[index],))


def best_channels(recording: Recording, chain: Filters, time: CuedTime) -> list[int]:
    """Pick for each fold the channel whose log power best parts effort from rest in the others."""
    length = round(_BLOCK_S * recording.fs)
    firsts, levels = _log_powers(recording, chain, length)

    def within(mask: Mask) -> Mask:
        return np.asarray(mask[firsts] & mask[firsts + length - 1])

    picks = []
    for fold in range(time.folds):
        others = (time.fold != fold) | (time.folds == 1)
        on, on_variance = _moments(levels[within(time.contraction & others)])
        off, off_variance = _moments(levels[within(time.rest & others)])
        separation = (on - off) / np.sqrt(on_variance + off_variance + _LEAST_VARIANCE)
        if np.isnan(separation).all():
            raise InputError(
                f"{recording.name} has no channel with signal during both contraction and rest "
                "in enough repetitions. Check the electrodes and cues, or name one with "
                f"{option('channel')}."
            )
        picks.append(int(np.nanargmax(separation)))
    return picks


def _log_powers(recording: Recording, chain: Filters, length: int) -> tuple[Indices, Array]:
    """Give each block's start, and the log powers (n_blocks, n_channels), NaN if lost or flat."""
    width, scale = len(recording.channels), choose_scale(recording)
    lead = round(SETTLE_S * recording.fs)
    stride = length * max(_VALUES_PER_READ // (width * length), round(1 / _BLOCK_S))
    firsts, powers = [np.empty(0, np.int64)], [np.empty((0, width))]
    for piece in pieces(recording.joins, recording.samples):
        for start in range(piece.start + lead, piece.stop - length + 1, stride):
            blocks = min(stride, piece.stop - start) // length
            values = recording.source.read(start - lead, start + blocks * length)
            missing = np.isnan(values)
            filtered = band_pass(to_counts(values, scale), chain, recording.fs)
            filtered[missing] = np.nan
            powers.append(np.square(filtered[lead:]).reshape(blocks, length, width).mean(axis=1))
            firsts.append(start + length * np.arange(blocks))
    power = np.concatenate(powers)
    return np.concatenate(firsts), np.log(np.where(power > _LEAST_POWER, power, np.nan))


def _moments(levels: Array) -> tuple[Array, Array]:
    """Give each channel's mean and variance; NaN if it has under half the fullest one's blocks."""
    present = np.count_nonzero(~np.isnan(levels), axis=0)
    counted = np.where(2 * present > present.max(), present, np.nan)
    mean = np.nansum(levels, axis=0) / counted
    return mean, np.nansum(np.square(levels - mean), axis=0) / counted
