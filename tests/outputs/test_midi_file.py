import csv
import shutil
import subprocess
import tracemalloc
from pathlib import Path

import mido
import numpy as np
import pytest
from scipy.io import wavfile
from scipy.signal import find_peaks

from myomix.outputs.midi.file import writing_midi
from tests.support.playing import FS, bursts, profile_of, report_of, sounding, timed

SOUND_FONT = Path("/usr/share/sounds/sf2/TimGM6mb.sf2")
SPANS = [(0, 0.5, 1.0), (1, 2.0, 2.5), (2, 3.5, 4.5)]  # The last outlasts the recording.


@pytest.fixture
def run(command, tmp_path):
    profile_of().save(tmp_path / "arm.json")
    np.savez(tmp_path / "take.npz", emg=bursts(SPANS, 4.2), fs=FS)
    return lambda *more: command("run", tmp_path / "arm.json", tmp_path / "take.npz", *more)


def test_notes_are_where_the_events_table_has_them(run, tmp_path):
    assert run("--midi", tmp_path / "a.mid", "--events", tmp_path / "a.csv").code == 0
    events = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    notes = [m for m in timed(tmp_path / "a.mid") if not m.is_meta]
    wanted = [float(event[key]) for event in events for key in ("decided_s", "offset_s")]
    assert [m.note for m in notes] == [60, 60, 62, 62, 64, 64]
    assert [m.time for m in notes] == pytest.approx(wanted, abs=0.0003)
    assert [m.velocity for m in notes[::2]] == [int(event["velocity"]) for event in events]


def test_toggles_end_with_the_file(run, tmp_path):
    (tmp_path / "m.toml").write_text("version = 1\n[all]\nmode = 'toggle'")
    assert run("--midi", tmp_path / "a.mid", "--map", tmp_path / "m.toml").code == 0
    messages = timed(tmp_path / "a.mid")
    assert not sounding(messages)
    ends = [m.time for m in messages if m.type == "note_off"]
    assert ends == pytest.approx([4.2] * 3, abs=0.002)


def test_no_file_is_overwritten_or_left_after_a_mistake(run, tmp_path):
    (tmp_path / "m.toml").write_text("version = 1")
    assert run("--midi", tmp_path / "m.toml", "--map", tmp_path / "m.toml", "--force").code == 2
    assert run("--midi", tmp_path / "m.toml").code == 2
    assert run("--midi", tmp_path / "a.mid", "--map", "absent").code == 2
    assert (tmp_path / "m.toml").read_text() == "version = 1"
    assert not list(tmp_path.glob("*mid*"))


def test_names_stay_text_and_days_of_silence_keep_their_length(tmp_path):
    names = ("ÿ/\x90<&", "手首" * 100)
    with writing_midi(tmp_path / "a.mid", overwrite=False) as file:
        file.track(profile_of(names)).write(report_of([(200_000 * FS, 0, 9)]))
    messages = timed(tmp_path / "a.mid")
    assert [m.text.split(": ")[1] for m in messages if m.type == "text" and m.text] == [*names]
    assert [m.time for m in messages if not m.is_meta] == pytest.approx([200_000] * 2, abs=0.001)
    assert max(m.time for m in mido.MidiFile(tmp_path / "a.mid").tracks[0]) < 1 << 28


@pytest.mark.slow
def test_memory_does_not_grow_with_the_take(tmp_path):
    profile = profile_of(all={"control": [{"to": "bend", "channel": [1, 2]}]})
    levels = np.random.default_rng(0).random((100, 3))
    with writing_midi(tmp_path / "a.mid", overwrite=False) as file:
        track = file.track(profile)
        tracemalloc.start()
        for start in range(0, 200_000, 1000):
            track.write(report_of(start=start, until=start + 1000, levels=levels))
        kept, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    assert kept < (tmp_path / "a.mid").stat().st_size / 3


@pytest.mark.slow
@pytest.mark.skipif(
    not (shutil.which("fluidsynth") and SOUND_FONT.exists()),
    reason="needs the packages fluidsynth and timgm6mb-soundfont",
)
def test_a_synthesizer_sounds_the_right_pitches_at_the_right_times(run, tmp_path):
    (tmp_path / "m.toml").write_text("version = 1\n[all]\nnote = ['A4', 'C5', 'E4']")
    assert run("--midi", tmp_path / "a.mid", "--map", tmp_path / "m.toml").code == 0
    render = ["fluidsynth", "-niq", "-R0", "-C0", "-r44100", "-F", "a.wav", SOUND_FONT, "a.mid"]
    subprocess.run(render, cwd=tmp_path, check=True, capture_output=True, timeout=60)
    rate, stereo = wavfile.read(tmp_path / "a.wav")
    sound = stereo.mean(axis=1)
    for (_, start_s, _), hertz in zip(SPANS, (440, 523.25, 329.63), strict=True):
        around = np.abs(sound[round((start_s - 0.3) * rate) : round((start_s + 0.3) * rate)])
        assert 0 <= np.argmax(around > 0.1 * around.max()) / rate - 0.3 < 0.04
        held = sound[round((start_s + 0.1) * rate) :][: rate // 3]
        spectrum = np.abs(np.fft.rfft(held * np.hanning(len(held)), rate))
        partials_hz, _ = find_peaks(spectrum, height=0.25 * spectrum.max())
        assert partials_hz[0] == pytest.approx(hertz, rel=0.01)
