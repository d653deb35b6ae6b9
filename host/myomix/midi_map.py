"""A MIDI map: what each output plays and moves. docs/midi.md describes the file."""

import re
from collections.abc import Sequence
from typing import Annotated, Any, Final, Literal, Self, TypeVar

from pydantic import (
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from myomix._base.files import StrPath
from myomix._base.names import find_name
from myomix._base.native import lib
from myomix._base.schema import Model
from myomix._base.toml_file import TomlFormat

VERSION: Final = 1
PRESETS: Final = "maps"

_HIGHEST_NUMBER = {
    "cc": lib.MX_MIDI_MAX_CONTROLLER,
    "cc14": lib.MX_MIDI_FINE_OFFSET - 1,
}
_PEDALS = (64, 66, 69)  # Sustain, sostenuto and hold keep notes sounding from half way up.
_SEMITONES = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
_ACCIDENTALS = {"": 0, "#": 1, "♯": 1, "b": -1, "♭": -1}


def note_number(note: object) -> object:
    """Convert a name such as `F#4` to its MIDI number. The model judges anything else."""
    if not isinstance(note, str):
        return note
    if not (parts := re.fullmatch(r"([A-Ga-g])([#♯b♭]?)(-1|[0-9])", note.strip())):
        raise ValueError(f'{note!r:.40} is no note. Write a number, or a name such as "F#4"')
    return 12 * (int(parts[3]) + 1) + _SEMITONES[parts[1].upper()] + _ACCIDENTALS[parts[2]]


def _as_tuple(value: object) -> object:
    return tuple(value) if isinstance(value, list | tuple) else (value,)


_T = TypeVar("_T")
# One value, or a list that is dealt out to the outputs in order and begins again when it runs out.
_Dealt = Annotated[tuple[_T, ...], Field(min_length=1), BeforeValidator(_as_tuple)]
_Channel = Annotated[int, Field(ge=1, le=16)]
_Byte = Annotated[int, Field(ge=0, le=127)]
_Note = Annotated[_Byte, BeforeValidator(note_number)]
_Curve = Annotated[float, Field(ge=1 / lib.MX_MIDI_MAX_CURVE, le=lib.MX_MIDI_MAX_CURVE)]


class _Sparse(Model):
    """A model that stores only what was written, because what is left out is inherited."""

    @model_serializer(mode="wrap")
    def _written(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: v for key, v in serialize(self).items() if key in self.model_fields_set}


class Control(_Sparse):
    """A controller, aftertouch or bend that moves over `range` as `source` crosses `input`."""

    to: Literal["cc", "cc14", "aftertouch", "poly-aftertouch", "bend"]
    number: _Dealt[_Byte] | None = None
    channel: _Dealt[_Channel] | None = None
    source: Literal["level", "trigger", "frequency"] = "level"
    input: tuple[float, float] | None = None
    range: tuple[float, float] = (0, 1)
    curve: _Curve = 1
    hysteresis: float | None = Field(None, ge=0, le=0.5)
    while_held: bool | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        highest = _HIGHEST_NUMBER.get(self.to)
        if highest is None and self.number:
            raise ValueError(f"{self.to} takes no number")
        if highest and not (self.number and max(self.number) <= highest):
            raise ValueError(f"{self.to} needs a number from 0 to {highest}")
        lowest = -1 if self.to == "bend" else 0
        if not all(lowest <= end <= 1 for end in self.range):
            raise ValueError(f"range is {list(self.range)}, and must lie within {lowest} to 1")
        if self.to == "cc" and self.range[0] > 0.49 and set(self.number or ()) & set(_PEDALS):
            raise ValueError("a pedal that rests down holds notes for ever: start its range at 0")
        top, gap = (5000, 1) if self.source == "frequency" else (15, 0.001)
        if self.input and not (
            all(0 <= end <= top for end in self.input) and abs(self.input[1] - self.input[0]) >= gap
        ):
            raise ValueError(f"input of {self.source} needs two different values from 0 to {top}")
        return self


class Voice(_Sparse):
    """What an output plays. A note or length that is left out is the core's default."""

    mode: Literal["gate", "one-shot", "toggle", "none"] = "gate"
    channel: _Dealt[_Channel] = (1,)
    note: _Dealt[_Note] | None = None
    length_ms: int | None = Field(None, ge=1, le=lib.MX_MIDI_MAX_LENGTH_MS)
    velocity: Annotated[
        tuple[Annotated[int, Field(ge=1, le=127)], ...],
        Field(min_length=1, max_length=2),
        BeforeValidator(_as_tuple),
    ] = (1, 127)
    velocity_curve: _Curve = 1
    control: tuple[Control, ...] = ()


class NamedVoice(Voice):
    """Settings for one output, in place of those for all."""

    name: str

    @model_validator(mode="after")
    def _check(self) -> Self:
        lists = [self.channel, self.note]
        lists += [each for control in self.control for each in (control.channel, control.number)]
        if any(values and len(values) > 1 for values in lists):
            raise ValueError("one output takes one note, channel or number; lists belong in [all]")
        return self


class MidiMap(Model):
    """Settings for all outputs, and for single ones by name."""

    version: Literal[1] = VERSION
    description: str = ""
    control_rate: int = Field(200, ge=200, le=1000)  # messages a second, of all controls together
    all: Voice = Voice()
    output: tuple[NamedVoice, ...] = ()

    @classmethod
    def load(cls, name_or_path: StrPath) -> "MidiMap":
        """Read a preset or a TOML file. Raises InputError, with the place of any mistake."""
        return _FILE.load(name_or_path)

    def voices(self, names: Sequence[str]) -> list[Voice]:
        """Give each named output's settings, with its own laid over those for all."""
        own = {
            find_name(voice.name, names): {
                key: getattr(voice, key) for key in voice.model_fields_set - {"name"}
            }
            for voice in self.output
        }
        return [self.all.model_copy(update=own.get(name)) for name in names]

    def check(self, names: Sequence[str]) -> None:
        """Raise ValueError unless the map suits outputs with these names."""
        named = [find_name(voice.name, names) or voice.name for voice in self.output]
        for name in named:
            if name not in names:
                raise ValueError(
                    f"the MIDI map names the output {name!r}, and the outputs are "
                    + ", ".join(map(repr, names))
                )
            if named.count(name) > 1:
                raise ValueError(f"the MIDI map names the output {name!r} twice")
        controls = sum(len(voice.control) for voice in self.voices(names))
        if controls > lib.MX_MIDI_MAX_ROUTES:
            raise ValueError(
                f"the MIDI map gives these outputs {controls} controls, and the device has room "
                f"for {lib.MX_MIDI_MAX_ROUTES}"
            )


_FILE = TomlFormat(MidiMap, PRESETS, "MIDI map", "myomix map scale", VERSION)
