"""The studies' measures of several runs, pooled as the studies pool them."""

from collections.abc import Sequence
from statistics import fmean, median
from typing import Any

from myomix.calibration.papers.agreement import CASES, SHARES, Agreement
from myomix.calibration.papers.measures import EnvelopeMatch, MuscleMeasures, measure_run
from myomix.calibration.papers.pooling import grade, pool, pool_over_runs
from myomix.formats.arguments import ProfileLike, RecordingLike, as_profile, as_recordings


def measure_studies(
    profile: ProfileLike, recordings: Sequence[RecordingLike], protocol: str | None = None
) -> dict[str, Any]:
    """Measure each run, pool r through Fisher's z and add up the counts, in plain Python types."""
    profile = as_profile(profile)
    runs = [measure_run(profile, r, protocol=protocol) for r in as_recordings(recordings, profile)]
    names = dict.fromkeys(name for run in runs for name in run.muscles)
    return {
        "separation": runs[0].separation,
        "runs": [{"name": run.name, "timed_by": run.timed_by} for run in runs],
        "muscles": [
            {"name": name} | _muscle([run.muscles[name] for run in runs if name in run.muscles])
            for name in names
        ],
    }


def _muscle(runs: Sequence[MuscleMeasures]) -> dict[str, Any]:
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


def _match(runs: Sequence[EnvelopeMatch]) -> dict[str, Any]:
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


def _shares(runs: Sequence[Agreement | None]) -> dict[str, float | None]:
    total = Agreement.total(runs)
    return {key: share and round(share, 4) for key in SHARES for share in [getattr(total, key)]}
