"""Compiling a MIDI map for the core, and running the core's mapper on reports."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from myomix._base.files import StrPath
from myomix._base.native import dtype_of, ffi, lib, pointer
from myomix.core.clock import Clock
from myomix.core.report import LEVEL_ONE, Report
from myomix.errors import InputError
from myomix.midi_map import Control, MidiMap, Voice
from myomix.profile import Profile

Messages = NDArray[Any]
MESSAGE = dtype_of("mx_midi_message")

_CURVE_ONE = 1 << lib.MX_LOG_BITS
_LEVEL_INPUT = (0.05, 1.0)  # Starting above 0 keeps resting noise from moving anything.
_FREQUENCY_INPUT_HZ = (50.0, 200.0)
_COARSE_HYSTERESIS, _FINE_HYSTERESIS = 0.01, 0.001


class _Target(NamedTuple):
    to: str
    channel: int
    number: int

    def __str__(self) -> str:
        number = f" {self.number}" if self.to in ("cc", "cc14") else ""
        return f"{self.to}{number} on channel {self.channel}"


def with_map(profile: Profile, name_or_path: StrPath | None) -> Profile:
    """Give the profile with a preset or a file as its MIDI map, or unchanged for None."""
    if name_or_path is None:
        return profile
    midi = MidiMap.load(name_or_path)
    try:
        midi.check(profile.names)
        mapped = profile.model_copy(update={"midi": midi})
        compile_map(mapped)
    except ValueError as error:
        reason = str(error) if isinstance(error, InputError) else f"{error}. Correct the map."
        raise InputError(f"{name_or_path} does not suit this profile: {reason}") from error
    return mapped


def compile_map(profile: Profile) -> NDArray[np.int32]:
    """Compile the profile's map, or the default one, to the words of mx_midi_map.h."""
    words = np.empty(lib.MX_MIDI_MAX_WORDS, np.int32)
    words = words[: lib.mx_midi_default(pointer("int32_t", words), len(profile.outputs))]
    if profile.midi is None:
        return words
    default = _open(words, profile)
    controls: dict[_Target, dict[str, int]] = {}
    routes = []
    for index, voice in enumerate(profile.midi.voices(profile.names)):
        compiled = default.voices[index]
        _set_voice(compiled, voice, index)
        if profile.outputs[index].verdict == "unresolved":
            continue
        for control in voice.control:
            target = _target(control, compiled, index)
            _add_control(controls, target, control)
            routes.append(_route(control, list(controls).index(target), index))
    clock = Clock(profile.fs)
    per_row = int(profile.midi.control_rate * clock.hop * clock.row_ticks / profile.fs)
    default.plan.burst_bytes = max(lib.MX_MIDI_MIN_BURST, 3 * per_row)
    default.plan.controls, default.plan.routes = len(controls), len(routes)
    parts = _structs("mx_midi_control", [*controls.values()]), _structs("mx_midi_route", routes)
    return np.concatenate([words, *parts])


def describe(profile: Profile) -> Iterator[tuple[str, str, str]]:
    """Describe each output's name, note and controls in words."""
    words = compile_map(profile)
    compiled = _open(words, profile).voices
    for index, voice in enumerate((profile.midi or MidiMap()).voices(profile.names)):
        output, sound = profile.outputs[index], compiled[index]
        if output.verdict == "unresolved":
            yield output.name, "silent: unresolved", ""
            continue
        note = (
            f"{voice.mode} {sound.note} on channel {sound.channel + 1}, "
            f"velocity {'-'.join(map(str, voice.velocity))}"
        )
        controls = (f"{c.source} to {_target(c, sound, index)}" for c in voice.control)
        yield output.name, "none" if voice.mode == "none" else note, "; ".join(controls)


def _open(words: NDArray[np.int32], profile: Profile) -> Any:
    """Validate the words and give the core's view of them. The words must outlive the view."""
    rate = round(1000 * profile.fs)
    plan = ffi.new("mx_plan *", {"outputs": len(profile.outputs), "rate_millihertz": rate})
    opened = ffi.new("mx_midi_map *")
    if not lib.mx_midi_open(opened, pointer("int32_t", words), len(words), plan):
        raise InputError("The MIDI map is beyond what the device can hold. Use fewer controls.")
    return opened


def _structs(ctype: str, items: list[dict[str, int]]) -> NDArray[np.int32]:
    return np.frombuffer(ffi.buffer(ffi.new(f"{ctype}[]", items)), np.int32)


def _constant(group: str, name: str) -> int:
    return int(getattr(lib, f"MX_MIDI_{group}_{name.upper().replace('-', '_')}"))


def _deal(values: tuple[int, ...] | None, output: int, default: int = 0) -> int:
    return values[output % len(values)] if values else default


def _set_voice(compiled: Any, voice: Voice, output: int) -> None:
    compiled.mode = _constant("MODE", voice.mode)
    compiled.channel = _deal(voice.channel, output) - 1
    compiled.note = _deal(voice.note, output, compiled.note)
    compiled.length_ms = voice.length_ms or compiled.length_ms
    compiled.softest, compiled.hardest = voice.velocity[0], voice.velocity[-1]
    compiled.curve = round(voice.velocity_curve * _CURVE_ONE)


