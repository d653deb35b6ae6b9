import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

from myomix import Cue, InputError, Montage, MyomixWarning, Recording, read
from myomix.analysis.roc.evaluation import evaluate
from myomix.analysis.roc.result import DetectorChoice, RocSettings, row

SMOOTHED = DetectorChoice("double", "2")
GRIPS = [Cue(2 + 4 * n, 2, "grip") for n in range(4)]


def burst_values(gains, cues=GRIPS, fs=1000, seed=0):
    """Noise that is `gains[repetition][channel]` times louder from 0.2 s after each cue."""
    loudness = np.ones((round((cues[-1].end_s + 2) * fs), len(gains[0])))
    for cue, gain in zip(cues, gains, strict=True):
        loudness[round((cue.onset_s + 0.2) * fs) : round((cue.end_s + 0.2) * fs)] = gain
    return loudness * np.random.default_rng(seed).standard_normal(loudness.shape)


def person(values, fs=1000, cues=GRIPS, **settings):
    return evaluate([Recording(values, fs, cues=cues)], RocSettings(**settings)).people[0]


@pytest.fixture
def files(tmp_path):
    """Three people, whose channel 1 follows the cues, with 60 Hz hum and an offset."""
    paths = [tmp_path / f"p{seed}.npz" for seed in range(3)]
    for seed, path in enumerate(paths):
        values = burst_values([[1, 15 + seed]] * 4, seed=seed)
        time_s = np.arange(len(values)) / 1000
        label = (time_s % 4 >= 2).astype(int)
        values += 9000 + 20 * np.sin(2 * np.pi * 60 * time_s)[:, None]
        np.savez(path, emg=values, fs=1000, label=label, label_names=["rest", "grip"])
    return paths


@pytest.mark.slow
def test_json_and_picture(command, files, tmp_path):
    code, out, err = command("roc", *files, "--json", "--plot", tmp_path / "roc.png")
    assert (code, err) == (0, "")
    found = json.loads(out)
    assert [(p["channels"], p["mains_hz"]) for p in found["people"]] == [(["ch1"] * 4, [60])] * 3
    results = {(each["detector"], each["mode"]): each for each in found["results"]}
    assert len(results) == 10
    best = results[SMOOTHED]
    assert (best["cues"], best["hits"], best["false_notes_per_minute"]) == (12, 12, 0)
    assert 230 < best["latency_p5_ms"] <= best["latency_ms"] <= best["latency_p95_ms"] < 290
    assert best["degenerate"] and best["area"] == pytest.approx(1)
    raw = results["single", "1"]
    assert raw["false_notes_per_minute"] > 1000 and raw["da_low"] < raw["da"] < raw["da_high"]
    assert raw["da"] < results["double", "1"]["da"] < results["double", "3"]["da"] < best["da"]
    assert found["ranking"]["single"].endswith("> 3 > 1")
    assert imread(tmp_path / "roc.png").std() > 0.05


@pytest.mark.slow
def test_table_and_csv(command, files, tmp_path):
    table = command("roc", files[0], "--reaction", 0.6).out
    assert "other repetitions" in table and "0.6 s is allowed" in table and "4/4" in table
    command("roc", files[0], "--csv", tmp_path / "roc.csv", "--ratio", 1)
    lines = list(csv.DictReader((tmp_path / "roc.csv").read_text().splitlines()))
    assert [line["da"] for line in lines[:5]] == [line["da"] for line in lines[5:]]


def test_areas_are_those_of_theory():
    outcomes = person(burst_values([[3]] * 4), ratio=0.6).outcomes
    # Half-normal against half-normal, and Rayleigh against Rayleigh, three times apart.
    assert outcomes["single", "1"].curve.area == pytest.approx(2 / np.pi * np.arctan(3), abs=0.01)
    assert outcomes["single", "3"].curve.area == pytest.approx(9 / 10, abs=0.01)


def test_the_channel_is_picked_without_the_repetition_that_is_scored():
    found = person(burst_values([[20, 1], [1, 20]], GRIPS[:2]), cues=GRIPS[:2])
    assert found.channels == ("ch1", "ch0")
    assert found.outcomes["single", "2"].hits == 0


