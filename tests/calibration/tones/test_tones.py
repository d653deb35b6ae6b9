import json
import wave
from collections import Counter
from itertools import pairwise

import mido
import numpy as np
import pytest
from scipy.signal import hilbert

from myomix import InputError
from myomix._base.presets import find_preset, preset_names
from myomix.calibration.tones.protocols import ToneProtocol
from myomix.formats import read_cues

UP = [130.813, 146.832, 164.814, 174.614, 195.998, 220, 246.942, 261.626]
# A tone's pitch from its number, and the share of it that has passed.
PITCHES = {
    "random": lambda number, share: 500,
    "scale": lambda number, share: (UP + UP[::-1])[number],
    "glide": lambda number, share: 130.813 * 2 ** (1 - abs(2 * share - 1)),
}
SCALE = find_preset("tones", "scale").read_text(encoding="utf-8")


def squeezes(name, seed=0):
    return [tone.cue for tone in ToneProtocol.load(name).tones(seed) if tone.notes]


@pytest.fixture(params=PITCHES)
def exported(request, command, tmp_path):
    files = "--wav", tmp_path / "wav", "--midi", tmp_path / "mid", "--cues", tmp_path / "tsv"
    assert command("tones", request.param, "--seed", 3, *files).code == 0
    cues = read_cues(tmp_path / "tsv")
    return PITCHES[request.param], [cue for cue in cues if not cue.is_rest], cues[-1].end_s


@pytest.mark.parametrize(
    ("name", "tones", "cued_s", "task_s"),
    [("random", 24, 35.2, 240), ("scale", 16, 32, 64), ("glide", 1, 24, 28)],
)
def test_the_presets_are_the_studys_after_20_s_of_rest(command, name, tones, cued_s, task_s):
    assert name in preset_names("tones")
    found = json.loads(command("tones", name, "--json").out)
    assert found == {"tones": tones, "cued_s": cued_s, "duration_s": 20 + task_s, "seed": 0}
    assert squeezes(name)[0].onset_s >= 20


@pytest.mark.parametrize("seed", range(5))
def test_random_tones_keep_their_lengths_and_gaps(seed):
    cues = squeezes("random", seed)
    assert Counter(cue.duration_s for cue in cues) == dict.fromkeys([0.1, 0.2, 0.5, 1, 2, 5], 4)
    gaps = [second.onset_s - first.end_s for first, second in pairwise(cues)]
    assert min(gaps) > 1.999 and np.std(gaps) > 2
    assert cues == squeezes("random", seed) != squeezes("random", seed + 1)


@pytest.mark.slow
def test_the_wav_has_the_tables_times_and_the_studys_pitches(exported, tmp_path):
    pitch, cues, end_s = exported
    with wave.open(str(tmp_path / "wav")) as file:
        fs, sound = file.getframerate(), np.frombuffer(file.readframes(-1), np.int16).copy()
    assert len(sound) / fs == pytest.approx(end_s)
    for number, cue in enumerate(cues):
        tone = sound[round(cue.onset_s * fs) : round(cue.end_s * fs)]
        heard = np.flatnonzero(tone)
        assert heard[0] < 5 and heard[-1] > len(tone) - 6
        assert np.abs(tone[:20]).max() < 2000 < 16_000 < tone.max() < 17_000
        for share in (0.2, 0.45, 0.8):
            middle = round(share * len(tone))
            around = tone[max(middle - 4000, 0) : middle + 4000]
            phase = np.unwrap(np.angle(hilbert(around * np.hanning(len(around)))))
            quarter = len(around) // 4
            found_hz = np.diff(phase)[quarter:-quarter].mean() * fs / (2 * np.pi)
            assert found_hz == pytest.approx(pitch(number, share), rel=0.001)
        tone[:] = 0
    assert not sound.any()


