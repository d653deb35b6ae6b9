"""The electrodes as points on a cylinder, and estimates of what lies between them."""

from typing import NamedTuple

import numpy as np

from myomix._base.arrays import Array, Indices, Mask
from myomix.montage import Montage

_REACH = 2.5  # pitches, over which signals and maps are taken to be alike
_SHARED = 10  # the variance of what all electrodes have in common, against the rest
_EXACT = 1e-5
_NEIGHBOURS = 12
_COVERED = 0.8  # pitches from an electrode
_STEPS_PER_PITCH = 20


class BandShift(NamedTuple):
    """How far a band has moved: what is added to each electrode's angle and distance along it."""

    turn_deg: float = 0
    slide_mm: float = 0


FITTED = BandShift()


class BandGeometry:
    """A montage's geometry, in pitches: the usual gap between neighbours on a ring."""

    def __init__(self, montage: Montage) -> None:
        self.montage = montage
        self._angles, self._along = montage.angles_deg, montage.along_mm
        gaps = [
            np.diff(np.sort(ring.places_deg), append=ring.places_deg.min() + 360)
            for ring in montage.ring
        ]
        self.pitch_deg = max(float(np.median(np.concatenate(gaps))), 1.0)
        self.pitch_mm = self.pitch_deg / 360 * float(np.median(montage.circumference_mm))
        self._apart = self._distances(FITTED, FITTED)

    def turns_deg(self) -> Array:
        """List the turns worth trying: all round, if there are three electrodes on a ring."""
        if max(ring.electrodes for ring in self.montage.ring) < 3:
            return np.zeros(1)
        steps = min(round(360 / self.pitch_deg * _STEPS_PER_PITCH), 720)
        return (np.arange(steps) * 360 / steps + 180) % 360 - 180

    def slides_mm(self) -> Array:
        """List the slides worth trying: up to one ring either way, if there are three rings."""
        rings = np.unique(self._along)
        return np.linspace(-1, 1, 9) * np.median(np.diff(rings)) if len(rings) > 2 else np.zeros(1)

    def expansion(self, known: Mask, smoothing: float = 0) -> Array:
        """Invert the kernel matrix, to turn values at `known` electrodes into `basis` weights."""
        inverse = np.zeros_like(self._apart)
        noise = max(smoothing, _EXACT) * np.eye(known.sum())
        among = np.ix_(known, known)
        inverse[among] = np.linalg.inv(_kernel(self._apart[among]) + noise)
        return inverse

    def basis(self, to: BandShift, source: BandShift = FITTED) -> tuple[Array, Mask]:
        """Give the kernel of electrodes at `to` x those at `source`, and which are covered."""
        distances = self._distances(to, source)
        return _kernel(distances), distances.min(axis=1) < _COVERED

    def interpolation(self, shift: BandShift, good: Mask, smoothing: float = 0) -> Array:
        """Give the kriging matrix from the good electrodes at `shift` to the fitted places."""
        return np.asarray(self.basis(FITTED, shift)[0] @ self.expansion(good, smoothing))

    def nearest(self, shift: BandShift, good: Mask) -> Indices:
        """Find, for each fitted place, the good electrode that is now closest to it."""
        return np.asarray(np.where(good, self._distances(FITTED, shift), np.inf).argmin(axis=1))

    def neighbours(self, good: Mask, count: int = _NEIGHBOURS) -> Indices:
        """List each electrode's closest good ones, itself first if it is good."""
        order = np.argsort(np.where(good, self._apart, np.inf), axis=1, kind="stable")
        return order[:, : min(count, good.sum())]

    def _distances(self, first: BandShift, second: BandShift) -> Array:
        angles = np.subtract.outer(self._angles + first.turn_deg, self._angles + second.turn_deg)
        along = np.subtract.outer(self._along + first.slide_mm, self._along + second.slide_mm)
        chords = 2 * np.sin(np.radians(angles) / 2) / np.radians(self.pitch_deg)
        return np.asarray(np.hypot(chords, along / self.pitch_mm))


def _kernel(distances: Array) -> Array:
    """Evaluate Matérn's kernel of order 3/2, plus a constant for what all electrodes share."""
    scaled = np.sqrt(3) * distances / _REACH
    return np.asarray((1 + scaled) * np.exp(-scaled) + _SHARED)
