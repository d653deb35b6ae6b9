"""The course of a measure over a hold: a line, a quintic, and the three phases if it has them."""

from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import Polynomial
from scipy import ndimage, stats

from myomix._base.arrays import Array
from myomix.dsp.spectra import ratio

_MOST_POINTS = 120
_FEWEST_FOR_PHASES = 15
_POINTS_PER_TERM = 3
_NEIGHBOURS, _OUTLIER_SDS, _LEAST_OUTLIER = 21, 5, 0.15
_SHORTEST_PHASE = 0.1  # of the hold
_KNOT_STEP = 0.01
_CHANCE = 0.01
_LEAST_T = 2.0
_STEEPEST_PLATEAU = 0.5  # of the gentler fall's slope
_LEAST_FALL = 0.03  # of the start
_MOST_SWING = 1.2  # the way that a curve goes, up and down, over its net change
_ROUNDING = 1e-6  # of the values: the least scatter that is believed


@dataclass(frozen=True)
class Phases:
    """An initial fall, a plateau and a final fall: a line with two bends.

    Attributes:
        times_s, values: of the start, the two bends and the end.
    """

    times_s: tuple[float, ...]
    values: tuple[float, ...]

    def summary(self) -> dict[str, float]:
        """Give each fall in % of the starting value, and each share in % of the hold."""
        falls = -100 * np.diff(self.values) / self.values[0]
        shares = 100 * np.diff(self.times_s) / np.ptp(self.times_s)
        found = {"plateau_start_s": self.times_s[1], "plateau_end_s": self.times_s[2]}
        for name, fall, share in zip(("initial", "plateau", "final"), falls, shares, strict=True):
            found |= {f"{name}_fall_percent": float(fall), f"{name}_share_percent": float(share)}
        return found


@dataclass(frozen=True, eq=False)
class Trend:
    """The course of one measure. What there are too few points for is NaN or None.

    Attributes:
        start, end: of the simplest course that the points support, and that goes one way.
        slope, slope_error: of the straight line, per second, and its standard error.
        slope_p: how often a level course would slope as much, either way.
        line, quintic: take the time in seconds.
        no_phases: why `phases` is None.
    """

    start: float = np.nan
    end: float = np.nan
    slope: float = np.nan
    slope_error: float = np.nan
    slope_p: float = np.nan
    line: Polynomial | None = field(default=None, repr=False)
    line_r2: float = np.nan
    quintic: Polynomial | None = field(default=None, repr=False)
    quintic_r2: float = np.nan
    phases: Phases | None = None
    no_phases: str = "too few points"

    @property
    def change_percent(self) -> float:
        """The change from start to end, as a percentage of the start."""
        return float(100 * ratio(np.array(self.end - self.start), np.array(self.start)))


