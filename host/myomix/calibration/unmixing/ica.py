"""The studies' unmixing: FastICA, symmetric, with the log cosh contrast."""

from collections.abc import Sequence

import numpy as np

from myomix._base.arrays import Array, Indices, Signals
from myomix.calibration.fit_data import FULL_BAND, FitData

# (samples, iterations). Few samples find the way, and more only refine it.
_SCHEDULE = ((6_000, 25), (24_000, 12), (64_000, 3))
_TOLERANCE = 1e-4
_RANK_TOLERANCE = 1e-6  # of the largest variance, below which a direction holds only rounding
_SPIKE = 25  # times the power that a channel keeps under for 95 % of the time


def calm_rows(data: FitData, rows: Sequence[Indices]) -> tuple[Indices, Array]:
    """Give the kept rows without a spike, and the 95th percentile of each live channel's power."""
    chosen = data.thinned(np.concatenate(rows))
    power = data.power[np.ix_(chosen, data.live)]
    usual = np.quantile(power[::4], 0.95, axis=0) + 1e-3
    calm = (power < _SPIKE * usual).all(axis=1)
    return chosen[calm] if calm.mean() > 0.5 else chosen, usual


def whitening_of(covariance: Array) -> Array:
    """Give the PCA whitening matrix, with shape (rank, n_channels)."""
    variances, directions = np.linalg.eigh(covariance)
    kept = variances >= _RANK_TOLERANCE * variances[-1]
    return np.asarray(directions[:, kept].T / np.sqrt(variances[kept, None] + 1e-30))


def independent_components(data: FitData, rows: Sequence[Indices]) -> Array:
    """Find FastICA's unmixing matrix for these rows, with shape (rank, n_channels)."""
    chosen, usual = calm_rows(data, rows)
    random = np.random.default_rng(0)
    indices = (data.places[chosen, None] * data.row_samples + np.arange(data.row_samples)).ravel()
    channels = len(data.live)
    samples = data.kept[FULL_BAND].reshape(-1, channels)
    samples = samples[random.permutation(indices)[: _SCHEDULE[-1][0]]]

    matrix = np.eye(channels)[data.live] / np.sqrt(usual[:, None])
    for stage, (count, iterations) in enumerate(_SCHEDULE):
        # Whitened anew, because FastICA's fixed point needs exactly white samples.
        part = matrix.astype(np.float32) @ samples[:count].T
        variances, directions = np.linalg.eigh((part @ part.T).astype(float) / part.shape[1])
        kept = variances >= _RANK_TOLERANCE * variances[-1]
        whitening = directions[:, kept].T / np.sqrt(variances[kept, None] + 1e-30)
        resumes = stage > 0 and kept.all()
        start = directions if resumes else _orthogonal(random.standard_normal([kept.sum()] * 2))
        rotation = _fast_ica(whitening.astype(np.float32) @ part, start, iterations)
        matrix = rotation @ whitening @ matrix
    return matrix


def _fast_ica(white: Signals, rotation: Array, iterations: int) -> Array:
    contrast = np.empty_like(white)
    for _ in range(iterations):
        np.tanh(np.matmul(rotation.astype(np.float32), white, out=contrast), out=contrast)
        slope = 1 - np.einsum("cs,cs->c", contrast, contrast) / white.shape[1]
        updated = _orthogonal(contrast @ white.T / white.shape[1] - slope[:, None] * rotation)
        change = 1 - np.abs(np.sum(updated * rotation, axis=1)).min()
        rotation = updated
        if change < _TOLERANCE:
            break
    return rotation


def _orthogonal(matrix: Array) -> Array:
    left, _, right = np.linalg.svd(matrix)
    return np.asarray(left @ right)
