from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from myomix.cli import feature_options as shared, options
from myomix.cli.console import show, show_table
from myomix.cli.ending import Ending
from myomix.cli.reading import Reader, takes_recordings
from myomix.errors import InputError


@takes_recordings
def variability(
    recording_files: Annotated[
        list[Path], Argument(metavar="RECORDING...", help="One person's holds, cued or not.")
    ],
    names: shared.Names = "mav,mnf",
    window: shared.Window = 1.0,
    settle: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            help="Left out after a trial's start. Default: 1, or a quarter of a short trial.",
        ),
    ] = None,
    gesture: Annotated[
        list[str] | None, Option(metavar="NAME", help="A cue to use. Default: all but rest.")
    ] = None,
    false_alarms: Annotated[
        float, Option(metavar="SHARE", help="How often chance may exceed the smallest change.")
    ] = 0.05,
    match_spectrum: Annotated[
        bool,
        Option(
            "--match-spectrum", help="Fit a simulated muscle to the loudest channel's spectrum."
        ),
    ] = False,
    spacing_mm: Annotated[
        float | None,
        Option(
            metavar="MM", help="With --match-spectrum: between its electrodes. Default: fitted."
        ),
    ] = None,
    band: shared.Band = "20-450",
    mains: shared.Mains = "auto",
    taper: shared.Taper = "none",
    threshold: shared.Threshold = "0",
    wamp_threshold: shared.WampThreshold = None,
    ar_order: shared.ArOrder = 4,
    cues: options.CuesOfEach = None,
    *,
    ending: Ending,
    read: Reader,
) -> None:
    """Measure how much features scatter within and between holds, and what change to trust."""
    band_hz = shared.band_edges(band)
    tables = options.cue_tables(cues or [], len(recording_files))
    if len({path.resolve() for path in recording_files}) < len(recording_files):
        raise InputError("A recording is named twice, which would hide scatter. Name each once.")
    inputs = [*recording_files, *tables, options.preset_file("montages", read.montage)]
    ending.check(inputs=inputs)

    from rich.console import Console

    from myomix.analysis.variability import measuring as analysis
    from myomix.reports import variability as reports

    recordings = [read(f, cues=table) for f, table in zip(recording_files, tables, strict=True)]
    with Console(stderr=True).status("Measuring"):
        found = analysis.variability(
            recordings,
            names,
            window_s=window,
            settle_s=settle,
            gestures=gesture or (),
            false_alarms=false_alarms,
            match_spectrum=match_spectrum,
            spacing_mm=spacing_mm,
            band_hz=band_hz,
            mains=shared.mains_to_remove(mains),
            taper=taper,
            threshold=threshold,
            wamp_threshold=wamp_threshold,
            ar_order=ar_order,
        )

    def show_text(summary: dict[str, Any]) -> None:
        show_table(*reports.overview(summary))
        show("\n".join(reports.remarks(summary)))
        if summary["matches"]:
            show("\nThe simulated muscle with the nearest spectrum")
            show_table(*reports.matches(summary))
            show(reports.MATCH_CAVEAT)

    ending.deliver(found, show_text, page=lambda: reports.page(found))
