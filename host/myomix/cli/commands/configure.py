import re
from collections.abc import Sequence
from dataclasses import asdict
from enum import StrEnum
from itertools import groupby
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from myomix.cli import options
from myomix.cli.console import show, show_json
from myomix.errors import DeviceError, InputError, warn

if TYPE_CHECKING:
    from myomix.device import FrontEnd

_ITEM = re.compile(r"(?:(?:ch)?([0-9]{1,4})(?:-(?:ch)?([0-9]{1,4}))?=)?([^=]+)")


class Converter(StrEnum):
    ADC = "adc"
    ADS131M08 = "ads131m08"
    BOARD = "myomix-8"
    BREADBOARD = "myomix-1"


class SignalKind(StrEnum):
    RAW = "raw"
    ENVELOPE = "envelope"


class Circuit(StrEnum):
    GAIN_RESISTOR = "gain-resistor"
    DIVIDER = "divider"


def configure(
    port: options.Port = None,
    front_end: Annotated[
        Converter | None,
        Option(help="The Teensy's own ADC, ADS131M08 chips, or our board or breadboard."),
    ] = None,
    channels: Annotated[
        int | None, Option(metavar="N", help="1 to 8 for adc; 8, 16 and so on for ads131m08.")
    ] = None,
    fs: Annotated[int | None, Option(metavar="HZ", help="The sampling rate.")] = None,
    signal: Annotated[SignalKind | None, Option(help="What the sensors give.")] = None,
    aux: Annotated[
        int | None, Option(metavar="N", help="Auxiliary inputs, for force, flex or triggers.")
    ] = None,
    gain: Annotated[
        list[str] | None,
        Option(metavar="[CH=]G", help="The ADS131M08's gain, as 4 or 0=8 or 4,8-15=2."),
    ] = None,
    amplifier_gain: Annotated[
        list[str] | None,
        Option(metavar="[CH=]G", help="The fixed gain ahead of the converter, for a true scale."),
    ] = None,
    digipot: Annotated[
        list[str] | None, Option(metavar="[CH=]STEP", help="An AD5235's step, 0 to 1023, or none.")
    ] = None,
    digipot_circuit: Annotated[Circuit | None, Option(help="How the AD5235 sets the gain.")] = None,
    json: options.Json = False,
) -> None:
    """Choose the board's converter, channels, rate and gains. With no option, show them."""
    from myomix import Device

    layout = {
        "converter": front_end and front_end.value,
        "channels": channels,
        "fs": fs,
        "signal": signal and signal.value,
        "aux": aux,
        "digipot_circuit": digipot_circuit and digipot_circuit.value,
        "digipot": () if digipot == ["none"] else None,
    }
    changes: dict[str, Any] = {name: value for name, value in layout.items() if value is not None}
    gains = [
        (name, _parse(name, ",".join(texts)))
        for name, texts in (
            ("gain", gain),
            ("amplifier_gain", amplifier_gain),
            ("digipot", digipot),
        )
        if texts and name not in changes
    ]
    with Device(port) as device:
        found, status = device.front_end(), device.status()
        if found is None:
            raise InputError(
                f"The device on {device.port} has no front end to configure. Give a virtual device "
                "its channels and rate when you start it."
            )
        if changes or gains:
            count = found.changed(**changes).channels
            spread = {name: _spread(items, count) for name, items in gains}
            found = found.changed(**changes, **spread)
            status = device.configure(found)
    fault = status.health.fault if status.health else None
    if json:
        report = {"scale": status.scale, "unit": status.unit, "has_profile": status.has_profile}
        show_json({"port": device.port, **asdict(found), **report, "fault": fault})
    else:
        for line in _describe(found):
            show(line)
    if status.profile_fault:
        warn(f"The stored profile is kept, but not in use: {status.profile_fault}.")
    if status.health and status.health.settings_fault:
        warn(status.health.settings_fault)
    if fault and (changes or gains):
        raise DeviceError(f"The settings are stored, but do not work yet. {fault}")
    if fault:
        warn(fault)


def _parse(name: str, text: str) -> list[tuple[range | None, float]]:
    """Each value with its channels, or with None for all."""
    items = []
    for item in re.split(r"[,\s]+", text.strip()):
        try:
            if not (found := _ITEM.fullmatch(item)):
                raise ValueError(item)
            first, last, value = found.groups()
            channels = range(int(first), int(last or first) + 1) if first else None
            if channels is not None and not channels:
                raise ValueError(item)
            items.append((channels, float(value)))
        except ValueError:
            raise InputError(
                f"--{name.replace('_', '-')} cannot be {item!r}. Give a number for all channels, "
                "as 4, or for some, as 0=8 or 8-15=2."
            ) from None
    if sum(channels is None for channels, _ in items) > 1:
        raise InputError(
            f"--{name.replace('_', '-')} has several values for all channels in {text!r}. Name "
            "each one's channel, as 0=8,1=4, and write decimals with a point."
        )
    return items


def _spread(items: list[tuple[range | None, float]], count: int) -> dict[int, float]:
    """A value for named channels outranks one for all, in whichever order they come."""
    ordered = sorted(items, key=lambda item: item[0] is not None)
    return {channel: value for named, value in ordered for channel in named or range(count)}


def _describe(end: "FrontEnd") -> list[str]:
    from myomix._base.native import lib

    if end.chips:
        wiring = f"selected by {_pins([lib.mx_select_pin(chip) for chip in range(end.chips)])}"
    else:
        wiring = _pins([lib.mx_channel_pin(channel) for channel in range(end.channels)])
    aux_pins = _pins([lib.mx_aux_pin(index) for index in range(end.aux)])
    gains = [f"amplifier {_by_channel(end.amplifier_gain)}"]
    if end.digipot:
        gains.append(f"AD5235 as {end.digipot_circuit} at step {_by_channel(end.digipot)}")
    if end.chips:
        gains.append(f"converter {_by_channel(end.gain)}")
    return [
        f"Front end  {end.title}, at {end.fs} Hz",
        f"Channels   {end.channels}, {end.signal}, {wiring}",
        f"Auxiliary  {f'{end.aux}, {aux_pins}' if end.aux else 'none'}",
        f"Gain       {'; '.join(gains)}",
        f"Step       {end.scale:.4g} uV",
    ]


def _pins(pins: Sequence[int]) -> str:
    return f"pin{'s' * (len(pins) > 1)} {', '.join(map(str, pins))}"


def _by_channel(values: Sequence[float]) -> str:
    """In the form that the options take."""
    if len(set(values)) == 1:
        return f"{values[0]:.10g}"
    parts = []
    for value, run in groupby(range(len(values)), values.__getitem__):
        first, *rest = run
        parts.append(f"{first}{f'-{rest[-1]}' if rest else ''}={value:.10g}")
    return ",".join(parts)
