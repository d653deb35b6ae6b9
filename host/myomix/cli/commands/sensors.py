"""`myomix sensors`: load cells, flex sensors and amplifiers."""

import math
import re
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Option, Typer

import myomix
from myomix.cli import options
from myomix.cli.console import say, show, show_json, show_table
from myomix.cli.reading import Reader, takes_recordings
from myomix.errors import InputError, number_of

if TYPE_CHECKING:
    from myomix.device.auxiliary.sensors import AuxSensor
    from myomix.live.sensors.force import Axis, Loads

_LOAD = re.compile(r"([+-]?[0-9]*[.,]?[0-9]+)\s*([a-zA-Z]*)")

Duration = Annotated[float, Option(metavar="SECONDS", help="How long to measure.")]
Store = Annotated[bool, Option("--store", help="Keep the result on the board.")]
Inputs = Annotated[
    list[int] | None, Option("--input", metavar="N", help="An auxiliary input. Repeat it for more.")
]

sensors = Typer(invoke_without_command=True)


@sensors.callback()
def _show(context: Context, port: options.Port = None, json: options.Json = False) -> None:
    """Calibrate load cells, flex sensors and amplifiers. With no command, show the sensors."""
    from myomix.live.sensors.board import front_end_of

    if context.invoked_subcommand:
        if port or json:
            raise InputError(f"Give --port and --json after `{context.invoked_subcommand}`.")
        return
    with myomix.Device(port) as device:
        stored = front_end_of(device).sensors
    if json:
        show_json({"sensors": [asdict(sensor) | {"unit": sensor.unit} for sensor in stored]})
    elif not stored:
        show("There are no auxiliary inputs. Add some with `myomix configure --aux N`.")
    else:
        show_table(
            ["input", "sensor", "unit", "zero, V", "per volt below", "per volt above"],
            [(i, s.kind, s.unit, s.zero_v, *s.per_volt) for i, s in enumerate(stored)],
        )


