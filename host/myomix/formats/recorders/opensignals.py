"""This module reads PLUX OpenSignals text and HDF5, from BITalino and biosignalsplux devices."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from myomix._base.arrays import AnyArray
from myomix._base.text import glimpse
from myomix.errors import InputError
from myomix.formats import clocks, limits
from myomix.formats.arrays import truncation
from myomix.formats.arrays.hdf5 import file as hdf5_file
from myomix.formats.assembly import assemble
from myomix.formats.libraries import parsing
from myomix.formats.signals import Kind, Request, Sampling, Signal
from myomix.formats.tables.parsing import read_table
from myomix.recording import Recording

# Supply over gain, from the EMG sensors' transfer functions in PLUX's biosignalsnotebooks.
_SPAN_MV = {
    **dict.fromkeys(("bioplux", "bioplux_exp", "biosignalsplux", "ddme_openbanplux"), 3.0),
    **dict.fromkeys(("rachimeter", "channeller", "swifter"), 3.0),
    "bitalino": 3.3 / 1.008,
    "bitalino_rev": 3.3 / 1.009,
    "bitalino_riot": 3.3 / 1.009,
}
_DEVICE_KEYS = ("device", "sampling rate", "channels", "resolution", "convertedValues")
_MOTION = ("ACC", "XYZ", "GYR", "MAG", "SYNC", "BTN", "SWITCH")


class _Input(NamedTuple):
    label: str
    sensor: str
    bits: int
    values: AnyArray


def recognises(head: bytes) -> bool:
    return bool(re.search(r'(?im)^"?# ?OpenSignals Text', glimpse(head)))


def read(path: str, request: Request) -> Recording:
    table = read_table(path, request.fs)
    signals: list[Signal] = []
    with parsing(path, "OpenSignals"):
        devices = sorted(_header(table.layout.above).values(), key=lambda d: d.get("position", 0))
        stated = sum(len(device["column"]) for device in devices)
        if stated != table.values.shape[1]:
            raise ValueError(f"it names {stated} columns and has {table.values.shape[1]}")
        columns = iter(table.values.T)
        for number, device in enumerate(devices, 1):
            names, sensors = device["column"], device["sensor"]
            held = [next(columns) for _ in names]
            first = len(names) - len(sensors)  # The analogue inputs come last.
            bits = _bits(device, len(sensors))
            labels = device.get("label", names[first:])
            inputs = [
                _Input(*each) for each in zip(labels, sensors, bits, held[first:], strict=True)
            ]
            counter = held[0] if first and names[0].casefold() == "nseq" else None
            prefix = f"{number}:" if len(devices) > 1 else ""
            own = _signals(device, inputs, counter, prefix)
            signals += own
            signals += (
                Signal(prefix + name, "", Kind.NEVER, own[0].clock, values)
                for name, values in zip(names[1:first], held[1:first], strict=True)
            )
    return assemble(signals, request, path)


def _header(lines: tuple[str, ...]) -> dict[str, Any]:
    line = next(line for line in lines if "{" in line)
    if line.startswith('"'):  # A spreadsheet has quoted it.
        line = line.replace('""', '"')
    header: dict[str, Any] = json.JSONDecoder().raw_decode(line[line.index("{") :])[0]
    return header


def _bits(device: Mapping[str, Any], inputs: int) -> AnyArray:
    """Give each analogue input's bits, which are stated once, for each input or for each column."""
    return np.broadcast_to(np.ravel(device["resolution"])[-inputs:], inputs)


def devices_in(file: Any, path: str) -> list[Any]:
    groups = hdf5_file.members(file, path).values()
    return [g for g in groups if "sampling rate" in g.attrs and "raw" in hdf5_file.members(g, path)]


def from_hdf5(devices: list[Any], request: Request, path: str) -> Recording:
    raws = [hdf5_file.members(device["raw"], path) for device in devices]
    limits.check_room(sum(hdf5_file.stated_bytes(s) for raw in raws for s in raw.values()), path)
    hdf5_file.check_heaps(devices[0], path)
    signals = []
    for number, (device, raw) in enumerate(zip(devices, raws, strict=True), 1):
        stated = hdf5_file.attributes(device, *_DEVICE_KEYS)
        inputs = list(_stored_inputs(stated, raw, hdf5_file.is_cut(device), path))
        counter = hdf5_file.load(raw["nSeq"], path).ravel() if "nSeq" in raw else None
        if counter is not None and any(len(each.values) != len(counter) for each in inputs):
            raise InputError(f"{path} has channels of different lengths. Export it again.")
        signals += _signals(stated, inputs, counter, f"{number}:" if devices[1:] else "")
    if hdf5_file.is_cut(devices[0]):
        ends = (np.flatnonzero(~np.isnan(each.stored)).max(initial=-1) + 1 for each in signals)
        if not (held := max(ends, default=0)):
            raise truncation.CutShortError
        signals = [replace(signal, stored=signal.stored[:held]) for signal in signals]
    return assemble(signals, request, path)


def _stored_inputs(
    device: Mapping[str, Any], raw: Mapping[str, Any], is_cut: bool, path: str
) -> Iterator[_Input]:
    ports = [int(port) for port in np.ravel(device["channels"])]
    for port, depth in zip(ports, _bits(device, len(ports)), strict=True):
        if f"channel_{port}" in raw or not is_cut:
            stored = raw[f"channel_{port}"]
            stated = hdf5_file.attributes(stored, "label", "sensor")
            label = hdf5_file.text(stated.get("label", f"CH{port}"))
            sensor = hdf5_file.text(stated.get("sensor", "RAW"))
            yield _Input(label, sensor, depth, hdf5_file.load(stored, path).ravel())


def _signals(
    device: Mapping[str, Any], inputs: list[_Input], counter: AnyArray | None, prefix: str
) -> list[Signal]:
    model = hdf5_file.text(device.get("device", "")).casefold()
    modulus = 16 if model in ("bitalino", "bitalino_rev") else None
    places = None if counter is None else clocks.counted(counter, modulus)
    clock = Sampling(float(device["sampling rate"]), places)
    has_emg = any("EMG" in each.sensor.upper() for each in inputs)
    signals = []
    for label, sensor, bits, values in inputs:
        name, sensor = f"{prefix}{label}", sensor.upper()
        if "EMG" not in sensor:
            is_plain = sensor.startswith(("RAW", "CUSTOM")) and not has_emg
            kind = Kind.UNKNOWN if is_plain else Kind.OTHER
            kind = Kind.NEVER if sensor.startswith(_MOTION) else kind
            signals.append(Signal(name, "", kind, clock, values))
        elif device.get("convertedValues"):
            signals.append(Signal(name, "mV", Kind.EMG, clock, values))
        elif (span := _SPAN_MV.get(model)) and 0 < int(bits) <= 32:
            if np.any(values[:1000] % 1 > 0):
                raise ValueError(f"{name} should hold whole counts, with no thousands mark")
            step = span / 2 ** int(bits)
            signals.append(Signal(name, "mV", Kind.EMG, clock, values, step, -span / 2))
        else:
            signals.append(Signal(name, "", Kind.EMG, clock, values))
    return signals
