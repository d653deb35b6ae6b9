from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from myomix.cli import options, scores
from myomix.cli.ending import Ending
from myomix.cli.reading import Reader, takes_recordings


@takes_recordings
def score(
    profile_file: options.ProfileFile,
    recording_files: Annotated[
        list[Path], Argument(metavar="RECORDING...", help="Cued recordings that were not fitted.")
    ],
    cues: options.CuesOfEach = None,
    protocol: scores.FollowedProtocol = None,
    studies: scores.Studies = False,
    *,
    ending: Ending,
    read: Reader,
) -> None:
    """Score a profile on other cued recordings: r, notes and a verdict for each output."""
    import myomix
    from myomix.calibration.papers.summary import measure_studies
    from myomix.calibration.played import HeldOutLevels
    from myomix.reports.calibration import calibration_page

    inputs = [
        profile_file,
        *recording_files,
        *(cues or ()),
        options.preset_file("protocols", protocol),
    ]
    ending.check(inputs=inputs)
    profile = myomix.Profile.load(profile_file)
    recordings = scores.read_runs(read.as_fitted(profile), recording_files, cues)
    measured = {"studies": measure_studies(profile, recordings, protocol)} if studies else {}
    played: list[HeldOutLevels] = []
    scored = myomix.score(profile, recordings, protocol=protocol, on_played=played.append)

    def show_text(summary: dict[str, Any]) -> None:
        scores.show_scores(scored, played[0])
        if studies:
            scores.show_studies(summary["studies"])

    ending.deliver(
        scored,
        show_text,
        page=lambda: calibration_page(profile, scored, played[0], basis=scored.basis),
        extra=played[0].ignored_summary(scored) | measured,
    )
