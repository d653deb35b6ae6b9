import re

import numpy as np
import pytest

import myomix
from myomix import InputError, Montage, MyomixWarning, Protocol
from myomix._base.presets import find_preset, preset_names
from myomix.midi_map import MidiMap


def text_of(folder, name):
    return find_preset(folder, name).read_text(encoding="utf-8")


@pytest.fixture
def saved(tmp_path):
    def save(text, name="mine.toml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


def epoch_levels(protocol):
    names = protocol.movement_names
    rest = np.zeros(len(protocol.output_names))
    return np.array(
        [rest if c.is_rest else protocol.levels[:, names.index(c.name)] for c in protocol.cues()]
    )


def template_r(protocol, first, second):
    columns = [protocol.output_names.index(name) for name in (first, second)]
    return np.corrcoef(epoch_levels(protocol)[:, columns].T)[0, 1]


def test_the_thumb_protocol_is_the_study_s():
    thumb = Protocol.load("thumb")
    cues = thumb.cues(3)
    assert [(cue.onset_s, cue.is_rest) for cue in cues] == [(5 * k, k % 2 == 0) for k in range(13)]
    assert thumb.output_names == ("FPL", "EPL", "EPB", "APL", "FD", "ED")
    assert {thumb.target(movement) for movement in thumb.movement} == {(0.2, 0.4)}
    ways = [(thumb.timing(each)[0][0], thumb.timing(each)[0][2]) for each in thumb.movement]
    assert ways == [(0, -1), (0, 1), (1, 1), (1, -1), (2, -1), (2, 1)]
    assert thumb.montage.channels == 40 and thumb.montage.bipolar_pairs[0] == (0, 10)
    for first, second, r in [("EPL", "EPB", 0.923), ("EPL", "APL", 0.847), ("EPB", "APL", 0.782)]:
        assert template_r(thumb, first, second) == pytest.approx(r, abs=0.001)


@pytest.mark.parametrize(("variant", "epoch_s"), [("a", 3), ("b", 5), ("c", 7), ("e", 5)])
def test_the_finger_protocol_is_the_study_s(variant, epoch_s):
    finger = Protocol.load(f"finger-{variant}")
    cues = finger.cues()
    assert [cue.onset_s for cue in cues] == [epoch_s * k for k in range(23)]
    assert [k for k, c in enumerate(cues) if c.is_rest] == [0, 2, 4, 7, 9, 11, 13, 15, 17, 19, 22]
    assert finger.preview == (variant == "e") and finger.montage.channels == 64
    for first, second, r in [("FDS-I", "FDP-I", 0.939), ("FDS-R", "FDP-R", 0.957)]:
        assert template_r(finger, first, second) == pytest.approx(r, abs=0.001)
    assert template_r(finger, "EI", "ED") == pytest.approx(0.72, abs=0.005)


def test_shuffling_moves_a_following_movement_with_its_leader():
    finger = Protocol.load("finger-d")
    orders = {tuple(cue.name for cue in finger.cues(seed)) for seed in range(10)}
    assert len(orders) == 10 and finger.cues(4) == finger.cues(4)
    for order in orders:
        assert len(order) == 23
        assert order[order.index("index PIP flexion") + 1] == "index PIP extension"


def has_orders(protocol):
    return protocol.fits and len(protocol.movement_names) > 1


@pytest.mark.parametrize(
    "name", [name for name in preset_names("protocols") if has_orders(Protocol.load(name))]
)
def test_the_check_has_every_movement_in_another_order(name):
    protocol = Protocol.load(name)
    for seed in range(30):
        cued, check = protocol.blocks(seed), protocol.blocks(seed, check=True)
        size = len(check) // protocol.check_rounds
        assert {each.name for block in check for each in block} == set(protocol.movement_names)
        assert all(
            cued[start : start + size] != check[:size] for start in range(0, len(cued), size)
        )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("hold_s = 5", "hold_s = -1", "hold_s is -1"),
        ("hold_s = 5", "hold = 5", "hold is not a known setting"),
        ("hold_s = 5", "hold_s = 5\nHOLD_S = 4", "hold_s is given twice"),
        ("hold_s = 5", "hold_s = = 5", "line 11"),
        ("effort_percent = 30", "effort_percent = 0.3", "effort_percent is 0.3"),
        ('"shuffled"', '"random"', "'listed' or 'shuffled'"),
        ("version = 1", "version = 3", "update myomix"),
        (
            'vertical = "falls"',
            'upright = "falls"',
            "movement[0].timing names the sensor 'upright'",
        ),
        ('"thumb extension"', '"Thumb Flexion"', "movement[1] repeats"),
        ('"thumb extension"', '"thumb up"', "movement[1], 'thumb up', drives no muscle"),
        ('"thumb extension"', '"rest"', "movement[1], a movement cannot be named rest"),
        ('"thumb extension"', '"=1+1"', "movement[1].name"),
        ('"thumb flexion"', '"thumb flexion"\nfollows = true', "no movement above"),
        ('"thumb flexion"', '"thumb flexion"\nignore = true\nband_percent = 5', "no effort or"),
        ('muscles = "thumb"', "", "needs a table"),
        ('muscles = "thumb"', 'muscles = "gone.toml"', "muscles is 'gone.toml'"),
        ('muscles = "thumb"', 'based_on = "mine.toml"', "based on itself"),
        ('index = "straight"', 'index = "stiff"', "movement[4].pose.index is 'stiff'"),
    ],
)
def test_a_mistake_is_named_with_its_place(saved, old, new, words):
    with pytest.raises(InputError, match=rf"mine\.toml.*{re.escape(words)}"):
        Protocol.load(saved(text_of("protocols", "thumb").replace(old, new)))