def test_the_threshold_is_picked_without_the_repetition_that_is_scored():
    outcome = person(burst_values([[40], [40], [40], [4]])).outcomes["single", "rms"]
    assert outcome.curve.area > 0.999
    assert outcome.hits == 3 and max(outcome.thresholds[:3]) < 0.1 < outcome.thresholds[3]


@pytest.mark.slow
def test_cues_that_have_nothing_to_do_with_the_signal_score_chance():
    # One person's area strays by 0.05, so the best of 70 channels would score about 0.6.
    noise = (burst_values([[1] * 70] * 4, seed=seed) for seed in range(10))
    people = evaluate((Recording(values, 1000, cues=GRIPS) for values in noise), RocSettings())
    result = row(DetectorChoice("single", "2"), people.outcomes(DetectorChoice("single", "2")))
    assert result["area"] == pytest.approx(0.5, abs=0.05)
    assert result["hit_rate"] == pytest.approx(result["false_alarm_rate"], abs=0.1)


def test_one_repetition_is_called_optimistic():
    with pytest.warns(MyomixWarning, match="optimistic"):
        found = person(burst_values([[20]], GRIPS[:1]), cues=GRIPS[:1])
    assert not found.summary()["held_out"] and found.outcomes[SMOOTHED].hits == 1


def test_dead_channels_gaps_and_spikes():
    values = burst_values([[1, 1, 50, 20]] * 4)
    values[:, 0], values[:, 1], values[3000:, 2] = 7, np.nan, np.nan
    values[5000:5050] = values[11_000:11_100] = np.nan
    values[7000, 3] = 3000
    found = person(values)
    assert set(found.channels) == {"ch3"}
    assert found.outcomes["single", "3"].curve.area > 0.99
    assert found.outcomes[SMOOTHED].hits == 4


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*was resampled")
@pytest.mark.parametrize("fs", [200, 2048, 44_100])
def test_any_rate(fs):
    outcome = person(burst_values([[30]] * 4, fs=fs), fs).outcomes[SMOOTHED]
    assert (outcome.hits, outcome.false_notes) == (4, 0)
    assert 225 < np.median(outcome.latencies_ms) < 290


@pytest.mark.parametrize("limit", [30, 59])
def test_clipping_is_flagged_from_a_thousandth_of_the_samples(limit):
    values = burst_values([[20]] * 4).clip(-limit, limit)
    share = np.mean([abs(values[2750 + 4000 * n : 4000 + 4000 * n]) == limit for n in range(4)])
    assert share > 0.001 and (limit == 30 or share < 0.005)
    with pytest.warns(MyomixWarning, match=f"clips for {100 * share:.1f} %"):
        person(values)


def test_a_coarse_converter_s_repeated_peaks_are_no_clipping():
    assert person(np.rint(burst_values([[20]] * 4) / 40)).outcomes[SMOOTHED].hits == 4


def test_names_count_whatever_their_spelling():
    cues = [Cue(2 + 4 * n, 2, name) for n, name in enumerate(["grip", "grip", "Grip", "GRIP "])]
    values = burst_values([[1, 20]] * 4)
    wanted = person(values, channel="ch1").summary()
    assert len(wanted["channels"]) == 4 and wanted["results"][6]["hits"] == 4
    for gesture in (None, "gRIP"):
        assert person(values, cues=cues, gesture=gesture, channel="CH1").summary() == wanted
    with pytest.raises(InputError, match="`negatives=` leaves no contraction"):
        person(values, cues=cues, negatives="Grip")
    with pytest.raises(InputError, match=r"Choose from: grip\.$"):
        person(values, cues=cues, gesture="fist")


@pytest.mark.slow
def test_python_gives_what_the_command_prints(command, files, tmp_path):
    done = command("roc", *files[:2], "--mains", "auto", "--json", "--csv", tmp_path / "a.csv")
    found = evaluate(files[:2])
    assert json.loads(done.out) == found.summary()
    assert (tmp_path / "a.csv").read_text().splitlines()[0] == ",".join(found.table)
    assert found.people[0].mains_hz == (60,) and len(repr(found) + repr(found.people)) < 1000
    assert (
        evaluate(files[0], RocSettings(mains=None)).summary()["people"]
        == found.summary()["people"][:1]
    )
    with pytest.raises(InputError, match="no recording"):
        evaluate([])


