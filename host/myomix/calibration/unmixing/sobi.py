"""Second-order blind identification (SOBI) on blocks, using spectrum and changing power."""

from collections.abc import Sequence

import numpy as np

from myomix._base.arrays import Array, Indices
from myomix.calibration.fit_data import FULL_BAND, FitData
from myomix.calibration.unmixing.ica import calm_rows, whitening_of

_LAGS_S = (0, 0.001, 0.002, 0.004)
_BLOCKS = 24
_MOST_SAMPLES = 120_000
_ITERATIONS = 40
_TOLERANCE = 1e-5


def second_order_components(data: FitData, rows: Sequence[Indices]) -> Array:
    """Find SOBI's unmixing matrix for these rows, with shape (rank, n_channels)."""
    chosen, usual = calm_rows(data, rows)
    chosen = np.sort(chosen)[:: 1 + len(chosen) * data.row_samples // _MOST_SAMPLES]
    gains = np.eye(len(data.live))[data.live] / np.sqrt(usual[:, None])
    samples = data.kept[FULL_BAND].reshape(-1, len(data.live))
    lags = sorted({round(lag_s * data.clock.fs) for lag_s in _LAGS_S} | {1})
    # Where rows are left out, a lag has to stay within its row.
    within = np.arange(lags[-1] if data.step > 1 else 0, data.row_samples)
    lagged = []
    for block in np.array_split(chosen, min(_BLOCKS, len(chosen))):
        at = (data.places[block, None] * data.row_samples + within).ravel()
        now = samples[at].astype(float)
        lagged.append([now.T @ samples[np.maximum(at - lag, 0)] / len(at) for lag in lags])
    covariances = gains @ np.array(lagged) @ gains.T
    whitening = whitening_of(covariances[:, 0].mean(axis=0))
    white = (whitening @ covariances @ whitening.T).reshape(-1, len(whitening), len(whitening))
    return np.asarray(diagonalise(white + white.transpose(0, 2, 1)) @ whitening @ gains)


def diagonalise(matrices: Array) -> Array:
    """Find the rotation, as rows, that jointly diagonalises symmetric matrices best.

    Jacobi's method, with each index paired once a round, so that a round is one matrix product.
    """
    size = matrices.shape[1]
    seats = np.arange(size + size % 2)
    rotation = np.eye(size, dtype=np.float32)
    matrices = matrices.astype(np.float32)
    for _ in range(_ITERATIONS):
        before = np.square(np.einsum("kii->ki", matrices)).sum(dtype=float)
        for _ in seats[1:]:
            pairs = np.stack([seats[: len(seats) // 2], seats[: len(seats) // 2 - 1 : -1]])
            p, q = pairs[:, pairs.max(axis=0) < size]
            on, off = matrices[:, p, p] - matrices[:, q, q], 2 * matrices[:, p, q]
            angles = np.arctan2(2 * (on * off).sum(axis=0), (on**2 - off**2).sum(axis=0)) / 4
            turn = np.eye(size, dtype=np.float32)
            turn[p, p] = turn[q, q] = np.cos(angles)
            turn[p, q], turn[q, p] = np.sin(angles), -np.sin(angles)
            matrices, rotation = turn @ matrices @ turn.T, turn @ rotation
            seats[1:] = np.roll(seats[1:], 1)
        if np.square(np.einsum("kii->ki", matrices)).sum(dtype=float) < before * (1 + _TOLERANCE):
            break
    return rotation.astype(float)
