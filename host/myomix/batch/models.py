"""The mixed-effects models that a study fits to its rows."""

from collections.abc import Iterator, Sequence
from functools import partial

from myomix.batch.scores import CASE_NAMES, SHARES
from myomix.batch.statistics import (
    Observation,
    Row,
    grouped,
    is_correlation,
    mixed_model,
    scaled_mean,
)
from myomix.batch.work import Task, Workers
from myomix.errors import warn

# A model's labelling columns, its observations, and its factor's levels with the reference first.
_Model = tuple[Row, list[Observation], Sequence[str]]

_BASELINES = {"r": "output", "channel_r": "best channel", "generic_r": "generic effort"}
_BASELINES |= {"effort_r": "any effort"}


def fit_models(
    rows: Sequence[Row],
    sweep: Sequence[Row],
    measures: Sequence[str],
    compare: str | None,
    workers: Workers,
) -> list[Row]:
    """Model the thumb study's threshold cases, outputs against baselines, and `compare`."""
    models = [*_of_cases(sweep), *_of_baselines(rows)]
    if compare:
        models += _of_factor(rows, measures, compare)
    models = [model for model in models if len({each.person for each in model[1]}) > 1]
    tasks = [Task(partial(mixed_model, *model[1:]), ["model", model[1:]]) for model in models]
    table = []
    for (about, _, _), outcome in zip(models, workers.run("Modelling", tasks), strict=True):
        table += [about | row for row in outcome.value or ()]
        if outcome.error and about["factor"] == compare:
            warn(f"{about['measure']} was not compared by {compare}. {outcome.error}")
    return table


def _about(output: str | None, measure: str, factor: str) -> Row:
    scale = "Fisher z" if is_correlation(measure) else "as measured"
    return {"output": output, "measure": measure, "scale": scale, "factor": factor}


def _of_cases(sweep: Sequence[Row]) -> Iterator[_Model]:
    for (of, output), rows in grouped(sweep, ["of", "output"]).items():
        for share in SHARES:
            known = (row for row in rows if row[share] is not None)
            observations = [Observation(row["person"], row["case"], row[share]) for row in known]
            measure = share if of == "output" else f"in_sample_{share}"
            yield _about(output, measure, "case"), observations, CASE_NAMES


def _of_baselines(table: Sequence[Row]) -> Iterator[_Model]:
    for (output,), rows in grouped(table, ["output"]).items():
        observations = [
            Observation(row["person"], level, scaled_mean([row], column))
            for row in rows
            for column, level in _BASELINES.items()
            if output is not None and column in row
        ]
        yield _about(output, "r", "signal"), observations, list(_BASELINES.values())


def _of_factor(table: Sequence[Row], measures: Sequence[str], factor: str) -> Iterator[_Model]:
    """Model each measure by `factor`. A run counts once a level, however many channels it has."""
    known = [row for row in table if row.get(factor) not in (None, "")]
    levels = list(dict.fromkeys(str(row[factor]) for row in known))
    if len(levels) < 2 or len({row["person"] for row in known}) < 2:
        warn(f"Nothing was compared by {factor}, which needs two of its values and two people.")
        return
    apart = {(None,): known} if factor == "output" else grouped(known, ["output"])
    for (output,), rows in apart.items():
        for measure in measures:
            runs = grouped((r for r in rows if r.get(measure) is not None), ["file", factor])
            observations = [
                Observation(own[0]["person"], str(level), scaled_mean(own, measure))
                for (_, level), own in runs.items()
            ]
            yield _about(output, measure, factor), observations, levels