@sensors.command()
def force(
    table: Annotated[
        Path | None, Argument(metavar="[TABLE]", help="Loads and volts. Without it, load by load.")
    ] = None,
    inputs: Inputs = None,
    output: Annotated[
        Path | None,
        options.target("--output", "-o", endings=".csv", help="Keep the readings as a table."),
    ] = None,
    store: Store = False,
    port: options.Port = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Fit load cells or a dynamometer's axes: a slope for each direction, and cross-talk."""
    from myomix._base.tidy import write_tidy
    from myomix.live.sensors.force import fit_axes, read_loads

    if bool(table) == bool(inputs):
        raise InputError("Give either a table of loads, or --input for each axis to load now.")
    options.check_targets([output], force=force, inputs=[table])
    if table:
        loads = read_loads(table)
    else:
        with myomix.Device(port) as device:
            loads = _weigh(device, _checked(device, inputs))
    if output:
        write_tidy(output, loads.table, overwrite=force)
    axes = fit_axes(loads)
    if json:
        show_json({"axes": [_axis_json(axis) for axis in axes]})
    else:
        _show_axes(axes)
    if store or not table:
        with myomix.Device(port) as device:
            _store(device, {axis.input: axis.sensor for axis in axes})
    else:
        say("Add --store to keep this on the board, which then records in newtons.")


@sensors.command()
def flex(
    inputs: Inputs = None,
    duration: Duration = 8,
    port: options.Port = None,
    json: options.Json = False,
) -> None:
    """Measure each flex sensor's range, from straight to fully bent."""
    from myomix.live.sensors.board import capture
    from myomix.live.sensors.flex import fit_flex

    with myomix.Device(port) as device:
        chosen = _checked(device, inputs)
        ask("Straighten the joints and press Enter. After a second, bend each fully, a few times.")
        volts, fs = capture(device, duration).aux_v, device.status().fs
        fitted = {index: fit_flex(volts[:, index], fs, index) for index in chosen}
        _store(device, fitted)
    ranges = [(i, s.zero_v, s.zero_v + 100 / s.per_volt[0]) for i, s in fitted.items()]
    if json:
        keys = "input", "straight_v", "bent_v"
        show_json({"sensors": [dict(zip(keys, row, strict=True)) for row in ranges]})
    else:
        show_table(["input", "straight, V", "bent, V"], ranges)


@sensors.command()
def clear(inputs: Inputs = None, port: options.Port = None) -> None:
    """Record these inputs in volts again."""
    from myomix.device.auxiliary.sensors import AuxSensor

    with myomix.Device(port) as device:
        _store(device, dict.fromkeys(_checked(device, inputs), AuxSensor()))


@sensors.command()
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
        with myomix.Device(port) as device:
            stored = sweeps.store_gains(device, recording, responses)
        say(f"Stored the gains of {number_of(stored, 'channel')}.")
    else:
        say("Add --store to correct the board's scale, so that its microvolts are true.")


@sensors.command()
def gain(
    headroom: Annotated[float, Option(metavar="X", help="The range over the greatest peak.")] = 2,
    duration: Duration = 5,
    port: options.Port = None,
    json: options.Json = False,
) -> None:
    """Set each channel's AD5235, or else the converter's gain, from the greatest effort."""
    from myomix.live.sensors.headroom import set_gains

    def ask_for_effort(attempt: int) -> None:
        if attempt:
            say("Some channels clipped, so their gain was lowered. Once more.")
        ask(f"Press Enter, and work every muscle as hard as you will, for {duration:g} s.")

    with myomix.Device(port) as device:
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


def ask(question: str) -> str:
    """Read a line. The end of the input is an empty answer, so a script need press no key."""
    say(question)
    return sys.stdin.readline().strip()


def _checked(device: "myomix.Device", inputs: list[int] | None) -> list[int]:
    from myomix.live.sensors.board import check_inputs

    check_inputs(device, inputs or [])
    if not inputs:
        raise InputError("Say which auxiliary input the sensor is on, as --input 0.")
    return list(dict.fromkeys(inputs))


def _store(device: "myomix.Device", fitted: dict[int, "AuxSensor"]) -> None:
    from myomix.live.sensors.board import store_sensors

    store_sensors(device, fitted)
    say(f"Stored on the board: {', '.join(f'input {i} in {s.unit}' for i, s in fitted.items())}.")


def _weigh(device: "myomix.Device", inputs: list[int]) -> "Loads":
    import numpy as np

    from myomix.live.sensors.force import Loads, measure_volts, newtons_of

    say("Apply a load, let it settle, and type it, as 0, 2 kg or -9.8 N. Include 0, and both ways.")
    readings = []
    for index in inputs:
        while text := ask(f"Load on input {index}, or nothing when it is done:"):
            try:
                if not (found := _LOAD.fullmatch(text)):
                    raise InputError(f"{text!r} is no load. Type one as 2 kg or -9.8 N.")
                newtons = newtons_of(float(found[1].replace(",", ".")), found[2] or "N")
            except InputError as error:
                say(str(error))
                continue
            volts = measure_volts(device, inputs)
            say(f"  {newtons:g} N reads {volts[index]:.3f} V")
            readings.append([index, newtons, *volts])
    table = np.reshape(readings, (len(readings), 2 + device.status().aux))
    return Loads(table[:, 0].astype(int), table[:, 1], table[:, 2:])


def _axis_json(axis: "Axis") -> dict[str, object]:
    lines = {"whole": axis.whole, "negative": axis.negative, "positive": axis.positive}
    return asdict(axis) | {name: line and line._asdict() for name, line in lines.items()}


def _show_axes(axes: list["Axis"]) -> None:
    titles = "all", "negative", "positive"
    show_table(
        ["input", "loads", "V/N", "offset, V", "R squared", "worst residual, V"],
        [
            (axis.input, title, *map(format, line, (".5g", ".4f", ".4f", ".3f")))
            for axis in axes
            for title, line in zip(titles, (axis.whole, axis.negative, axis.positive), strict=True)
            if line
        ],
    )
    for axis in axes:
        for other, slope in axis.crosstalk.items():
            share = abs(slope / axis.whole.volts_per_newton)
            show(f"Loading input {axis.input} moves input {other} by {share:.1%} as much.")
        if axis.worst_error_n is not None:
            show(f"Input {axis.input} is within {axis.worst_error_n:.2g} N of each load held out.")
