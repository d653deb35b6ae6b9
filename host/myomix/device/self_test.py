"""The bring-up checklist, walked through on a connected device."""

import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from myomix._base.native import lib
from myomix.core.pipeline import Counts
from myomix.device.client import Device
from myomix.device.front_end import AUX_VOLTS_PER_COUNT
from myomix.device.health import Health
from myomix.device.signal_check import REMEDIES, WINDOW_S, ChannelCheck, check_channels
from myomix.device.status import Status
from myomix.errors import DeviceError

# Puts a question to the user. None skips the step.
Ask = Callable[[str], bool | None]

LISTEN_S = 2.5  # long enough for a whole second of the board's own count of its clock
_ROUND_TRIPS = 20
_RATE_TOLERANCE = 0.01
_NO_BOARD = "a virtual device has none"


@dataclass(frozen=True)
class SelfTestItem:
    name: str
    outcome: Literal["ok", "failed", "skipped"]
    detail: str
    remedy: str | None = None
    channels: list[ChannelCheck] = field(default_factory=list)


@dataclass(frozen=True)
class _Heard:
    """A short stream, and the status on either side of it."""

    before: Status
    after: Status
    raw: Counts
    aux: Counts
    seconds: float
    lost_packets: int
    failure: str | None

    def rise(self, counter: str) -> int:
        first, last = (getattr(status.health, counter) for status in (self.before, self.after))
        return int(last - first) % 2**32


def self_test(device: Device, ask: Ask | None = None) -> Iterator[SelfTestItem]:
    """The wearer should rest. Without `ask`, the steps that need eyes and ears are skipped."""
    yield _link(device)
    heard = _listen(device)
    health = heard.after.health
    if health:
        yield _converter(device, health)
        yield _frames(heard)
    else:
        yield from (SelfTestItem(name, "skipped", _NO_BOARD) for name in ("converter", "CRC"))
    yield _rate(heard)
    yield _overruns(heard)
    yield _storage(device, heard.after)
    yield _channels(device, heard)
    for name, step in (("LED", _led), ("button", _button), ("MIDI", _midi)):
        if health and ask:
            yield step(device, ask)
        else:
            yield SelfTestItem(
                name, "skipped", "it needs you at a terminal" if health else _NO_BOARD
            )


def _judged(name: str, is_good: bool | None, detail: str, remedy: str) -> SelfTestItem:
    if is_good is None:
        return SelfTestItem(name, "skipped", "as you asked")
    return (
        SelfTestItem(name, "ok", detail)
        if is_good
        else SelfTestItem(name, "failed", detail, remedy)
    )


def _link(device: Device) -> SelfTestItem:
    statuses, times_ms = [], []
    for _ in range(_ROUND_TRIPS):
        start = time.perf_counter()
        statuses.append(device.status())
        times_ms.append(1000 * (time.perf_counter() - start))
    damaged = statuses[-1].bad_packets - statuses[0].bad_packets
    detail = (
        f"{statuses[0].name} answers in {statistics.median(times_ms):.1f} ms; "
        f"{damaged} of {_ROUND_TRIPS} requests damaged"
    )
    return _judged("link", not damaged, detail, "Try another USB cable, with no hub.")


def _listen(device: Device) -> _Heard:
    before = device.status()
    parts = [np.empty((0, before.channels + before.aux), np.int32)]
    start, samples, lost, failure = time.perf_counter(), 0, 0, None
    try:
        with device.stream(raw=True, levels=False, events=False) as stream:
            for chunk in stream:
                gap = np.full((chunk.gap, parts[0].shape[1]), lib.MX_MISSING, np.int32)
                parts += [gap, np.hstack([chunk.raw, chunk.aux])]
                samples += chunk.gap + len(chunk.raw)
                lost += chunk.lost_packets
                if samples >= LISTEN_S * before.fs:
                    break
    except DeviceError as error:
        failure = str(error)
    seconds = time.perf_counter() - start
    raw, aux = np.hsplit(np.concatenate(parts), [before.channels])
    return _Heard(before, device.status(), raw, aux, seconds, lost, failure)


def _converter(device: Device, health: Health) -> SelfTestItem:
    end = device.front_end()
    assert end
    answering = f"{end.chips - len(health.faulty_chips)} of {end.chips} ADS131M08 answer rightly"
    detail = answering if end.chips else end.title
    if health.after_watchdog and not health.fault:
        remedy = "Check its supply, restart it, and report this if it happens again."
        return SelfTestItem(
            "converter", "failed", "the board hung, and its watchdog restarted it", remedy
        )
    return _judged("converter", not health.fault, detail, health.fault or "")


def _frames(heard: _Heard) -> SelfTestItem:
    if not len(heard.raw):
        return SelfTestItem("CRC", "skipped", "no samples came")
    errors, restarts = heard.rise("crc_errors"), heard.rise("recoveries")
    detail = f"{errors} damaged frames and {restarts} restarts in {len(heard.raw)} samples"
    remedy = "Shorten the SPI wires, run a ground beside them, and check the chips' supply."
    return _judged("CRC", not (errors or restarts), detail, remedy)