def test_a_lower_threshold_under_the_resting_envelope_is_flagged():
    values = burst_values([[3]] * 4)
    with pytest.warns(MyomixWarning, match="stick on"):
        assert person(values).outcomes[SMOOTHED].hits < 4
    assert person(values, ratio=0.6).outcomes[SMOOTHED].hits == 4


@pytest.mark.parametrize(
    ("values", "cues", "message"),
    [
        (np.zeros((20_000, 1)), GRIPS, "is flat"),
        (np.zeros((20_000, 2)), GRIPS, "no channel with signal"),
        (np.full(20_000, np.nan), GRIPS, "without a gap"),
        (np.ones(5), GRIPS, "without a gap"),
        (np.ones(1000), GRIPS, "no contraction left"),
        (np.ones(5000), GRIPS, "too few contractions"),
        (np.ones(5000), [Cue(0, 5, "grip")], "no rest left"),
        (np.ones(5000), [], "`cues=`"),
    ],
)
def test_recordings_that_cannot_be_scored(values, cues, message):
    with pytest.raises(InputError, match=message):
        person(values, cues=cues)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--channel", "2"], "from 0 to 1"),
        (["--gesture", "fist"], "Choose from: grip"),
        (["--negative", "grip"], "leaves no contraction"),
        (["--ratio", "20"], "at most 1"),
        (["--ratio", "nan"], "at most 1"),
        (["--reaction", "500"], "in seconds"),
        (["--cues", "a", "--cues", "b"], "2 cue tables for 1"),
        (["--csv", "--json"], "--json was taken as the name"),
        (["--plot", "roc.txt"], ".png"),
    ],
)
def test_bad_options(command, files, arguments, message):
    code, out, err = command("roc", files[0], *arguments)
    assert (code, out) == (2, "") and message in err


@pytest.mark.slow
def test_a_picture_is_not_overwritten(command, files, tmp_path):
    picture = tmp_path / "roc.svg"
    picture.write_text("mine")
    assert command("roc", files[0], "--plot", picture).code == 2 and picture.read_text() == "mine"
    assert command("roc", files[0], "--plot", picture, "--force").code == 0
    assert b"<svg" in picture.read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("channel", ["0", "ch0"])
def test_a_named_channel_is_used(command, files, channel):
    found = json.loads(command("roc", files[0], "--channel", channel, "--mains", 60, "--json").out)
    assert set(found["people"][0]["channels"]) == {"ch0"} and found["results"][0]["area"] < 0.55


@pytest.mark.slow
def test_each_person_may_follow_their_own_random_tones(command, tmp_path):
    arguments = []
    for seed in (1, 2):
        table, recording = tmp_path / f"{seed}.tsv", tmp_path / f"{seed}.npz"
        command("tones", "random", "--cues", table, "--seed", seed)
        np.savez(recording, emg=np.zeros(260 * 250), fs=250)
        squeezes = [cue for cue in read(recording, cues=table).cues if not cue.is_rest]
        values = burst_values([[30]] * 25, [*squeezes, Cue(260, 0, "end")], fs=250)
        np.savez(recording, emg=values, fs=250)
        arguments += [recording, "--cues", table]
    result = json.loads(command("roc", *arguments, "--json").out)["results"][6]
    assert (result["cues"], result["hits"], result["false_notes_per_minute"]) == (48, 48, 0)


@pytest.mark.slow
def test_smoothing_matters_most_on_a_real_arm(shared):
    recording = read(shared / "data/3dc-10ch/s03_test.npz")
    settings = RocSettings(gesture="power grip")
    areas = [each["area"] for each in evaluate([recording], settings).rows[:4]]
    assert 0.8 < areas[0] < areas[2] < areas[1] == pytest.approx(areas[3], abs=0.002)
    with_moves = evaluate([recording], replace(settings, negatives=["wrist extension"]))
    assert with_moves.people[0].summary()["rest_s"] > 30


def test_a_recording_with_a_layout_scores_as_it_does_without():
    plain = Recording(burst_values([[1, 15, 1, 1]] * 4), 1000, cues=GRIPS)
    laid_out = replace(plain, montage=Montage.plain(4))
    without, within = (evaluate([each], RocSettings()).summary() for each in (plain, laid_out))
    assert within == without
    assert within["people"][0]["channels"] == ["ch1"] * 4
