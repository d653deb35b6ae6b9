"""A study's results as short tables and as a page."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from myomix.batch.jobs import JOBS
from myomix.batch.statistics import Row, grouped, is_correlation, person_means
from myomix.batch.study import Study, rows_of
from myomix.reports.page import Page, Table
from myomix.reports.pictures import new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_OF_POOL = ("measure", "people", "runs", "mean", "low", "high")
_TITLES = {"channel_r": "r, best channel", "effort_r": "r, any effort", "generic_r": "r, generic"}
_MOST_DRAWN = 24
_MOST_LISTED = 200


def pooled_table(study: Study) -> Table:
    """Tabulate the job's main measures, with a row for each output, channel or cue."""
    keys, measures = _keys(study), _main_measures(study)
    rows = []
    for group, own in grouped(rows_of(study.pooled), keys).items():
        by_measure = {row["measure"]: row for row in own}
        counts = (str(max(row[count] for row in own)) for count in ("people", "runs"))
        cells = (_interval(by_measure[measure], "mean") for measure in measures)
        rows.append([*map(_name, group), *counts, *cells])
    return [*keys, "people", "runs", *(_TITLES.get(name, name) for name in measures)], rows


def model_table(study: Study, factor: str | None) -> Table:
    """Tabulate each level's change from the factor's reference, for the job's main measures."""
    named = any(study.model.get("output", ()))
    rows = [
        [
            *([_name(row["output"])] if named else []),
            f"{row['measure']}, as z" if is_correlation(row["measure"]) else row["measure"],
            row["level"],
            row["reference"],
            _interval(row, "estimate"),
            "under 0.001" if row["p"] < 0.001 else f"{row['p']:.3f}",
        ]
        for row in rows_of(study.model)
        if row["factor"] == factor and row["p"] is not None
        if row["measure"] in _main_measures(study)
    ]
    return [*(["output"] if named else []), "measure", "of", "against", "change (95 %)", "p"], rows


def study_page(study: Study, name: str) -> Page:
    counts = study.counts
    page = Page(
        f"Study of {name}: {study.job}", f"People: {counts['people']}. Files: {counts['files']}."
    )
    if counts["failed"]:
        page.callout("fair", f"Files left out: {counts['failed']}. The last table says why.")
    page.section("Over people", _basis(study))
    if study.pooled:
        page.figure(_draw(study), "A dot is a person, and the bar the 95 % interval of their mean.")
    header, rows = pooled_table(study)
    page.table(header, rows[:_MOST_LISTED])
    for factor in dict.fromkeys(study.model.get("factor", ())):
        if factor == "case":
            _add_cases(page, study)
            continue
        title = "Against the baselines" if factor == "signal" else f"The effect of {factor}"
        page.section(title, "A mixed-effects model, with a random intercept for each person.")
        header, rows = model_table(study, factor)
        page.table(header, rows[:_MOST_LISTED])
    if problems := sorted(rows_of(study.problems), key=lambda row: row["kind"]):
        page.section("Problems", "A file with an error is in no result. One with a warning is.")
        page.table(
            ["File", "Kind", "What"], [list(row.values()) for row in problems[:_MOST_LISTED]]
        )
    return page


def _basis(study: Study) -> str:
    text = "Each person counts once, however many runs they have."
    if study.job != "fit":
        return text
    kinds = set(study.table["scored"])
    text += " Correlations are pooled through Fisher's z."
    if "other run" in kinds:
        text += " Runs are scored by a profile that was fitted on another."
    if "cross-validated" in kinds:
        text += " A wearing with no run to spare is cross-validated."
    return text


def _add_cases(page: Page, study: Study) -> None:
    page.section(
        "The thumb study's model",
        "Agreement of each sample with the muscle table, by the rule of three SDs above rest. The "
        "case is a fixed factor, and each person has an intercept. model.csv has all 31 cases.",
    )
    rows = [
        [r["output"], r["measure"], _interval(r, "estimate"), r["sd_within"], r["sd_between"]]
        for r in rows_of(study.model)
        if r["factor"] == "case" and r["p"] is None
    ]
    page.table(["Muscle", "Measure", "Estimate (95 %)", "SD within people", "SD between"], rows)


def _draw(study: Study) -> "Figure":
    keys, measures = _keys(study), _main_measures(study)
    groups = dict(list(grouped(rows_of(study.table), keys).items())[:_MOST_DRAWN])
    pooled = grouped(rows_of(study.pooled), [*keys, "measure"])
    size, alike = (9, 1.1 + 0.32 * len(groups)), all(map(is_correlation, measures))
    figure, (panels,) = new_figure(size, 1, len(measures), sharex=alike, sharey=True, squeeze=False)
    for axes, measure in zip(panels, measures, strict=True):
        for place, (group, rows) in enumerate(groups.items()):
            _draw_people(axes, place, rows, pooled[(*group, measure)][0])
        axes.set_title(_TITLES.get(measure, measure), fontsize=10)
        axes.grid(axis="x", alpha=0.3)
    labels = [", ".join(map(_name, group))[:40] or "all" for group in groups]
    panels[0].set_yticks(range(len(groups)), labels, parse_math=False)
    panels[0].set_ylim(len(groups) - 0.4, -0.6)
    return figure


def _draw_people(axes: "Axes", place: int, rows: Sequence[Row], pooled: Row) -> None:
    means = np.array(person_means(rows, pooled["measure"]))
    shown = np.tanh(means) if is_correlation(pooled["measure"]) else means
    if pooled["low"] is not None:
        interval = [pooled["low"], pooled["high"]]
        axes.plot(interval, [place] * 2, color="#9cc3e6", linewidth=7, solid_capstyle="butt")
    axes.plot(shown, np.full(len(shown), place), "o", color="#1d2430", markersize=3, alpha=0.6)
    if pooled["mean"] is not None:
        axes.plot(pooled["mean"], place, "|", color="#0b5cad", markersize=14, markeredgewidth=2)


def _keys(study: Study) -> list[str]:
    return [name for name in study.pooled if name not in _OF_POOL]


def _main_measures(study: Study) -> list[str]:
    return [name for name in JOBS[study.job].main if name in study.pooled.get("measure", ())]


def _name(level: object) -> str:
    return "-" if level in (None, "") else str(level)


def _interval(row: Row, middle: str) -> str:
    if row[middle] is None:
        return "-"
    largest = max(abs(row[key] or 0) for key in (middle, "low", "high"))
    form = (
        ".0f" if largest >= 100 else ".1f" if largest >= 10 else ".2f" if largest >= 0.1 else ".2g"
    )
    span = "" if row["low"] is None else f" ({row['low']:{form}} to {row['high']:{form}})"
    return f"{row[middle]:{form}}{span}"
