"""How each movement lies on the electrodes: measured by the fit, and again to realign."""

from collections.abc import Sequence

import numpy as np

from myomix._base.arrays import Array, Indices, Mask
from myomix.calibration.fit_data import FULL_BAND, FitData, row_power
from myomix.montage import Montage
from myomix.placement import Footprint, Placement
from myomix.profile import Profile

_MOST_ROWS = 300
_SPIKE = 3  # times the median row's power
_LEAST_RISE = 0.25  # of rest, below which a rise is lost in the noise
_LEAST_POWER = 1e-3


def covariance(data: FitData, rows: Indices) -> Array:
    """Give the covariance of the channels' slopes on these rows, without spikes.

    Slopes stress the high frequencies, which stay near their muscle.
    """
    slopes = np.diff(data.filtered[FULL_BAND][_some(rows)], axis=1).astype(float)
    power = row_power(slopes)[:, data.live]
    total = (power / (np.median(power, axis=0) + _LEAST_POWER)).mean(axis=1)
    slopes = slopes[total <= _SPIKE * np.median(total)].reshape(-1, len(data.live))
    return np.asarray(slopes.T @ slopes / len(slopes))


def rise(moving: Array, resting: Array) -> Array:
    """Give each channel's power above rest, in decibels, from two covariances."""
    floor = _LEAST_RISE * resting.diagonal()
    return decibels(np.maximum(moving.diagonal() - resting.diagonal(), floor))


def local_rise(moving: Array, resting: Array, good: Mask) -> Array:
    """Give `rise` after a common average reference, which takes out the reference electrode."""
    mix = np.eye(len(good)) - good / max(good.sum(), 1)
    return rise(mix @ moving @ mix.T, mix @ resting @ mix.T)


def decibels(power: Array) -> Array:
    return np.asarray(10 * np.log10(np.maximum(power, _LEAST_POWER)))


def stream_power(data: FitData, profile: Profile, rows: Indices) -> Array:
    """Give each stream's median power on these rows. `data` has the profile's bands."""
    matrix, rows = np.array(profile.matrix, np.float32), _some(rows)
    power = np.hstack([row_power(data.filtered[b][rows] @ matrix.T) for b in profile.bands])
    parts = np.array_split(power, max(1, len(power) // 10))
    return np.asarray(np.median([part.mean(axis=0) for part in parts], axis=0))


def usual_levels(data: FitData, profile: Profile, rows: Indices) -> Array:
    above = np.maximum(stream_power(data, profile, rows) - np.square(profile.rest), 0)
    weights = np.array([each.weights for each in profile.outputs])
    return np.asarray(np.maximum(weights @ np.sqrt(above), 0))


def describe_placement(
    data: FitData,
    profile: Profile,
    movements: Sequence[str],
    rows: Sequence[Indices],
    montage: Montage | None,
) -> Placement:
    """Measure each movement's footprint from its steady `rows`, the last of which are rest's."""
    resting = covariance(data, rows[-1])
    footprints = []
    for name, own in zip(movements, rows[:-1], strict=True):
        if len(own):
            moving = covariance(data, own)
            footprint = Footprint(
                name=name,
                power=_tenths(rise(moving, resting)),
                local=_tenths(local_rise(moving, resting, data.live)),
                levels=usual_levels(data, profile, own).round(3).tolist(),
            )
            footprints.append(footprint)
    rest = _tenths(decibels(resting.diagonal()))
    fits = montage is not None and montage.channels == len(rest)
    return Placement(montage=montage if fits else None, rest=rest, footprints=footprints)


def _some(rows: Indices) -> Indices:
    return rows[:: 1 + len(rows) // _MOST_ROWS]


def _tenths(values: Array) -> list[int]:
    return list(np.rint(10 * values).astype(int).tolist())
