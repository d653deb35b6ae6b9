"""`myomix sensors sweep` and `myomix sensors gain`."""

import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from myomix.cli import options
from myomix.cli.commands.sensors.shared import Duration, Store, ask
from myomix.cli.console import say, show_json, show_table
from myomix.cli.reading import Reader, takes_recordings
from myomix.errors import InputError, number_of


@takes_recordings
def sweep(
    recording_file: Annotated[
        Path | None, Argument(metavar="[RECORDING]", help="The sweep, from `myomix record`.")
    ] = None,
    attenuation: Annotated[
        float | None,
        Option(metavar="X", help="The amplifiers' input over the reference, as 0.009."),
    ] = None,
    reference: Annotated[int, Option(metavar="N", help="The reference's auxiliary input.")] = 0,
    wav: Annotated[
        Path | None, options.target(endings=".wav", help="Write a sweep to play.")
    ] = None,
    plot: Annotated[
        Path | None, options.target(endings=".png", help="Draw gain and phase.")
    ] = None,
    output: Annotated[
        Path | None, options.target("--output", "-o", endings=".csv", help="Write gain and phase.")
    ] = None,
    store: Store = False,
    port: options.Port = None,
    force: options.Force = False,
    json: options.Json = False,
    *,
    read: Reader,
) -> None:
    """Measure each amplifier's gain and transfer function from a swept sine."""
    from myomix import Device
    from myomix._base.files import replacing
    from myomix._base.tidy import write_tidy
    from myomix.live.sensors import sweep as sweeps
    from myomix.reports.pictures import save_picture
    from myomix.reports.sweep import plot_responses

    options.check_targets([wav, plot, output], force=force, inputs=[recording_file])
    if wav and not recording_file:
        sweeps.write_tone(wav, overwrite=force)
        say(f"Wrote {wav}. Play it into the attenuator, with no one wired up, and record it.")
        if json:
            show_json({"wav": str(wav)})
        return
    if wav or not recording_file:
        raise InputError(
            "Give either the recording of a sweep, or --wav FILE to write one to play."
        )
    if attenuation is None or not 0 < attenuation <= 1:
        raise InputError(
            "Measure the attenuator alone, and give its ratio, as --attenuation 0.009."
        )
    recording = read(recording_file)
    responses = sweeps.measure_sweep(recording, attenuation, reference)
    if plot:
        with replacing(plot, overwrite=True) as temporary:
            save_picture(plot_responses(responses), temporary, dpi=100)
    if output:
        write_tidy(output, sweeps.responses_table(responses), overwrite=force)
    rows = [(r.channel, r.gain, r.low_hz, r.high_hz) for r in responses]
    if json:
        keys = "channel", "gain", "low_hz", "high_hz"
        show_json({"channels": [dict(zip(keys, row, strict=True)) for row in rows]})
    else:
        show_table(
            ["channel", "gain over the stated one", "-3 dB below, Hz", "-3 dB above, Hz"],
            [(name, *("" if v is None else f"{v:.4g}" for v in values)) for name, *values in rows],
        )
    if store:
        with Device(port) as device:
            stored = sweeps.store_gains(device, recording, responses)
        say(f"Stored the gains of {number_of(stored, 'channel')}.")
    else:
        say("Add --store to correct the board's scale, so that its microvolts are true.")


def gain(
    headroom: Annotated[float, Option(metavar="X", help="The range over the greatest peak.")] = 2,
    duration: Duration = 5,
    port: options.Port = None,
    json: options.Json = False,
) -> None:
    """Set each channel's AD5235, or else the converter's gain, from the greatest effort."""
    from myomix import Device
    from myomix.live.sensors.headroom import set_gains

    def ask_for_effort(attempt: int) -> None:
        if attempt:
            say("Some channels clipped, so their gain was lowered. Once more.")
        ask(f"Press Enter, and work every muscle as hard as you will, for {duration:g} s.")

    with Device(port) as device:
        end, peaks = set_gains(device, ask_for_effort, headroom=headroom, duration=duration)
    settings = end.digipot or end.gain
    shown = [None if math.isnan(peak) else float(100 * peak) for peak in peaks]
    if json:
        show_json({"setting": settings, "total_gain": end.total_gain, "peak_percent": shown})
    else:
        show_table(
            ["channel", "AD5235 step" if end.digipot else "gain", "total gain", "peak, % of range"],
            [(i, settings[i], end.total_gain[i], peak or 0.0) for i, peak in enumerate(shown)],
        )
