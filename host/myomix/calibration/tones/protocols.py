"""Protocols that cue by sound, and the tones that they come to. docs/roc.md describes the file."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from random import Random
from typing import Annotated, Final, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from myomix._base.files import StrPath
from myomix._base.names import same_name
from myomix._base.schema import Model
from myomix._base.toml_file import TomlFormat
from myomix.errors import InputError
from myomix.midi_map import note_number
from myomix.recording import REST, Cue

VERSION: Final = 1
PRESETS: Final = "tones"
WIDEST_GLIDE = 48  # semitones: twice the furthest that most synthesizers bend

_LONGEST_S = 3600
_Seconds = Annotated[float, Field(ge=0.02, le=_LONGEST_S)]
_Hertz = Annotated[float, Field(ge=20, le=12_000)]
_Note = Annotated[int, Field(ge=16, le=126), BeforeValidator(note_number)]
_Repetitions = Annotated[int, Field(ge=1, le=1000)]


def hertz(note: float) -> float:
    return 440 * math.pow(2, (note - 69) / 12)


def note_of(pitch_hz: float) -> float:
    return 69 + 12 * math.log2(pitch_hz / 440)


@dataclass(frozen=True)
class Tone:
    """A cue and its sound, which glides evenly through `notes`; MIDI numbers, with fractions."""

    cue: Cue
    notes: tuple[float, ...] = ()


_Step = tuple[float, str, tuple[float, ...]]  # a length, a cue's name, and notes


class _TonePart(Model):
    cue: str = "squeeze"

    @model_validator(mode="after")
    def _check_cue(self) -> Self:
        name = self.cue.strip()
        if not (name[:1].isalnum() and name.isprintable()) or same_name(name, "n/a"):
            raise ValueError(f"cue is {self.cue!r:.40}: give a name, starting with a letter")
        if same_name(name, REST) and not isinstance(self, Silence):
            raise ValueError("a tone cues a contraction, so its cue cannot be rest")
        return self


class Silence(_TonePart):
    kind: Literal["silence"]
    cue: str = REST
    length_s: _Seconds

    def steps(self, random: Random) -> Iterator[_Step]:
        yield self.length_s, self.cue, ()


class RandomTones(_TonePart):
    """Tones of one pitch in a random order. The spare time falls at random between them."""

    kind: Literal["random"]
    pitch_hz: _Hertz
    tones_s: tuple[_Seconds, ...] = Field(min_length=1, max_length=1000)
    repetitions: _Repetitions = 1
    length_s: _Seconds
    least_gap_s: _Seconds = 2

    @property
    def _needed_s(self) -> float:
        return self.repetitions * sum(tone_s + self.least_gap_s for tone_s in self.tones_s)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self._needed_s > self.length_s + 1e-9:
            raise ValueError(
                f"length_s is {self.length_s:g}, and the tones with their least gaps need "
                f"{self._needed_s:g}"
            )
        return self

    def steps(self, random: Random) -> Iterator[_Step]:
        # Python promises the same numbers in every version for random() alone.
        tones_s = sorted(self.tones_s * self.repetitions, key=lambda _: random.random())
        cuts = sorted(random.random() for _ in tones_s)
        spare_s = max(self.length_s - self._needed_s, 0)
        for tone_s, start, stop in zip(tones_s, [0, *cuts], cuts, strict=False):
            yield spare_s * (stop - start), REST, ()
            yield tone_s, self.cue, (note_of(self.pitch_hz),)
            yield self.least_gap_s, REST, ()
        yield spare_s * (1 - cuts[-1]), REST, ()


class _Regular(_TonePart):
    tone_s: _Seconds
    gap_s: _Seconds
    repetitions: _Repetitions = 1


class Scale(_Regular):
    kind: Literal["scale"]
    notes: tuple[_Note, ...] = Field(min_length=1)

    def steps(self, random: Random) -> Iterator[_Step]:
        for _ in range(self.repetitions):
            for note in self.notes:
                yield self.tone_s, self.cue, (note,)
                yield self.gap_s, REST, ()


class Glide(_Regular):
    kind: Literal["glide"]
    pitches_hz: tuple[_Hertz, ...] = Field(min_length=2)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if note_of(max(self.pitches_hz)) - note_of(min(self.pitches_hz)) > WIDEST_GLIDE - 1:
            raise ValueError(
                f"pitches_hz spans more than the {WIDEST_GLIDE - 1} semitones that MIDI can bend"
            )
        return self

    def steps(self, random: Random) -> Iterator[_Step]:
        for _ in range(self.repetitions):
            yield self.tone_s, self.cue, tuple(map(note_of, self.pitches_hz))
            yield self.gap_s, REST, ()


class ToneProtocol(Model):
    """A tone protocol is a list of parts that follow one another."""

    version: Literal[1]
    description: str = ""
    part: tuple[
        Annotated[Silence | RandomTones | Scale | Glide, Field(discriminator="kind")], ...
    ] = Field(min_length=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not any(tone.notes for tone in self.tones()):
            raise ValueError("there is no tone: add a part of kind random, scale or glide")
        return self

    @classmethod
    def load(cls, name_or_path: StrPath) -> "ToneProtocol":
        """Read a preset or a TOML file. Raises InputError, with the place of any mistake."""
        return _FILE.load(name_or_path)

    def tones(self, seed: int = 0) -> list[Tone]:
        """List every cue in order, rests too, in whole milliseconds and with no gaps."""
        random, time_s = Random(seed), 0.0
        tones: list[Tone] = []
        for part in self.part:
            for length_s, name, notes in part.steps(random):
                onset_s = time_s
                time_s += length_s
                if time_s > _LONGEST_S + 1e-6:
                    raise InputError(f"the parts last more than {_LONGEST_S} s in all")
                if name == REST and tones and tones[-1].cue.is_rest:
                    onset_s = tones.pop().cue.onset_s
                onset_s = round(onset_s, 3)
                if duration_s := round(round(time_s, 3) - onset_s, 3):
                    tones.append(Tone(Cue(onset_s, duration_s, name.strip()), notes))
        return tones


_FILE = TomlFormat(ToneProtocol, PRESETS, "tone protocol", "myomix tones scale", VERSION)
