from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from myomix.cli import options
from myomix.cli.console import say, show_json
from myomix.cli.feature_options import band_edges
from myomix.cli.papers import Studies, measure_studies, show_studies
from myomix.cli.reading import Reader, takes_recordings
from myomix.cli.report import ReportFile
from myomix.cli.scores import (
    FollowedProtocol,
    protocol_file,
    read_runs,
    scores_json,
    show_scores,
    write_scores,
)
from myomix.errors import InputError, number_of


class MethodName(StrEnum):
    AUTO = "auto"
    ICA = "ica"
    SOBI = "sobi"
    CHANNEL = "channel"


@takes_recordings
def fit(
    recording_files: Annotated[
        list[Path], Argument(metavar="RECORDING...", help="Cued recordings of one wearer.")
    ],
    output: options.NewProfile,
    protocol: FollowedProtocol = None,
    method: Annotated[
        MethodName, Option(help="Cue-guided unmixing, FastICA, SOBI, or the best single channel.")
    ] = MethodName.AUTO,
    cues: options.CuesOfEach = None,
    mains: Annotated[options.MainsHz | None, Option(help="Detected if not given.")] = None,
    harmonics: Annotated[
        int | None, Option(help="Multiples of the mains to notch. Detected if not given.")
    ] = None,
    band: Annotated[str, Option(metavar="LOW-HIGH", help="The band-pass, in Hz.")] = "20-450",
    certainty: Annotated[
        float, Option(help="From 0, for the earliest notes, to 1, for the surest.")
    ] = 0.5,
    studies: Studies = False,
    montage: options.Montage = None,
    csv: options.Csv = None,
    report: options.Report = None,
    force: options.Force = False,
    json: options.Json = False,
    *,
    read: Reader,
) -> None:
    """Fit a profile on cued recordings, and score it on repetitions that were held out."""
    import myomix
    from myomix.formats import read_sensors
    from myomix.protocol import Protocol

    band_hz = band_edges(band)
    inputs = [
        *recording_files,
        *(cues or ()),
        protocol_file(protocol),
        options.montage_file(montage),
    ]
    options.check_targets([output, csv, report], force=force, inputs=inputs)
    page = ReportFile(report, force=force)
    followed = None if protocol is None else Protocol.load(protocol)
    of_muscles = followed is not None and followed.outputs == "muscles"
    if studies and not of_muscles:
        raise InputError("The studies' measures need a protocol of muscles. Give --protocol.")
    recordings = read_runs(read, recording_files, cues)
    aux = [read_sensors(path, fs=read.fs) for path in recording_files] if of_muscles else []
    profile = myomix.fit(
        recordings,
        protocol=followed,
        aux=aux,
        method=method.value,
        mains=mains.hertz if mains else None,
        harmonics=harmonics,
        band_hz=band_hz,
        certainty=certainty,
        on_played=page.keep,
    )
    measured = measure_studies(profile, recordings, aux) if studies else None
    profile.save(output, overwrite=force)
    write_scores(csv, profile.outputs, force=force)
    page.write(profile, profile.outputs, "Each part was played by a fit that had not seen it.")

    fitted = profile.calibration
    assert fitted
    notches = " and ".join(map(str, profile.filters.mains_hz))
    say(
        f"{number_of(len(profile.channels), 'channel')} at {profile.fs:g} Hz, unmixed into "
        f"{number_of(len(profile.matrix), 'source')}. "
        + (f"Mains notched at {notches} Hz. " if notches else "Envelopes pass unfiltered. ")
        + f"Reaction delay {fitted.reaction_delay_ms:g} ms."
    )
    if fitted.unused_channels:
        say(f"Flat or mostly missing, so not used: {', '.join(fitted.unused_channels)}.")
    if json:
        show_json(
            {
                "profile": str(output),
                "method": fitted.method,
                "kind": "muscles" if of_muscles else "gestures",
                "mains_hz": profile.filters.mains_hz,
                "reaction_delay_ms": fitted.reaction_delay_ms,
                "unused_channels": fitted.unused_channels,
                "notes": fitted.notes,
                "outputs": scores_json(profile.outputs),
            }
            | ({"studies": measured} if measured else {})
        )
    else:
        target = "the muscle table" if of_muscles else "the cues"
        say(f"Correlation with {target}, held out in {fitted.folds} folds:")
        show_scores(profile.outputs)
        if measured:
            say("From here on nothing is held out: the profile was fitted on these runs.")
            show_studies(measured)
    if silent := [each.name for each in profile.outputs if each.verdict == "unresolved"]:
        say(f"Unresolved outputs stay silent: {', '.join(silent)}.")
    say(f"Wrote {output}.")
