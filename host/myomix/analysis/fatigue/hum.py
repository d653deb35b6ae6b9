"""Telling what removing a strong hum leaves of it from a contraction."""

from dataclasses import replace

import numpy as np

from myomix.dsp.bursts import Bursts
from myomix.dsp.filtering import filtered
from myomix.dsp.spectra import BandHz
from myomix.recording import Recording

_EDGE_BLOCKS = 20  # in which the filters settle
_LEFT = 0.005  # of the amplitude: the most that taking out a steady hum leaves of it


def without_residue(bursts: Bursts, recording: Recording, band: BandHz) -> Bursts:
    """Drop the bursts that are a residue of hum, which is largest at the recording's two ends."""
    if _is_only_hum(bursts, recording, band):
        return replace(bursts, spans=())
    edge, last = _EDGE_BLOCKS * bursts.block, len(bursts.power) * bursts.block
    if recording.samples < 4 * edge:
        return bursts
    inner = (
        (start, stop)
        for start, stop in bursts.spans
        if stop - start > edge or 0 < start < stop < last
    )
    return replace(bursts, spans=tuple(inner))


def _is_only_hum(bursts: Bursts, recording: Recording, band: BandHz) -> bool:
    middle, half = recording.samples // 2, min(round(recording.fs), recording.samples) // 2
    humming = filtered(recording, band).source.read(middle - half, middle + half)
    edge = min(len(bursts.power) // 4, _EDGE_BLOCKS)
    inner = np.nan_to_num(bursts.power[edge : len(bursts.power) - edge])
    return bool((inner.max(axis=0) <= _LEFT**2 * np.nan_to_num(humming).var(axis=0)).all())