def _target(control: Control, voice: Any, output: int) -> _Target:
    number = voice.note if control.to == "poly-aftertouch" else _deal(control.number, output)
    return _Target(control.to, _deal(control.channel, output, voice.channel + 1), number)


def _value(control: Control, share: float) -> int:
    share = (share + 1) / 2 if control.to == "bend" else share
    return int(min(round(share * (lib.MX_MIDI_VALUE_MAX + 1)), lib.MX_MIDI_VALUE_MAX))


def _controllers(target: _Target) -> set[tuple[int, int]]:
    offsets = {"cc": [0], "cc14": [0, lib.MX_MIDI_FINE_OFFSET]}.get(target.to, [])
    return {(target.channel, target.number + offset) for offset in offsets}


def _add_control(
    controls: dict[_Target, dict[str, int]], target: _Target, control: Control
) -> None:
    usual = _FINE_HYSTERESIS if control.to in ("cc14", "bend") else _COARSE_HYSTERESIS
    hysteresis = usual if control.hysteresis is None else control.hysteresis
    new = {
        "to": _constant("TO", target.to),
        "channel": target.channel - 1,
        "number": target.number,
        "rest": _value(control, control.range[0]),
        "hysteresis": round(hysteresis * lib.MX_MIDI_VALUE_MAX),
    }
    if controls.setdefault(target, new) != new:
        raise InputError(
            f"Two controls move {target}, so they add up. "
            "Give them the same start of range and the same hysteresis."
        )
    for other in controls.keys() - {target}:
        if shared := _controllers(target) & _controllers(other):
            raise InputError(
                f"Controller {min(shared)[1]} on channel {target.channel} is both a cc and half "
                "of a cc14, which takes its number and that plus 32. Choose another number."
            )


def _route(control: Control, index: int, output: int) -> dict[str, int]:
    by_frequency = control.source == "frequency"
    usual, one = (_FREQUENCY_INPUT_HZ, 1) if by_frequency else (_LEVEL_INPUT, LEVEL_ONE)
    low, high = control.input or usual
    return {
        "control": index,
        "output": output,
        "source": _constant("FROM", control.source),
        # At rest, the frequency is that of the noise.
        "while_held": by_frequency if control.while_held is None else control.while_held,
        "low": int(low * one + 0.5),
        "high": int(high * one + 0.5),
        "curve": round(control.curve * _CURVE_ONE),
        "amount": _value(control, control.range[1]) - _value(control, control.range[0]),
    }


class Mapper:
    """The core's mapper with one profile's map. `channel_shift` moves it up, wrapping after 16."""

    def __init__(self, profile: Profile, *, channel_shift: int = 0) -> None:
        self._words = compile_map(profile)
        self._map = _open(self._words, profile)
        plan = self._map.plan
        voices = list(self._map.voices[0 : plan.outputs])
        controls = list(self._map.controls[0 : plan.controls])
        for part in voices + controls:
            part.channel = (part.channel + channel_shift) % 16
        self.notes: dict[int, tuple[int, int]] = {  # by output: channel from 1, and note
            index: (voice.channel + 1, voice.note)
            for index, (voice, output) in enumerate(zip(voices, profile.outputs, strict=True))
            if voice.mode != lib.MX_MIDI_MODE_NONE and output.verdict != "unresolved"
        }
        self.channels: set[int] = {channel for channel, _ in self.notes.values()}
        self.channels |= {control.channel + 1 for control in controls}
        self._state = ffi.new("mx_midi *")
        lib.mx_midi_start(self._state, self._map)

    @property
    def sample(self) -> int:
        """The sample number of the last event or row that was mapped."""
        return int(self._state.sample)

    def feed(self, report: Report) -> Messages:
        events, rows = np.ascontiguousarray(report.events), np.ascontiguousarray(report.rows)
        room = 3 * len(events) + lib.MX_MIDI_MAX_BURST // 2 * len(rows) + lib.MX_MAX_OUTPUTS
        messages = np.empty(room, MESSAGE)
        count = lib.mx_midi_batch_feed(
            self._state,
            pointer("mx_event", events),
            len(events),
            pointer("mx_row", rows),
            len(rows),
            pointer("mx_midi_message", messages),
        )
        return messages[:count]

    def release(self) -> Messages:
        """End every note, and return every control to rest."""
        messages = np.empty(lib.MX_MIDI_MAX_BYTES // 2, MESSAGE)
        count = lib.mx_midi_batch_release(self._state, pointer("mx_midi_message", messages))
        return messages[:count]


def unpack(messages: Messages) -> Iterator[tuple[int, bytes]]:
    """Yield each MIDI message's sample number and bytes."""
    for sample, packed, size in messages.tolist():
        yield sample, packed.to_bytes(size, "little")
