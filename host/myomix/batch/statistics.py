"""Means with intervals over people, and the thumb study's mixed-effects model."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from myomix.calibration.papers.pooling import fisher_z
from myomix.errors import InputError

Row = dict[str, Any]


class Observation(NamedTuple):
    person: str
    level: str
    value: float


def grouped(rows: Iterable[Row], keys: Sequence[str]) -> dict[tuple[Any, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row.get(key) for key in keys)].append(row)
    return groups


def is_correlation(measure: str) -> bool:
    return measure == "r" or measure.endswith("_r")


def on_scale(measure: str, values: Sequence[float]) -> np.ndarray[Any, Any]:
    """Correlations are averaged and modelled as Fisher's z."""
    return fisher_z(values) if is_correlation(measure) else np.asarray(values, float)


def person_means(rows: Iterable[Row], measure: str) -> list[float]:
    """On the measure's scale."""
    known = (row for row in rows if row.get(measure) is not None)
    return [
        float(on_scale(measure, [row[measure] for row in own]).mean())
        for own in grouped(known, ["person"]).values()
    ]


def over_people(rows: Sequence[Row], measure: str) -> Row:
    """Each person counts once. The 95 % interval is Student's, which holds for few people too."""
    means = person_means(rows, measure)
    values = np.full(3, np.nan)
    if means:
        values[0] = np.mean(means)
    if len(means) > 1:
        half = stats.t.ppf(0.975, len(means) - 1) * np.std(means, ddof=1) / np.sqrt(len(means))
        values[1:] = values[0] - half, values[0] + half
    shown = np.tanh(values) if is_correlation(measure) else values
    files = {row["file"] for row in rows if row.get(measure) is not None}
    return {"measure": measure, "people": len(means), "runs": len(files)} | dict(
        zip(("mean", "low", "high"), shown.tolist(), strict=True)
    )


def mixed_model(observations: Sequence[Observation], levels: Sequence[str]) -> list[Row]:
    """The level as a fixed factor and a random intercept for each person, by REML.

    The first row estimates the first of `levels` that occurs. The others are changes from it.
    """
    from statsmodels.regression.mixed_linear_model import MixedLM

    people, found, values = map(np.array, zip(*observations, strict=True))
    levels = [level for level in levels if level in found]
    spread = values.std()
    if len(set(people)) < 2 or len(values) <= len(levels) + 1 or spread == 0:
        raise InputError("A model needs values that vary, from two people or more.")
    design = (found[:, None] == np.array(levels)).astype(float)
    design[:, 0] = 1
    with warnings.catch_warnings(action="ignore"):  # A spread of 0 between people is a result.
        model = MixedLM(values / spread, design, groups=people)
        fitted = model.fit(method=["powell", "lbfgs"])
    if not fitted.converged:
        raise InputError("The model did not converge. It needs more people or runs.")
    errors = _standard_errors(design, people, fitted.cov_re[0, 0] / fitted.scale)
    errors *= np.sqrt(fitted.scale)
    freedom = _degrees_of_freedom(design, people)
    return [
        {
            "level": level,
            "reference": levels[0],
            "estimate": estimate * spread,
            "low": (estimate - half) * spread,
            "high": (estimate + half) * spread,
            # That the reference is not zero says nothing.
            "p": 2 * stats.t.sf(abs(estimate / error), df) if level != levels[0] else None,
            "df": df,
            "rows": int((found == level).sum()),
            "sd_within": np.sqrt(fitted.scale) * spread,
            "sd_between": np.sqrt(fitted.cov_re[0, 0]) * spread,
        }
        for level, estimate, error, df in zip(
            levels, fitted.fe_params, errors, freedom, strict=True
        )
        for half in [stats.t.ppf(0.975, df) * error]
    ]


def _standard_errors(
    design: np.ndarray[Any, Any], people: np.ndarray[Any, Any], ratio: float
) -> np.ndarray[Any, Any]:
    """In units of the spread within people. statsmodels' own are NaN when `ratio` is near 0."""
    information = design.T @ design
    for person in set(people):
        own = design[people == person]
        information -= np.outer(own.sum(axis=0), own.sum(axis=0)) * ratio / (1 + len(own) * ratio)
    return np.asarray(np.sqrt(np.diag(np.linalg.inv(information))))


def _degrees_of_freedom(design: np.ndarray[Any, Any], people: np.ndarray[Any, Any]) -> list[int]:
    """A level that varies within people is judged by the rows, and any other by the people."""
    everyone = set(people)
    within = np.any([np.ptp(design[people == person], axis=0) > 0 for person in everyone], axis=0)
    by_rows = len(design) - len(everyone) - within.sum()
    by_people = len(everyone) - (~within).sum()
    return [int(by_rows if varies else by_people) for varies in within]
