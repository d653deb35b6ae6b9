"""Signal detection theory: d', ROC curves, their average, and the z-ROC line."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from myomix._base.arrays import Array

FALSE_ALARM_RATES = (np.arange(1000) + 0.5) / 1000  # at which curves are averaged
_FLAT_SLOPE = 0.1
_SATURATED_SHARE = 0.1
_RESAMPLES = 1000
_FEWEST_TO_RESAMPLE = 3


def z(rates: ArrayLike, samples: float = math.inf) -> Array:
    """Give the z-scores of rates counted in N `samples`, which are kept 1/(2N) from 0 and 1."""
    return np.asarray(ndtri(np.clip(rates, 0.5 / samples, 1 - 0.5 / samples)))


@dataclass(frozen=True, eq=False)
class Curve:
    """An ROC curve: hit and false-alarm rates by rising threshold, and the samples behind each."""

    hit_rates: Array
    false_alarm_rates: Array
    contraction_samples: float = math.inf
    rest_samples: float = math.inf

    @property
    def d_prime(self) -> Array:
        """The sensitivity index z(H) - z(F) at each threshold."""
        z_false_alarms, z_hits = self.z_scores()
        return z_hits - z_false_alarms

    @property
    def area(self) -> float:
        """The area under the curve, by the trapezoidal rule."""
        false_alarms, hits = self._points()
        return float(np.trapezoid(hits, false_alarms))

    @property
    def saturated(self) -> bool:
        """Whether so many hit rates are 1 that a line through them rests on the clamp in `z`."""
        perfect = self.hit_rates_at(FALSE_ALARM_RATES) >= 1 - 0.5 / self.contraction_samples
        return bool(perfect.mean() > _SATURATED_SHARE)

    def z_scores(self) -> tuple[Array, Array]:
        """Give z(F) and z(H) at each threshold."""
        z_false_alarms = z(self.false_alarm_rates, self.rest_samples)
        return z_false_alarms, z(self.hit_rates, self.contraction_samples)

    def hit_rates_at(self, false_alarm_rates: Array) -> Array:
        return np.asarray(np.interp(false_alarm_rates, *self._points()))

    def _points(self) -> tuple[Array, Array]:
        return np.r_[0, self.false_alarm_rates[::-1], 1], np.r_[0, self.hit_rates[::-1], 1]


def vertical_average(curves: Sequence[Curve]) -> Curve:
    """Average the hit rates at each of FALSE_ALARM_RATES. No one threshold reaches the result."""
    falling = FALSE_ALARM_RATES[::-1]
    return Curve(
        np.mean([curve.hit_rates_at(falling) for curve in curves], axis=0),
        falling,
        sum(curve.contraction_samples for curve in curves),
        sum(curve.rest_samples for curve in curves),
    )


@dataclass(frozen=True)
class ZRocLine:
    """The straight line z(H) = d2 + slope * z(F) of the binormal ROC model."""

    d2: float
    slope: float

    @classmethod
    def through(cls, curve: Curve) -> "ZRocLine":
        """Fit the line to a curve by least squares."""
        across, up = curve.z_scores()
        centred = across - across.mean()
        slope = float(centred @ (up - up[0]) / (centred @ centred or 1))
        return cls(float(up.mean() - slope * across.mean()), slope)

    @property
    def d1(self) -> float | None:
        """The z(F) at which the hit rate is one half, or None for a level line."""
        return -self.d2 / self.slope if self.slope else None

    @property
    def da(self) -> float:
        """The sensitivity index for unequal variances of contraction and rest."""
        return self.d2 * math.sqrt(2 / (1 + self.slope**2))

    @property
    def area(self) -> float:
        """The area under the ROC curve that the line stands for."""
        return float(ndtr(self.da / math.sqrt(2)))

    @property
    def flat(self) -> bool:
        """Whether the line is so flat that da only tells how near the hit rate is to 1."""
        return self.slope < _FLAT_SLOPE


def da_interval(curves: Sequence[Curve]) -> tuple[float, float] | None:
    """Bootstrap a 95 % interval over people for the average curve's da; None for too few."""
    if len(curves) < _FEWEST_TO_RESAMPLE:
        return None
    mean = vertical_average(curves)
    rates = np.array([curve.hit_rates_at(mean.false_alarm_rates) for curve in curves])
    evenly = np.full(len(curves), 1 / len(curves))
    draws = np.random.default_rng(0).multinomial(len(curves), evenly, _RESAMPLES)
    distinct, which = np.unique(draws, axis=0, return_inverse=True)
    counted = mean.contraction_samples, mean.rest_samples
    das = np.array(
        [
            ZRocLine.through(Curve(hits, mean.false_alarm_rates, *counted)).da
            for hits in distinct @ rates / len(curves)
        ]
    )
    low, high = np.percentile(das[which], [2.5, 97.5])
    return float(low), float(high)