@pytest.mark.slow
def test_the_midi_has_the_tables_times_and_the_studys_pitches(exported, tmp_path):
    pitch, cues, end_s = exported
    time_s, bend, reach, key, edges, controls = 0, 0, 2, None, [], {}
    for message in mido.MidiFile(tmp_path / "mid"):
        time_s += message.time
        if message.type == "control_change":
            controls[message.control] = message.value
            if message.control == 6 and controls[101] == controls[100] == 0:
                reach = message.value
        elif message.type == "pitchwheel":
            bend = message.pitch / 8192 * reach
        elif message.type in ("note_on", "note_off"):
            assert key == (message.note if message.type == "note_off" else None)
            key = message.note if key is None else None
            edges.append(time_s)
        if key is not None:
            cue = cues[len(edges) // 2]
            wanted = pitch(len(edges) // 2, (time_s - cue.onset_s) / cue.duration_s)
            assert 440 * 2 ** ((key + bend - 69) / 12) == pytest.approx(wanted, rel=1e-4)
    assert edges == pytest.approx([edge for cue in cues for edge in (cue.onset_s, cue.end_s)])
    assert (time_s, bend, reach) == (pytest.approx(end_s), 0, 2)


def test_a_glide_bends_in_steps_too_small_to_hear(command, tmp_path):
    command("tones", "glide", "--midi", tmp_path / "mid")
    bends = [each.pitch for each in mido.MidiFile(tmp_path / "mid") if each.type == "pitchwheel"]
    assert np.ptp(bends) > 14_000 and np.abs(np.diff(bends[:-1])).max() < 40


def test_a_preset_can_be_printed_edited_and_used(command, tmp_path):
    own = tmp_path / "own.toml"
    text = command("tones", "random").out.replace("# [[", "[[").replace('# kind = "s', 'kind = "s')
    own.write_text(text.replace("# cue", "cue").replace("# length", "length"), encoding="utf-16")
    assert command("tones", own, "--cues", tmp_path / "tsv").code == 0
    last = read_cues(tmp_path / "tsv")[-1]
    assert (last.onset_s, last.duration_s, last.name) == (260, 20, "move arm")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "", "version is missing"),
        ("version = 1", "version = 2", "format version 2"),
        ("tone_s = 2", "tone_s = 2,5", "line 15"),
        ("tone_s = 2", "tone_s = true", r"part\[1\].scale.tone_s is True"),
        ("tone_s = 2", "tone_s = 2000", "more than 3600 s"),
        ("tone_s = 2", "tone_s = 2\npitch = 3", "pitch is not a known setting"),
        ('"D3", "E3"', '"H3", "E3"', r"notes\[1\].*'H3'"),
        ('"scale"', '"chord"', r"part\[1\].*'glide'"),
        ('"squeeze"', '"Rest"', "cannot be rest"),
        ('"squeeze"', '"=1+1"', "starting with a letter"),
        (SCALE[SCALE.rindex("[[part]]") :], "", "no tone"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_named_with_its_place(tmp_path, old, new, message):
    (tmp_path / "own.toml").write_text(SCALE.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        ToneProtocol.load(tmp_path / "own.toml")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [("random", "240", "80", "need 83.2"), ("glide", "261.626", "5000", "47 semitones")],
)
def test_tones_that_cannot_be_played(command, tmp_path, name, old, new, message):
    own = tmp_path / "own.toml"
    own.write_text(command("tones", name).out.replace(old, new), encoding="utf-8")
    code, _, err = command("tones", own, "--wav", tmp_path / "wav")
    assert code == 2 and message in err and not (tmp_path / "wav").exists()


@pytest.mark.slow
def test_nothing_is_written_if_one_file_exists(command, tmp_path):
    (tmp_path / "tsv").write_text("mine")
    arguments = "tones", "scale", "--midi", tmp_path / "mid", "--cues", tmp_path / "tsv"
    assert command(*arguments).code == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert command(*arguments, "--force").code == 0 and len(read_cues(tmp_path / "tsv")) == 33
