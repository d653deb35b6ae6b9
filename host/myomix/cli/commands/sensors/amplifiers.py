"""`myomix sensors sweep` and `myomix sensors gain`."""

import csv
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from myomix.cli import options
from myomix.cli.commands.sensors.board import Duration, Store, ask, capture, front_end_of
from myomix.cli.console import say, show_json, show_table
from myomix.cli.reading import Reader, takes_recordings
from myomix.errors import InputError, number_of, warn

if TYPE_CHECKING:
    from myomix import Device, Recording
    from myomix.live.sensors.sweep import Response

_TONE_S, _TONE_HZ = 30, 44_100
_ATTEMPTS = 4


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
    from myomix.formats import read_aux
    from myomix.live.sensors.sweep import measure_responses
    from myomix.reports.pictures import save_picture
    from myomix.reports.sweep import plot_responses

    options.check_targets([wav, plot, output], force=force, inputs=[recording_file])
    if wav and not recording_file:
        _write_tone(wav)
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
    recording, aux = read(recording_file), read_aux(recording_file, fs=read.fs)
    units = aux.unit.split(", ") * (1 if ", " in aux.unit else len(aux.channels))
    if not 0 <= reference < len(units) or units[reference] != "V":
        raise InputError(
            f"{recording.name} has no auxiliary input {reference} in volts. Check --reference; "
            "`myomix sensors clear` puts an input back to volts."
        )
    responses = measure_responses(recording, aux.emg[:, reference] * attenuation)
    if plot:
        with replacing(plot, overwrite=True) as temporary:
            save_picture(plot_responses(responses), temporary, dpi=100)
    if output:
        _write_responses(responses, output)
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
            _store_gains(device, recording, responses)
    else:
        say("Add --store to correct the board's scale, so that its microvolts are true.")


def _write_tone(path: Path) -> None:
    from scipy.io import wavfile

    from myomix._base.files import replacing
    from myomix.live.sensors.sweep import sweep_tone

    with replacing(path, overwrite=True) as temporary:
        wavfile.write(temporary, _TONE_HZ, (sweep_tone(_TONE_S, _TONE_HZ) * 2**14).astype("i2"))
    say(f"Wrote {path}. Play it into the attenuator, with no one wired up, and record it.")


def _write_responses(responses: list["Response"], path: Path) -> None:
    import numpy as np

    from myomix._base.files import replacing
    from myomix._base.tidy import as_text

    with (
        replacing(path, overwrite=True) as temporary,
        temporary.open("w", encoding="utf-8", newline="") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["channel", "frequency_hz", "gain", "phase_deg"])
        for response in responses:
            known = ~np.isnan(response.ratio)
            ratio = response.ratio[known]
            for row in zip(response.hertz[known], abs(ratio), np.angle(ratio, True), strict=True):
                writer.writerow([as_text(response.channel), *(f"{value:.5g}" for value in row)])


def _store_gains(device: "Device", recording: "Recording", responses: list["Response"]) -> None:
    import math

    end = front_end_of(device)
    # The same sweep stored twice would correct the gains twice.
    if len(responses) != end.channels or not math.isclose(recording.step or 0, end.scale):
        raise InputError(
            f"{recording.name} was not recorded with the board's present channels and gains. "
            "Record the sweep again."
        )
    measured = {i: end.amplifier_gain[i] * r.gain for i, r in enumerate(responses) if r.gain}
    if not measured:
        raise InputError("No gain was measured, so nothing was stored. Check the sweep's wiring.")
    status = device.configure(end.changed(amplifier_gain=measured))
    say(f"Stored the gains of {number_of(len(measured), 'channel')}.")
    if status.has_profile or status.profile_fault:
        warn("The channels' scale has changed under the stored profile. Calibrate again.")


def gain(
    headroom: Annotated[float, Option(metavar="X", help="The range over the greatest peak.")] = 2,
    duration: Duration = 5,
    port: options.Port = None,
    json: options.Json = False,
) -> None:
    """Set each channel's AD5235, or else the converter's gain, from the greatest effort."""
    import numpy as np

    from myomix import Device
    from myomix.live.sensors.headroom import peak_shares, with_headroom

    if not 1 <= headroom <= 100:
        raise InputError(f"--headroom is {headroom:g}. Give a factor from 1 to 100.")
    with Device(port) as device:
        end = front_end_of(device)
        if not (end.digipot or end.chips):
            raise InputError("This front end has no gain to set. Turn the sensor's own control.")
        for _ in range(_ATTEMPTS):
            ask(f"Press Enter, and work every muscle as hard as you will, for {duration:g} s.")
            shares = peak_shares(end, capture(device, duration).counts)
            before, end = end, with_headroom(end, shares, headroom)
            device.configure(end)
            if end == before or not (shares >= 1).any():
                break
            say("Some channels clipped, so their gain was lowered. Once more.")
    peaks = shares * np.divide(end.total_gain, before.total_gain)
    for channels, trouble in (
        (np.isnan(shares), "are flat, and keep their gain. Check their electrodes"),
        ((shares >= 1) | (peaks > 1.001 / headroom), "lack the headroom. Check their offsets"),
    ):
        if channels.any():
            warn(f"Channels {', '.join(map(str, np.flatnonzero(channels)))} {trouble}.")
    settings = end.digipot or end.gain
    shown = [None if np.isnan(peak) else float(100 * peak) for peak in peaks]
    if json:
        show_json({"setting": settings, "total_gain": end.total_gain, "peak_percent": shown})
    else:
        show_table(
            ["channel", "AD5235 step" if end.digipot else "gain", "total gain", "peak, % of range"],
            zip(
                range(end.channels),
                settings,
                end.total_gain,
                [p or 0.0 for p in shown],
                strict=True,
            ),
        )
