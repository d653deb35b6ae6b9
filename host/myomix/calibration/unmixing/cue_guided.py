"""Cue-guided unmixing: the mixtures of channels that each gesture raises, and lowers, the most."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg
from scipy.ndimage import uniform_filter1d

from myomix._base.arrays import Array, Indices, Signals
from myomix._base.native import lib
from myomix.calibration.fit_data import FitData, row_power
from myomix.profile import Band

_SHRINKAGE = 0.03
_PICKS = (-1, -2, 0, -3, 1, -4)  # among eigenvectors in rising order, as many as there is room for
_SAME = 0.999  # correlation at which a second source adds nothing
_CACHED_VALUES = 1 << 17  # as many as stay in the processor's cache


def gesture_bands(fs: float) -> tuple[Band, Band]:
    """Give a gesture's two bands. Tissue damps the upper, so it is local and sets the matrix."""
    return (
        Band(kind="highpass", corner_hz=min(100, fs / 10), order=1),
        Band(kind="highpass", corner_hz=min(250, fs / 4)),
    )


class CueGuidedUnmixing:
    """Common spatial patterns: eigenvectors of each gesture's covariance against the mean."""

    def __init__(self, data: FitData) -> None:
        self._data = data
        self._signal = data.kept[gesture_bands(data.clock.fs)[-1]]
        self._power = row_power(self._signal)

    def matrix(self, rows: Sequence[Indices]) -> tuple[Array, list[int]]:
        """Fit the (n_sources, n_channels) matrix, and give the index of each gesture's source."""
        live = self._data.live
        rows = [self._data.places[self._data.thinned(own)] for own in rows]
        effort = np.concatenate(rows[:-1])
        gains = live / np.sqrt(np.median(self._power[effort[::8]], axis=0) + 1e-3)
        covariances = [c[np.ix_(live, live)] for c in self._covariances(rows, gains)]
        mean = np.mean(covariances, axis=0)
        ridge = _SHRINKAGE * np.trace(mean) / len(mean) * np.eye(len(mean))
        count = min(len(_PICKS), lib.MX_MAX_SOURCES // (len(rows) - 1), len(mean))
        picks = list(_PICKS[:count])
        vectors = np.vstack(
            [linalg.eigh(own + ridge, mean + ridge)[1].T[picks] for own in covariances[:-1]]
        )
        twins = (np.abs(vectors @ (mean + ridge) @ vectors.T) > _SAME).argmax(axis=0)
        kept, source_of = np.unique(twins, return_inverse=True)
        matrix = np.zeros((len(kept), len(live)))
        matrix[:, live] = vectors[kept]
        return matrix * gains, source_of[::count].tolist()

    def _covariances(self, rows: Sequence[Indices], gains: Array) -> list[Array]:
        """Weigh every 100 ms alike, so that no spike or hard repetition rules a covariance."""
        window = self._data.rows(0.1) // self._data.step | 1
        total = uniform_filter1d(self._power @ gains**2, window)
        total = np.maximum(total, 1e-6 * np.median(total[np.concatenate(rows[:-1])]) + 1e-12)
        covariances = []
        for own in rows:
            weights = (1 / np.sqrt(total[own])).astype(np.float32)
            shape = self._products(own, weights) * np.outer(gains, gains) / len(own)
            covariances.append(shape * np.sqrt(np.median(total[own])))
        return covariances

    def _products(self, rows: Indices, weights: Signals) -> Array:
        channels = self._signal.shape[2]
        products, step = np.zeros((channels, channels)), _CACHED_VALUES // self._signal[0].size
        for at in range(0, len(rows), step):
            samples = self._signal[rows[at : at + step]]
            samples *= weights[at : at + step, None, None]
            samples = samples.reshape(-1, channels)
            products += samples.T @ samples
        return products
