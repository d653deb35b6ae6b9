"""A job over a folder of many people's recordings, with results pooled over the people."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from myomix._base.files import StrPath
from myomix._base.tidy import Columns, columns_of, plain
from myomix.batch import folder as results
from myomix.batch.jobs import JOBS, Job, JobName
from myomix.batch.models import fit_models
from myomix.batch.reading import StudyOptions
from myomix.batch.runs import Run, find_runs
from myomix.batch.scores import Scored, fit_and_score, sweep_rows
from myomix.batch.statistics import Row, grouped, over_people
from myomix.batch.work import Progress, Task, TaskOutcome, Workers, dask_client
from myomix.errors import InputError, warn


@dataclass(frozen=True)
class Study:
    """Each table is named columns, as `pandas.DataFrame` takes them. docs/study.md has them.

    Attributes:
        table: the results of every run.
        pooled: each measure's mean over people, with its 95 % interval.
        model: the mixed-effects models.
        sweep: for muscles, the thumb study's 31 cases of every run.
        problems: each file's error, which left it out, or its warnings.
        counts: of people, and of files: found, failed, and reused from an earlier run.
    """

    job: str
    table: Columns
    pooled: Columns
    model: Columns
    sweep: Columns
    problems: Columns
    counts: dict[str, int]

    def summary(self) -> dict[str, Any]:
        tables = {name: rows_of(getattr(self, name)) for name in ("pooled", "model", "problems")}
        return dict(plain({"job": self.job} | self.counts | tables))


def study(
    folder: StrPath,
    job: JobName,
    *,
    output: StrPath | None = None,
    only: str | None = None,
    person: str | None = None,
    compare: str | None = None,
    fit_runs: int = 1,
    studies: bool = False,
    jobs: int | None = None,
    cluster: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> Study:
    """Run `job` on every recording in a folder or BIDS data set. A bad file stops nothing.

    Args:
        output: a folder for the tables and profiles. A rerun into it skips what is done.
        only: a pattern such as `*_test.npz` that the files must match.
        person: a regular expression that finds the person in a file's path.
        compare: a column, such as `session`, to be the fixed factor of a mixed-effects model.
        fit_runs: how many runs of each wearing are fitted. The others are scored.
        studies: for muscles, add the studies' in-sample separation of each scored run.
        jobs: processes on this computer. By default, one for each core.
        cluster: the address of a Dask scheduler to use in their place.
        progress: is told the stage, and how many of how many tasks have ended.
        options: those of `myomix.read`, and of the job's own function.

    Raises InputError if an argument cannot be used, or no file can.
    """
    if job not in JOBS:
        raise InputError(f"There is no job {job!r}. Choose from {', '.join(JOBS)}.")
    kind = JOBS[job]
    given = StudyOptions.split(options, job, kind.function)
    _check(job, given, fit_runs, studies, jobs)
    source = Path(folder).absolute()
    if output is not None and source.resolve().is_relative_to(Path(output).resolve()):
        raise InputError(f"{output} holds the recordings. Give the results a folder of their own.")
    runs = find_runs(source, only, person)
    about: Row = {"job": job, "folder": str(source.resolve()), "only": only, "person": person}
    about |= {"fit_runs": fit_runs, "studies": studies} | given.described()
    with ExitStack() as stack:
        client = stack.enter_context(dask_client(cluster)) if cluster else None
        place = Path(output or stack.enter_context(TemporaryDirectory()))
        kept = results.claim(place, about, overwrite=overwrite)
        workers = Workers(kept, jobs or -1, progress, client)
        if kind.rows:
            done = _each_alone(runs, job, given, workers)
        else:
            done = fit_and_score(runs, given, workers, fit_runs, studies)
        outcomes = [done.outcomes[run.file] for run in runs]
        if all(outcome.error for outcome in outcomes):
            results.release(place)
            raise InputError(f"No file could be used. {runs[0].file}: {outcomes[0].error}")
        found = _gather(job, runs, outcomes, compare, workers)
        names = ("table", "pooled", "model", "sweep", "problems")
        results.leave(place, {name: getattr(found, name) for name in names}, done.profiles)
    return found


def rows_of(columns: Columns) -> list[Row]:
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]


def _check(job: str, options: StudyOptions, fit_runs: int, studies: bool, jobs: int | None) -> None:
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs is {jobs}. Give 1 or more.")
    if fit_runs < 1:
        raise InputError(f"--fit-runs is {fit_runs}. Give 1 or more.")
    if fit_runs > 1 and job != "fit":
        raise InputError(f"A study of {job} has no --fit-runs. Omit it.")
    protocol = options.job.get("protocol")
    if studies and not (job == "fit" and protocol and protocol.outputs == "muscles"):
        raise InputError("--studies needs the job fit and a protocol of muscles. Give --protocol.")


def _each_alone(runs: Sequence[Run], job: str, options: StudyOptions, workers: Workers) -> Scored:
    described, rows = options.described(), JOBS[job].rows
    assert rows
    tasks = [
        Task(partial(rows, run, options), [job, run.file, described], run.sources) for run in runs
    ]
    outcomes = workers.run("Analysing", tasks)
    return Scored({run.file: outcome for run, outcome in zip(runs, outcomes, strict=True)})


def _gather(
    job: str,
    runs: Sequence[Run],
    outcomes: Sequence[TaskOutcome],
    compare: str | None,
    workers: Workers,
) -> Study:
    kind = JOBS[job]
    rows, problems = [], []
    entities = [name for name in ("session", "task") if any(getattr(run, name) for run in runs)]
    for run, outcome in zip(runs, outcomes, strict=True):
        who = {name: getattr(run, name) for name in ("person", *entities, "file")}
        for row in outcome.value or ():
            traits = {name: cell for name, cell in run.traits.items() if name not in who | row}
            rows.append(who | row | traits)
        said = [("error", outcome.error)] if outcome.error else []
        said += [("warning", message) for message in outcome.warnings]
        problems += [{"file": run.file, "kind": how, "message": text} for how, text in said]
    sweep = [case for row in rows for case in sweep_rows(row)]
    table = columns_of(rows)
    measures = _measures(kind, table)
    if len(units := set(table.get("unit", ()))) > 1:
        if compare:
            raise InputError(
                f"The files are in {' and '.join(sorted(units))}, so they cannot be compared. "
                "Give --unit."
            )
        warn(
            f"The files are in {' and '.join(sorted(units))}, which are pooled apart. Give --unit."
        )
    if compare and (compare not in table or compare in (*measures, "person", "file")):
        factors = [name for name in table if name not in (*measures, "person", "file")]
        raise InputError(f"There is no {compare!r} to compare. Choose from {', '.join(factors)}.")
    keys = [key for key in dict.fromkeys([*kind.keys, compare]) if key in table and key]
    pooled = [
        dict(zip(keys, group, strict=True)) | over_people(own, measure)
        for group, own in grouped(rows, keys).items()
        for measure in measures
    ]
    counts = {
        "people": len({row["person"] for row in rows}),
        "files": len(runs),
        "failed": sum(outcome.error is not None for outcome in outcomes),
        "reused": sum(outcome.reused for outcome in outcomes),
    }
    model = fit_models(rows, sweep, measures, compare, workers)
    return Study(
        job,
        table,
        columns_of(pooled),
        columns_of(model),
        columns_of(sweep),
        columns_of(problems),
        counts,
    )


def _measures(kind: Job, table: Columns) -> list[str]:
    return [
        name
        for name, cells in table.items()
        if name not in kind.unpooled and any(type(cell) in (int, float) for cell in cells)
    ]
