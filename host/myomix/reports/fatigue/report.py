"""Fatigue in words, as a short table, and as a page."""

from typing import Any

from myomix._base.tidy import number_text
from myomix.analysis.fatigue.result import Fatigue
from myomix.errors import number_of
from myomix.reports.page import Page

Summary = dict[str, Any]
Table = tuple[list[str], list[list[str]]]

TITLES = {
    "mdf_hz": "median frequency",
    "mnf_hz": "mean frequency",
    "cv_m_s": "conduction velocity",
    "rms": "RMS",
}
_FILTERS = {
    "monopolar": "as recorded",
    "bipolar": "single differential",
    "double": "double differential",
    "laplacian": "Laplacian",
    "average": "less their average",
}
_CHANCE = 0.05
_MOST_LISTED, _MOST_NAMED = 200, 8


def label(measure: str, unit: str) -> str:
    return f"{TITLES[measure]}, {({'rms': unit, 'cv_m_s': 'm/s'}).get(measure, 'Hz')}"


def heading(summary: Summary) -> str:
    if not summary["channels"]:
        return "There is no contraction to measure."
    count, channels = len(summary["contractions"]), len(summary["channels"])
    what = f"{count} contractions" if summary["kind"] == "bursts" else "A hold"
    others = f", the longest of {count}" if summary["kind"] == "hold" and count > 1 else ""
    return (
        f"{what} from {summary['start_s']:.1f} to {summary['end_s']:.1f} s{others}; "
        f"{number_of(channels, 'channel')}, {_FILTERS[summary['settings']['derivation']]}."
    )


def overview(summary: Summary) -> Table:
    rows = []
    for measure in TITLES:
        trend = summary["trends"][measure]
        if trend["start"] is None:
            continue
        slope = "-"
        if trend["slope_per_s"] is not None and trend["start"] > 0:
            scale = 6000 / trend["start"]
            slope = (
                f"{scale * trend['slope_per_s']:+.1f} ± {scale * trend['slope_error_per_s']:.1f}"
            )
        rows.append(
            [
                label(measure, summary["unit"]),
                *(number_text(trend[end], "#.3g").rstrip(".") for end in ("start", "end")),
                number_text(trend["change_percent"], "+.1f"),
                slope,
                *(number_text(trend[fit], ".2f") for fit in ("linear_r2", "quintic_r2")),
            ]
        )
    return ["", "start", "end", "change, %", "slope, %/min", "R² line", "R² quintic"], rows


def findings(summary: Summary) -> list[str]:
    lines = [*_fall(summary), _phases(summary), _velocity(summary)]
    if not summary["has_rest"]:
        lines.append("No rest was seen, so nothing shows that this is a contraction.")
    if names := summary["left_out"]:
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        lines.append(f"Left out, as dead or idle: {', '.join(names[:_MOST_NAMED])}{more}.")
    if force := summary["force"]:
        torque = f", a torque of {force['torque_nm']:.1f} N m," if force["torque_nm"] else ""
        level = f"{force['mean']:.3g} {force['unit']}".strip()
        lines.append(
            f"A force of {level} over rest{torque} was held for {force['endurance_s']:.1f} s, and "
            f"was within a tenth of that for {force['in_band_percent']:.0f} % of the time."
        )
    return [*lines, "Changes, slopes and falls are percentages of the starting value."]


def page(result: Fatigue) -> Page:
    from myomix.reports.fatigue import plots

    summary, settings = result.summary(), result.settings
    made = Page("Fatigue", f"{result.name}. {heading(summary)}")
    if result.excerpt is None:
        return made
    made.table(*overview(summary))
    made.bullets(findings(summary))
    hum = ", ".join(f"{hertz:g}" for hertz in settings.hum_hz)
    made.section(
        "Over time",
        f"Windows of {settings.window_s:.3g} s, every {settings.step_s:.3g} s, from "
        f"{settings.band_hz[0]:g} to {settings.band_hz[1]:g} Hz. "
        + (f"Hum at {hum} Hz was taken out. " if hum else "")
        + "Effort and posture change these measures too, so compare only like with like.",
    )
    made.figure(
        plots.course(result),
        "The top row is the whole recording, with the contractions shaded. Below it, a small dot "
        "is a window, averaged over the channels.",
    )
    if len(result.contractions) > 1:
        made.section("Each contraction")
        made.table(*_contractions(summary))
    if result.conduction.surveys:
        made.section("Which way potentials travel")
        made.figure(
            plots.travel(result),
            "Each arrow joins two neighbouring double differentials, and is faint where they "
            "correlate under 0.7. The shaded stretches were timed.",
        )
    made.section("Time and frequency", f"A few seconds of {result.excerpt.channels[0]}.")
    made.figure(
        plots.views(result.excerpt, result.excerpt_s),
        "The short-time Fourier transform, the Morlet scalogram and the db5 wavelet levels.",
    )
    return made


def _fall(summary: Summary) -> list[str]:
    trend = summary["trends"]["mdf_hz"]
    if trend["slope_p"] is None:
        return []
    if trend["slope_p"] > _CHANCE:
        return [f"The median frequency shows no clear slope (p = {trend['slope_p']:.2f})."]
    chance = "p < 0.001" if trend["slope_p"] < 0.001 else f"p = {trend['slope_p']:.3f}"
    return [f"The median frequency {'falls' if trend['slope_per_s'] < 0 else 'rises'} ({chance})."]


def _phases(summary: Summary) -> str:
    if not (phases := summary["phases"]):
        measure = "mnf_hz" if summary["cv_start_m_s"] is None else "cv_m_s"
        return f"No phases: {summary['trends'][measure]['no_phases']}."
    return (
        "Three phases in {title}: a fall of {initial_fall_percent:.0f} % over the first "
        "{initial_share_percent:.0f} % of the time, a plateau from {plateau_start_s:.1f} to "
        "{plateau_end_s:.1f} s, and a fall of {final_fall_percent:.0f} % over the last "
        "{final_share_percent:.0f} %."
    ).format(title=TITLES[phases["measure"]], **phases)


def _velocity(summary: Summary) -> str:
    found = summary["conduction"]
    zone = ""
    if found["zone_mm"] is not None:
        zone = f" The innervation zone lies {found['zone_mm']:.0f} mm from the first electrode."
    if summary["cv_m_s"] is None:
        return f"No conduction velocity: {found['reason']}.{zone}"
    runs = found["runs"]
    where = (
        f"{runs[0][0]} to {runs[0][-1]}" if len(runs) == 1 else f"{len(runs)} runs of electrodes"
    )
    return (
        f"Conduction velocity: {summary['cv_m_s']:.2f} m/s, from {found['signals']} of {where}, "
        f"which correlate at {number_text(found['correlation'], '.2f')}.{zone}"
    )


def _contractions(summary: Summary) -> Table:
    measures = [name for name in TITLES if summary["trends"][name]["start"] is not None]
    rows = [
        [
            str(index),
            *(f"{each[end]:.1f}" for end in ("start_s", "end_s")),
            *(number_text(each[name], "#.3g").rstrip(".") for name in measures),
            number_text(each["trends"]["mdf_hz"]["change_percent"], "+.0f"),
        ]
        for index, each in enumerate(summary["contractions"][:_MOST_LISTED])
    ]
    titles = [label(name, summary["unit"]) for name in measures]
    return ["", "from, s", "to, s", *titles, "change in median within it, %"], rows
