from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from myomix.cli import options
from myomix.cli.console import say, show
from myomix.cli.ending import Ending
from myomix.cli.reading import Reader, takes_recordings
from myomix.errors import InputError

if TYPE_CHECKING:
    from myomix.calibration.realign.realigning import Realigned


@takes_recordings
def realign(
    profile_file: options.ProfileFile,
    output: options.NewProfile,
    recording_file: Annotated[
        Path | None,
        Argument(metavar="[RECORDING]", help="Rest and cued movements. Without, it records live."),
    ] = None,
    port: options.Port = None,
    gesture: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Live, a movement to make. Default: the profile's first two."),
    ] = None,
    cues: options.Cues = None,
    montage: options.Montage = None,
    force: options.Force = False,
    json: options.Json = False,
    *,
    read: Reader,
) -> None:
    """Adapt a profile to a band that was put on differently, from a few seconds of movement."""
    import myomix

    if recording_file and (port or gesture):
        raise InputError(
            "--port and --gesture are for a live run. Leave them out, or the recording."
        )
    if cues and not recording_file:
        raise InputError("A live run makes its own cues. Leave out --cues, or give a recording.")
    # With --force the profile may be its own target: it keeps the matrix as it was fitted.
    inputs = [recording_file, cues, options.preset_file("montages", montage)]
    options.check_targets([output], force=force, inputs=inputs)
    profile = myomix.Profile.load(profile_file)
    read = read.as_fitted(profile)
    if recording_file:
        recording = read(recording_file, cues=cues)
    else:
        from myomix.cli.live import recorded
        from myomix.live.short_runs import check_worn, realign_cues

        asked = realign_cues(profile, gesture or ())
        with myomix.Device(port) as device:
            check_worn(profile, device.status())
            recording = recorded(device, asked, read, manner="as hard as in the calibration")
    result = myomix.realign(profile, recording, montage=recording.montage if montage else None)
    result.profile.save(output, overwrite=force)
    if result.assumed_layout:
        say(f"No layout is known, so this assumed {result.assumed_layout}. --montage gives one.")
    protocol = profile.calibration.protocol if profile.calibration else None
    judged = "levels" if protocol and protocol.outputs == "muscles" else "notes"
    Ending(json=json).deliver(
        result, lambda _: show("\n".join(_findings(result, judged))), extra={"profile": str(output)}
    )
    if result.is_changed:
        say(
            f"Wrote {output}. It has the fit's verdicts but no scores: `myomix score` measures "
            "them on another recording. `myomix push` gives it to the device."
        )
    else:
        say(f"Wrote {output}, unchanged.")


def _findings(result: "Realigned", judged: str) -> list[str]:
    evidence = (
        f"{', '.join(result.movements)}: match {result.match:.2f}, "
        f"and {result.rival_match:.2f} at the next best turn"
    )
    if len(result.profile.channels) == 1:  # A lone sensor has no turn.
        lines = []
    elif result.confidence == "unclear":
        lines = [f"Turn: unclear, so none is assumed ({evidence}). More movements may show it."]
    else:
        lines = [
            f"Turn: {result.turn_electrodes:+.2f} electrodes, or {result.turn_deg:+.0f} degrees. "
            f"This is {result.confidence} ({evidence})."
        ]
    if result.slide_mm:
        lines.append(f"Slide: about {result.slide_mm:+.0f} mm along the limb.")
    singles = sorted(result.gains.items(), key=lambda each: -max(each[1], 1 / each[1]))
    gains = "".join(f"; {name} {gain:.2f}" for name, gain in singles[:8])
    more = f" and {len(singles) - 8} more" if len(singles) > 8 else ""
    faults = ", ".join(f"{name} ({fault})" for name, fault in result.left_out.items())
    return [
        *lines,
        f"Gain: {result.gain:.2f} on all channels{gains}{more}.",
        f"Left out: {faults or 'no channel'}.",
        f"Right {judged} in this recording, which is not held out: {result.right_before:.0%} "
        f"before, and {result.right_after:.0%} now.",
    ]
