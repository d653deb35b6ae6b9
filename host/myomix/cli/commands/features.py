from collections.abc import Iterator
from typing import Annotated

from typer import Option

from myomix.cli import feature_options as shared
from myomix.cli import options
from myomix.cli.console import show, show_json, show_table
from myomix.cli.reading import Reader, takes_recordings


@takes_recordings
def features(
    recording_file: options.RecordingFile,
    names: shared.Names = "all",
    window: shared.Window = 0.25,
    step: Annotated[
        float | None,
        Option(metavar="SECONDS", help="From one window to the next. Default: the window."),
    ] = None,
    band: shared.Band = "20-450",
    mains: shared.Mains = shared.Hum.AUTO,
    raw: Annotated[
        bool, Option("--raw", help="Take the samples as they are stored, with no filter.")
    ] = False,
    taper: shared.Taper = shared.TaperName.NONE,
    threshold: shared.Threshold = "0",
    wamp_threshold: shared.WampThreshold = None,
    ar_order: shared.ArOrder = 4,
    cues: options.Cues = None,
    csv: options.Csv = None,
    report: options.Report = None,
    json: options.Json = False,
    force: options.Force = False,
    *,
    read: Reader,
) -> None:
    """Measure amplitude, waveform and spectral features in sliding windows."""
    band_hz = shared.band_edges(band)
    inputs = [recording_file, cues, options.montage_file(read.montage)]
    options.check_targets([csv, report], force=force, inputs=inputs)

    from rich.console import Console
    from rich.progress import Progress

    from myomix._base.tidy import Columns, write_tidy_parts
    from myomix.analysis.features.extraction import Digest, Extraction
    from myomix.analysis.features.feature_set import FeatureSet
    from myomix.reports import features as reports

    recording = read(recording_file, cues=cues)
    chosen = FeatureSet.chosen(
        recording,
        names,
        band_hz=band_hz,
        mains=mains.mains,
        raw=raw,
        taper=taper.value,
        threshold=threshold,
        wamp_threshold=wamp_threshold,
        ar_order=ar_order,
    )
    extraction = Extraction.of(recording, chosen, window, step)
    digest, console = Digest(extraction), Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("Measuring", total=len(extraction.windows))

        def tables() -> Iterator[Columns]:
            for part in extraction.parts():
                digest.add(part)
                if csv:
                    yield part.table
                progress.advance(task, len(part.time_s))

        if csv:
            write_tidy_parts(csv, tables(), overwrite=force)
        else:
            list(tables())
    if report:
        reports.page(digest).save(report, overwrite=force)
    summary = digest.summary()
    if json:
        show_json(summary)
        return
    show_table(*reports.overview(summary))
    for note in reports.notes(summary):
        show(note)
    if not csv:
        show("Add --csv FILE for every window's values.")
