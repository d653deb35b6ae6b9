from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from myomix.cli import options
from myomix.cli.console import show_json
from myomix.cli.papers import Studies, measure_studies, show_studies
from myomix.cli.reading import Reader, takes_recordings
from myomix.cli.report import ReportFile, score_basis
from myomix.cli.scores import (
    FollowedProtocol,
    protocol_file,
    read_runs,
    scores_json,
    show_scores,
    write_scores,
)


@takes_recordings
def score(
    profile_file: options.ProfileFile,
    recording_files: Annotated[
        list[Path], Argument(metavar="RECORDING...", help="Cued recordings that were not fitted.")
    ],
    cues: options.CuesOfEach = None,
    protocol: FollowedProtocol = None,
    studies: Studies = False,
    csv: options.Csv = None,
    report: options.Report = None,
    force: options.Force = False,
    json: options.Json = False,
    *,
    read: Reader,
) -> None:
    """Score a profile on other cued recordings: r, baselines and a verdict for each output."""
    import myomix
    from myomix.formats import read_sensors

    inputs = [profile_file, *recording_files, *(cues or ()), protocol_file(protocol)]
    options.check_targets([csv, report], force=force, inputs=inputs)
    page = ReportFile(report, force=force)
    profile = myomix.Profile.load(profile_file)
    recordings = read_runs(read.as_fitted(profile), recording_files, cues)
    own = profile.calibration.protocol if profile.calibration else None
    may_have_sensors = protocol or (own and own.sensor)
    aux = [read_sensors(path, fs=read.fs) if may_have_sensors else None for path in recording_files]
    measured = measure_studies(profile, recordings, aux, protocol) if studies else None
    outputs = myomix.score(profile, recordings, protocol=protocol, aux=aux, on_played=page.keep)
    write_scores(csv, outputs, force=force)
    page.write(profile, outputs, score_basis(profile, recordings))
    if json:
        result: dict[str, Any] = {"outputs": scores_json(outputs)}
        show_json(result | ({"studies": measured} if measured else {}))
    else:
        show_scores(outputs)
        if measured:
            show_studies(measured)