def _rate(heard: _Heard) -> SelfTestItem:
    status = heard.after
    if heard.failure:
        return SelfTestItem("rate", "failed", f"{len(heard.raw)} samples came", heard.failure)
    if not status.health:
        pace = len(heard.raw) / heard.seconds
        return SelfTestItem(
            "rate", "ok", f"{status.fs:g} Hz, replayed at {pace:.0f} samples a second"
        )
    measured = status.health.measured_fs or 0
    detail = f"{measured:.1f} Hz by the Teensy's clock, for {status.fs:g} Hz"
    remedy = "Check the converter's clock, or configure a lower --fs or fewer --channels."
    return _judged("rate", abs(measured / status.fs - 1) <= _RATE_TOLERANCE, detail, remedy)


def _overruns(heard: _Heard) -> SelfTestItem:
    if not len(heard.raw):
        return SelfTestItem("overruns", "skipped", "no samples came")
    lost = heard.after.overruns - heard.before.overruns
    if heard.after.health:  # That leaves out the pause of an earlier save.
        lost = heard.rise("missed_conversions") + heard.rise("ring_overruns")
    detail = f"{lost} samples lost on the device, and {heard.lost_packets} packets on the way"
    remedy = (
        "Configure a lower --fs or fewer --channels, or shorten your script."
        if lost
        else "Close busy programs, and check that a USB isolator is fast enough."
    )
    return _judged("overruns", not (lost or heard.lost_packets), detail, remedy)


def _storage(device: Device, status: Status) -> SelfTestItem:
    if status.profile_fault:
        remedy = status.profile_fault[0].upper() + status.profile_fault[1:]
        return SelfTestItem("storage", "failed", "the stored profile is not in use", f"{remedy}.")
    if not status.health:
        return SelfTestItem("storage", "skipped", "a virtual device has no flash")
    if fault := status.health.settings_fault:
        return SelfTestItem("storage", "failed", "the stored front end is not in use", fault)
    try:
        device.exercise("storage")
    except DeviceError as error:
        return SelfTestItem("storage", "failed", "a spare slot did not read back", str(error))
    return SelfTestItem("storage", "ok", "a spare slot was written and read back")


def _channels(device: Device, heard: _Heard) -> SelfTestItem:
    status, end = heard.after, device.front_end()
    if len(heard.raw) < WINDOW_S * status.fs + 1:
        return SelfTestItem("channels", "skipped", "too few samples came")
    found = check_channels(
        heard.raw,
        status.fs,
        status.scale,
        has_envelopes=status.has_envelopes,
        has_known_gain=end is not None and min(end.amplifier_gain) > 1,
    )
    remedies = [
        f"{problem.capitalize()} on {', '.join(names)}: {remedy}."
        for problem, remedy in REMEDIES.items()
        if (names := [f"ch{i}" for i, each in enumerate(found) if each.problem == problem])
    ]
    noise, hum = max(each.noise for each in found), max(each.hum for each in found)
    detail = f"noise up to {noise:.4g} and hum up to {hum:.4g} {status.unit} RMS"
    for index, counts in enumerate(heard.aux.T):
        detail += f"; aux{index} at {np.median(counts) * AUX_VOLTS_PER_COUNT:.2f} V"
    outcome: Literal["ok", "failed"] = "failed" if remedies else "ok"
    return SelfTestItem("channels", outcome, detail, " ".join(remedies) or None, found)


def _led(device: Device, ask: Ask) -> SelfTestItem:
    device.exercise("led")
    remedy = f"Wire it from pin {lib.MX_PIN_LED} through 1 kilohm to ground, long leg to the pin."
    is_seen = ask("Did the LED blink evenly, twice a second, for three seconds?")
    return _judged("LED", is_seen, "it blinked" if is_seen else "it did not blink", remedy)


def _button(device: Device, ask: Ask) -> SelfTestItem:
    before = device.status().health
    is_pressed = ask("Press the board's button once. Have you done so?")
    after = device.status().health
    assert before
    assert after
    presses = (after.button_presses - before.button_presses) % 2**32
    remedy = f"Wire it between pin {lib.MX_PIN_BUTTON} and ground, so that pressing closes it."
    return _judged(
        "button", presses > 0 if is_pressed else None, f"presses seen: {presses}", remedy
    )


def _midi(device: Device, ask: Ask) -> SelfTestItem:
    if not ask("Is a synthesiser listening to the board's own MIDI, on channel 1?"):
        return _judged("MIDI", None, "", "")
    device.exercise("midi")
    remedy = (
        f"For DIN, check the wire from pin {lib.MX_PIN_MIDI_OUT}, and that pins 4 and 5 of the "
        "socket are not swapped. For USB, which needs the Teensyduino firmware, choose the board "
        "as the input."
    )
    is_heard = ask("Did it play middle C?")
    return _judged("MIDI", is_heard, "a note was heard" if is_heard else "no note", remedy)