def test_an_own_table_is_found_beside_the_protocol_and_checked(saved):
    mine = saved(text_of("protocols", "thumb").replace('= "thumb"  #', '= "table.toml"  #'))
    table = text_of("muscles", "thumb")
    saved(table.replace('"thumb flexion" = "full"', '"Thumb flexion" = 0.55'), "table.toml")
    assert Protocol.load(mine).levels[0].tolist() == [0.55, 0, 0.4, 0, 0, 0]
    saved(table.replace('"thumb flexion" = "full"', '"thumb flexon" = "full"'), "table.toml")
    with pytest.raises(InputError, match=r"muscle\[0\].active names the movement 'thumb flexon'"):
        Protocol.load(mine)
    saved(table.replace('"full"', '"most"'), "table.toml")
    with pytest.raises(InputError, match=r"table\.toml.*muscle\[0\].active.thumb flexion is"):
        Protocol.load(mine)


def test_an_ignored_movement_is_cued_but_has_no_output_and_no_band(saved):
    text = text_of("protocols", "thumb").replace("version = 1", "version = 2")
    text += '[[movement]]\nname = "reach"\nignore = true\n'
    mine, thumb = Protocol.load(saved(text)), Protocol.load("thumb")
    assert mine.output_names == thumb.output_names and not mine.levels[:, -1].any()
    assert mine.target(mine.movement[-1]) is None and "reach" in {c.name for c in mine.cues()}
    with pytest.raises(InputError, match="maximum names 'reach', which is ignored"):
        Protocol.load(saved('maximum = ["reach"]\n' + text))
    with pytest.raises(InputError, match="every movement is ignored"):
        Protocol.load(saved('version = 2\n[[movement]]\nname = "reach"\nignore = true'))


def test_a_movement_can_be_left_out_of_a_copy(saved):
    text = text_of("protocols", "thumb")
    shorter = Protocol.load(saved(text[: text.rindex("[[movement]]")]))
    assert shorter.output_names == ("FPL", "EPL", "EPB", "APL", "FD")


