"""A protocol's tones as MIDI, as sound and as a cue table, all on the same clock."""

import math
import wave
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import mido
import numpy as np

from myomix._base.arrays import Array
from myomix.calibration.tones.protocols import Tone, hertz
from myomix.formats.tables.export import row

WAV_HZ = 44_100

_AMPLITUDE = 2**14  # 6 dB under full scale
_FADE_S = 0.005  # so that no tone clicks
_TICKS_PER_BEAT = 500  # At MIDI's default tempo, a tick is then a millisecond.
_TICKS_PER_SECOND = 1000
_BEND_TICKS = 20
_BEND_ONE = 8192
_USUAL_BEND_RANGE = 2
_OCARINA = 79  # the General MIDI sound nearest to a sine


def write_cue_table(tones: Sequence[Tone], file: BinaryIO) -> None:
    """Write a BIDS events table, whose `pitch_hz` is that of each tone's start."""
    rows = [["onset", "duration", "trial_type", "pitch_hz"]]
    for tone in tones:
        cue, pitch = tone.cue, f"{hertz(tone.notes[0]):.3f}" if tone.notes else "n/a"
        rows.append([f"{cue.onset_s:.3f}", f"{cue.duration_s:.3f}", cue.name, pitch])
    file.write("".join(row(cells, "\t") for cells in rows).encode())


def write_wav(tones: Sequence[Tone], file: BinaryIO) -> None:
    """Write sine tones, in one channel of 16 bits."""
    with wave.open(file, "wb") as sound:
        sound.setparams((1, 2, WAV_HZ, round(tones[-1].cue.end_s * WAV_HZ), "NONE", ""))
        at = 0
        for tone in tones:
            samples = round(tone.cue.end_s * WAV_HZ) - at
            at += samples
            for second in _sound(tone, samples):
                sound.writeframesraw(np.rint(_AMPLITUDE * second).astype(np.int16).tobytes())


def _sound(tone: Tone, samples: int) -> Iterator[Array]:
    cycles = np.zeros(1)
    for start in range(0, samples, WAV_HZ):
        index = np.arange(start, min(start + WAV_HZ, samples))
        if not tone.notes:
            yield np.zeros(len(index))
            continue
        pitch_hz = hertz(0) * 2 ** (_notes_at(tone, index / samples) / 12)
        cycles = cycles[-1] + np.cumsum(pitch_hz) / WAV_HZ
        fade = np.minimum(np.minimum(index, samples - 1 - index) / (_FADE_S * WAV_HZ), 1)
        yield fade * np.sin(2 * np.pi * cycles)


def _notes_at(tone: Tone, shares: Array) -> Array:
    return np.asarray(np.interp(shares, np.linspace(0, 1, len(tone.notes)), tone.notes))


def write_midi(tones: Sequence[Tone], file: BinaryIO) -> None:
    """Write one track. Pitch bend gives the glides, and the pitches between two keys."""
    track, at = mido.MidiTrack(), 0
    for tick, message in _messages(tones):
        track.append(message.copy(time=tick - at))
        at = tick
    mido.MidiFile(type=0, ticks_per_beat=_TICKS_PER_BEAT, tracks=[track]).save(file=file)


def _messages(tones: Sequence[Tone]) -> Iterator[tuple[int, mido.Message]]:
    sounding = [(tone, round((min(n) + max(n)) / 2)) for tone in tones if (n := tone.notes)]
    furthest = max(abs(note - key) for tone, key in sounding for note in tone.notes)
    reach = max(math.ceil(furthest), _USUAL_BEND_RANGE)
    yield 0, mido.MetaMessage("set_tempo", tempo=1_000_000 * _TICKS_PER_BEAT // _TICKS_PER_SECOND)
    yield 0, mido.Message("program_change", program=_OCARINA)
    yield from ((0, message) for message in _bend_range(reach))
    for tone, key in sounding:
        start, stop = _tick(tone.cue.onset_s), _tick(tone.cue.end_s)
        ticks = np.arange(start, stop, _BEND_TICKS if len(tone.notes) > 1 else stop - start)
        bends = np.rint(
            (_notes_at(tone, (ticks - start) / (stop - start)) - key) / reach * _BEND_ONE
        )
        for tick, bend in zip(ticks.tolist(), bends.astype(int).tolist(), strict=True):
            yield tick, mido.Message("pitchwheel", pitch=min(bend, _BEND_ONE - 1))
            if tick == start:
                yield tick, mido.Message("note_on", note=key, velocity=100)
        yield stop, mido.Message("note_off", note=key)
    end = _tick(tones[-1].cue.end_s)
    yield end, mido.Message("pitchwheel", pitch=0)
    yield from ((end, message) for message in _bend_range(_USUAL_BEND_RANGE))


def _bend_range(semitones: int) -> list[mido.Message]:
    """Select registered parameter 0, set it, and select none again."""
    changes = (101, 0), (100, 0), (6, semitones), (38, 0), (101, 127), (100, 127)
    return [mido.Message("control_change", control=number, value=to) for number, to in changes]


def _tick(time_s: float) -> int:
    return round(time_s * _TICKS_PER_SECOND)