def trend(time_s: Array, values: Array, span_s: tuple[float, float], apart_s: float) -> Trend:
    """Fit a trend. Points less than `apart_s` apart share samples, so they are averaged first."""
    known = np.isfinite(values)
    time_s, values = time_s[known], values[known]
    if not len(values):
        return Trend()
    times, means = _independent(time_s, _without_outliers(values), apart_s)
    if len(means) < 3:
        return Trend(start=float(means[0]), end=float(means[-1]))
    # No course is drawn far beyond its points, as it would be where the rest are missing.
    span_s = max(span_s[0], time_s[0] - apart_s), min(span_s[1], time_s[-1] + apart_s)
    most = max(1, min(5, len(means) // _POINTS_PER_TERM - 1))
    fits = [Polynomial.fit(times, means, degree, domain=span_s) for degree in range(1, most + 1)]
    line, quintic = fits[0], fits[4] if most == 5 else None
    noise = _noise(means - fits[-1](times), most + 1, means)
    # A further term must be worth more than chance would give once in a hundred times.
    price = stats.chi2.isf(_CHANCE, 1)
    simplest = min(
        filter(_goes_one_way, fits),
        key=lambda fit: np.sum((means - fit(times)) ** 2) / noise + price * fit.degree(),
    )
    phases, why_not = _phases(times, means, span_s, line)
    ends = phases.values[::3] if phases else simplest(np.array(span_s))
    slope = float(line.deriv()(0))
    error = float(np.sqrt(_noise(means - line(times), 2, means) / (len(times) * times.var())))
    return Trend(
        start=float(ends[0]),
        end=float(ends[-1]),
        slope=slope,
        slope_error=error,
        slope_p=float(2 * stats.t.sf(abs(slope) / error, len(means) - 2)) if error else np.nan,
        line=line,
        line_r2=_explained(values, line(time_s)),
        quintic=quintic,
        quintic_r2=_explained(values, quintic(time_s)) if quintic else np.nan,
        phases=phases,
        no_phases=why_not,
    )


def _goes_one_way(fit: Polynomial) -> bool:
    """Tell a curve that goes one way from one that follows wander, whose ends mislead."""
    steps = np.diff(fit.linspace()[1])
    return fit.degree() == 1 or bool(np.abs(steps).sum() <= _MOST_SWING * abs(steps.sum()))


def _without_outliers(values: Array) -> Array:
    """Replace outliers, such as a window with a knock, by the running median (a Hampel filter)."""
    if len(values) <= _NEIGHBOURS:
        return values
    usual, half = ndimage.median_filter(values, _NEIGHBOURS), _NEIGHBOURS // 2
    for way in (1, -1):  # A median would flatten a steep end.
        slope, first = stats.siegelslopes(values[::way][: 3 * half // 2])
        usual[::way][:half] = first + slope * np.arange(half)
    spread = stats.median_abs_deviation(values - usual, scale="normal")
    is_odd = np.abs(values - usual) > max(
        _OUTLIER_SDS * spread, _LEAST_OUTLIER * np.abs(usual).mean()
    )
    return np.where(is_odd, usual, values)


def _independent(time_s: Array, values: Array, apart_s: float) -> tuple[Array, Array]:
    width_s = max(apart_s, np.ptp(time_s) / _MOST_POINTS)
    _, bins = np.unique(np.floor((time_s - time_s[0]) / width_s + 1e-9), return_inverse=True)
    counts = np.bincount(bins)
    return np.bincount(bins, time_s) / counts, np.bincount(bins, values) / counts


def _noise(residuals: Array, terms: int, values: Array) -> float:
    """Estimate the residuals' variance, inflated for their autocorrelation at lag 1."""
    total, count = float(residuals @ residuals), len(residuals)
    least = (_ROUNDING * float(np.abs(values).max())) ** 2 or np.finfo(float).tiny
    if total <= least:
        return float(least)
    # A fit takes up some of the wander, and leaves neighbours less alike than they were.
    alike = float(np.clip(residuals[1:] @ residuals[:-1] / total + terms / count, 0, 0.9))
    return total / max(count - terms, 1) * (1 + alike) / (1 - alike)


def _explained(values: Array, fitted: Array) -> float:
    if values.std() <= _ROUNDING * np.abs(values).max():
        return np.nan
    return float(1 - np.mean((values - fitted) ** 2) / values.var())


def _hats(shares: Array, knots: Array) -> Array:
    """Give the linear splines of the start, two bends and end, as (n_knot_pairs, n_points, 4)."""
    first, second = knots[:, :1], knots[:, 1:]
    ramps = [
        np.ones((len(knots), len(shares))),
        np.minimum(shares / first, 1),
        np.clip((shares - first) / (second - first), 0, 1),
        np.maximum((shares - second) / (1 - second), 0),
    ]
    return -np.diff(np.stack(ramps, axis=-1), append=0)


def _phases(
    times: Array, values: Array, span_s: tuple[float, float], line: Polynomial
) -> tuple[Phases | None, str]:
    count = len(values)
    if count < _FEWEST_FOR_PHASES:
        return None, "too few points"
    shares = (times - span_s[0]) / np.ptp(span_s)
    places = np.arange(_SHORTEST_PHASE, 1 - _SHORTEST_PHASE + 1e-9, _KNOT_STEP)
    knots = np.array([(a, b) for a in places for b in places if b - a > _SHORTEST_PHASE - 1e-9])
    knots = knots[(np.diff(np.searchsorted(shares, knots), prepend=0, append=count) > 1).all(1)]
    if not len(knots):
        return None, "too few points"
    hats = _hats(shares, knots)
    levels = np.linalg.solve(hats.mT @ hats, hats.mT @ values[:, None])
    residuals = values - (hats @ levels)[..., 0]
    misfits = np.square(residuals).sum(axis=1)
    noise = _noise(residuals[misfits.argmin()], 6, values)
    gain = (np.sum((values - line(times)) ** 2) - misfits.min()) / noise
    if gain / 4 < stats.f.isf(_CHANCE, 4, count - 6):
        return None, "a straight line fits as well"
    # The mean of the likely bends errs less than the likeliest.
    bends = np.average(knots, axis=0, weights=np.exp((misfits.min() - misfits) / (2 * noise)))
    hat, corners = _hats(shares, bends[None])[0], np.array([0, *bends, 1])
    spread = np.linalg.pinv(hat.T @ hat)
    heights = spread @ hat.T @ values
    to_slopes = np.diff(np.eye(4), axis=0) / np.diff(corners)[:, None]
    slopes, steeper = to_slopes @ heights, to_slopes[1] - to_slopes[::2]
    errors = np.sqrt(noise * np.diag(steeper @ spread @ steeper.T))
    if (
        (np.diff(heights)[::2] > -_LEAST_FALL * heights[0]).any()
        or (steeper @ heights < _LEAST_T * errors).any()
        or abs(slopes[1]) > _STEEPEST_PLATEAU * -slopes[::2].max()
    ):
        return None, "the course bends, but not as fall, plateau and fall"
    times_s = span_s[0] + corners * np.ptp(span_s)
    return Phases(tuple(times_s.tolist()), tuple(heights.tolist())), ""
