"""The studies' own measures, which `fit --studies` and `score --studies` add."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from myomix.cli.console import say, show_table

if TYPE_CHECKING:
    from myomix.calibration.papers.agreement import Agreement
    from myomix.calibration.papers.measures import EnvelopeMatch, Measures
    from myomix.profile import Profile
    from myomix.recording import Recording

Studies = Annotated[
    bool, Option("--studies", help="For muscles: add the thumb and finger studies' own measures.")
]
_SHARES = ("accuracy", "sensitivity", "specificity", "balanced_accuracy")


def measure_studies(
    profile: "Profile",
    recordings: Sequence["Recording"],
    aux: Sequence["Recording | None"],
    protocol: str | None = None,
) -> dict[str, Any]:
    """Correlations are pooled over the runs through Fisher's z, and counts of samples add up."""
    from myomix.calibration.papers.measures import measure_run

    runs = [
        measure_run(profile, recording, protocol=protocol, aux=sensors)
        for recording, sensors in zip(recordings, aux, strict=True)
    ]
    names = dict.fromkeys(name for run in runs for name in run.muscles)
    return {
        "separation": runs[0].separation,
        "runs": [{"name": run.name, "timed_by": run.timed_by} for run in runs],
        "muscles": [
            {"name": name} | _muscle([run.muscles[name] for run in runs if name in run.muscles])
            for name in names
        ],
    }


def show_studies(studies: dict[str, Any]) -> None:
    muscles, chain = studies["muscles"], studies["separation"].upper()
    say(
        "The studies' r. All but the output's is fitted and chosen on the run that it is scored on:"
    )
    show_table(
        [
            "muscle",
            "output",
            "grade",
            f"{chain} ranked",
            "optimal",
            "monopolar",
            "bipolar",
            "generic",
        ],
        [
            (
                muscle["name"],
                muscle["output"]["r"],
                muscle["output"]["grade"],
                muscle["ranked"]["r"],
                *(
                    _cell(muscle[f"{key}_r"])
                    for key in ("optimal", "monopolar", "bipolar", "generic")
                ),
            )
            for muscle in muscles
        ],
    )
    say("Samples above rest by 3 SD, over the whole run, and cases of 30 that the sweep excludes:")
    show_table(
        ["muscle", "of", "accuracy", "sensitivity", "specificity", "balanced", "excluded"],
        [
            (
                muscle["name"],
                title,
                *(_cell(muscle[key]["whole_run"][share]) for share in _SHARES),
                sum(case["excluded_runs"] > 0 for case in muscle[key]["sweep"]),
            )
            for key, title in (("output", "output"), ("ranked", f"{chain} ranked"))
            for muscle in muscles
        ],
    )


def _cell(value: float | None) -> float | str:
    return "-" if value is None else value


def _muscle(runs: Sequence["Measures"]) -> dict[str, Any]:
    from statistics import fmean, median

    from myomix.calibration.papers.pooling import pool

    result: dict[str, Any] = {
        "output": _match([run.output for run in runs]),
        "ranked": _match([run.ranked for run in runs]),
        "false_notes_per_minute": round(fmean(run.false_notes_per_minute for run in runs), 2),
    }
    latencies = [run.latency_ms for run in runs if run.latency_ms is not None]
    result["latency_ms"] = round(median(latencies)) if latencies else None
    for key in ("optimal_r", "monopolar_r", "bipolar_r", "generic_r"):
        values = [value for run in runs if (value := getattr(run, key)) is not None]
        result[key] = round(pool(values), 4) if values else None
    return result


def _match(runs: Sequence["EnvelopeMatch"]) -> dict[str, Any]:
    from myomix.calibration.papers.agreement import CASES
    from myomix.calibration.papers.pooling import grade, pool_over_runs

    pooled = pool_over_runs([run.r for run in runs])
    cases = zip(CASES, zip(*(run.sweep for run in runs), strict=True), strict=True)
    return {
        "r": round(pooled.r, 4),
        "grade": grade(pooled.r),
        "r_of_runs": [round(run.r, 4) for run in runs],
        "r_interval": [round(pooled.low, 4), round(pooled.high, 4)] if len(runs) > 3 else None,
        "whole_run": _shares([run.whole_run for run in runs]),
        "in_movements": _shares([run.in_movements for run in runs]),
        "sweep": [
            {"full": full, "partial": partial, "excluded_runs": found.count(None)} | _shares(found)
            for (full, partial), found in cases
        ],
    }


def _shares(runs: Sequence["Agreement | None"]) -> dict[str, float | None]:
    from myomix.calibration.papers.agreement import Agreement

    total = Agreement.total(runs)
    return {key: share and round(share, 4) for key in _SHARES for share in [getattr(total, key)]}