def test_keys_and_choices_take_any_letter_case_and_names_keep_theirs(saved):
    text = text_of("protocols", "finger")
    for word in ("[[movement]]", "hold_s", '"listed"', '"rises"', '"curled"', "pose =", '"finger"'):
        text = text.replace(word, word.upper())
    assert Protocol.load(saved(text)) == Protocol.load("finger")
    mapped = MidiMap.load(saved("VERSION = 1\n[[Output]]\nName = 'Gate'\nMode = 'Toggle'"))
    assert (mapped.output[0].name, mapped.output[0].mode) == ("Gate", "toggle")


def test_a_montage_places_channels_by_angle_arc_or_pitch(saved):
    ring = "[[ring]]\nelectrodes = 2\ncircumference_mm = 200\n"
    montage = Montage.load(
        saved(
            f"version = 1\n{ring}along_mm = 50\nangles_deg = [-90, 10]\nchannels = [1, 0]\n"
            f"{ring}along_mm = 70\narcs_mm = [0, 150]\n{ring}along_mm = 90\npitch_mm = 50\n"
            "first_deg = 5"
        )
    )
    assert montage.angles_deg.tolist() == [10, 270, 0, 270, 5, 95]
    assert montage.along_mm.tolist() == [50, 50, 70, 70, 90, 90]
    assert montage.bipolar_pairs[:2] == ((1, 3), (0, 2))


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("channels = [0, 1, 2, 3, 4, 5, 6, 6]", "channel 6 is in the rings 2 times"),
        ("angles_deg = [0]", r"ring\[0\], angles_deg has 1 values for 8"),
        ("pitch_mm = 40", "do not fit"),
    ],
)
def test_an_impossible_montage(saved, more, words):
    with pytest.raises(InputError, match=words):
        Montage.load(saved(text_of("montages", "ring-8") + more))


def test_any_channel_count_has_plain_rings():
    for channels in range(1, 65):
        montage = Protocol.load("quick").montage_for(channels)
        assert len(set(zip(montage.angles_deg, montage.along_mm, strict=True))) == channels


def test_a_recording_brings_its_grid(tmp_path):
    emg, path = np.zeros((50, 7)), tmp_path / "grid.npz"
    np.savez(path, emg=emg, fs=1000, grid=[[3, 6], [2, -1], [1, 5], [0, 4]])
    montage = myomix.read(path).with_cues([]).montage
    assert montage.angles_deg.tolist() == [270, 180, 90, 0, 270, 180, 0]
    assert montage.ring_channels == [(3, 2, 1, 0), (6, 5, 4)]
    np.savez(path, emg=emg, fs=1000, grid=[[1, 2, 3, 4, 5, 6, 7]])
    with pytest.warns(MyomixWarning, match="channels 0 to 6"):
        assert myomix.read(path).montage is None


def test_the_real_grids(shared):
    sleeve = myomix.read(shared / "data/flexemg-64ch/s1_session1_test.npz").montage
    assert [len(ring) for ring in sleeve.ring_channels] == [16] * 4
    assert sleeve.angles_deg[[28, 24, 63]].tolist() == [0, 22.5, 180]
    patch = myomix.read(shared / "data/grid-vastus-64ch/vastus_lateralis.npz").montage
    assert np.ptp(patch.along_mm) == 12 * 8


@pytest.mark.slow
@pytest.mark.parametrize(
    ("folder", "flags"),
    [("protocols", []), ("muscles", ["--muscles"]), ("montages", ["--montage"])],
)
def test_the_command_lists_and_copies(command, tmp_path, folder, flags):
    names, mine = preset_names(folder), tmp_path / "mine.toml"
    assert all(name in command("protocol", *flags).out for name in names)
    assert command("protocol", *flags, names[1], "-o", mine).code == 0
    assert command("protocol", *flags, mine).out == text_of(folder, names[1])
    assert command("protocol", *flags, names[0], "-o", mine).code == 2
