"""Cue-guided unmixing of muscles: the mixtures of channels that hear one muscle and little else."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from myomix._base.arrays import Array, Indices
from myomix._base.native import lib
from myomix.calibration.fit_data import FitData
from myomix.profile import Band

_SHRINKAGE = 2e-4  # A deep muscle is heard only where the others cancel almost exactly.
_RIDGE = 1e-3  # for a table whose rows nearly coincide
_MOST_SOURCES_EACH = 6
_BLOCK_S = 0.1
_SPIKE = 6  # times the usual power of a block of the same movement


def muscle_bands(fs: float) -> tuple[Band, Band]:
    """Give a muscle's two bands. Tissue damps the upper, so the lower reaches deeper."""
    return (
        Band(kind="lowpass", corner_hz=min(80, fs / 5)),
        Band(kind="highpass", corner_hz=min(100, fs / 5), order=1),
    )


def calm(data: FitData, rows: Indices) -> Indices:
    """Drop from `rows` the 100 ms blocks that hold a knock or a stray effort."""
    length = data.rows(_BLOCK_S)
    if len(rows) < 3 * length:
        return rows
    power = data.power[np.ix_(rows, data.live)]
    starts = np.arange(0, len(rows), length)
    lengths = np.diff(starts, append=len(rows))
    blocks = np.add.reduceat(power, starts) / lengths[:, None]
    excess = (blocks / (np.median(blocks, axis=0) + 1e-3)).mean(axis=1)
    return np.asarray(rows[np.repeat(excess < max(_SPIKE, np.median(excess)), lengths)])


def muscle_matrix(data: FitData, table: Array, rows: Sequence[Indices]) -> tuple[Array, list[int]]:
    """Fit the (n_sources, n_channels) matrix, and give the index of each muscle's own source.

    The powers of muscles add, so each movement's covariance is a sum of one covariance for each
    muscle, weighted by the table's squares. Regression gives those. A muscle's sources are the
    generalised eigenvectors of its covariance against the mean of all movements. What is ignored
    may be several movements, so it counts in that mean by its length.
    """
    live, bands = data.live, muscle_bands(data.clock.fs)
    made = [movement for movement, own in enumerate(rows[:-1]) if len(own)]
    powers, lengths = table[:, made] ** 2, np.array([len(rows[movement]) for movement in made])
    drives = powers.any(axis=0)
    counts = np.where(drives, 1, lengths / lengths[drives].mean())
    gram = powers @ powers.T
    shares = np.linalg.solve(gram + _RIDGE * gram.trace() / len(gram) * np.eye(len(gram)), powers)
    each = min(_MOST_SOURCES_EACH, lib.MX_MAX_SOURCES // len(table), int(live.sum()))
    by_band = []
    for band in bands:
        *moving, resting = (_covariance(data, band, rows[index]) for index in (*made, -1))
        mean = np.average(moving, axis=0, weights=counts)
        mean += _SHRINKAGE * np.diag(mean.diagonal())
        muscles = np.tensordot(shares, np.array(moving) - resting, axes=1)
        by_band.append([linalg.eigh(own, mean)[1].T[::-1] for own in muscles])
    matrix = np.zeros((len(table) * each, len(live)))
    matrix[:, live] = [
        by_band[pick % len(bands)][muscle][pick // len(bands)]
        for muscle in range(len(table))
        for pick in range(each)
    ]
    return matrix, [muscle * each + min(1, each - 1) for muscle in range(len(table))]


def _covariance(data: FitData, band: Band, rows: Indices) -> Array:
    samples = data.filtered[band][data.thinned(rows)].reshape(-1, len(data.live))
    samples = samples[:, data.live].astype(float)
    return np.asarray(samples.T @ samples / len(samples) + 1e-6 * np.eye(samples.shape[1]))
