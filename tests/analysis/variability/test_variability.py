import csv
import json

import numpy as np
import pytest

import myomix
from benchmarks import variability as study
from myomix import Cue, InputError, MyomixWarning, Protocol, Recording
from myomix.analysis.variability import held_trials, measuring as variability, muscle_match
from myomix.analysis.variability.scatter import Scatter, amplitude_floor, excess
from myomix.device import VirtualDevice
from myomix.simulation.steady import SteadyMuscle
from myomix.simulation.subject import Subject
from tests.support.features import shaped_noise, shwedyk

FS = 1000.0


@pytest.fixture(autouse=True)
def _fewer_floor_windows(monkeypatch):
    monkeypatch.setattr(variability, "_FLOOR_SAMPLES", 1e6)


def holds(gains, hold_s=5, rest_s=2, *, seed=0, channels=1, cued=True, name="hold"):
    """A trial for each gain, or for each row of a gain a second, between rests."""
    seconds = [np.full(rest_s, 0.02)]
    for gain in gains:
        seconds += [np.broadcast_to(gain, hold_s), seconds[0]]
    level = np.repeat(np.concatenate(seconds), round(FS))[:, None]
    cues = [Cue(rest_s + k * (hold_s + rest_s), hold_s, name) for k in range(len(gains))]
    emg = level * shaped_noise(len(level) / FS, FS, channels, seed)
    return Recording(emg, FS, unit="uV", cues=cues * cued)


def row(found, feature="mav"):
    return next(each for each in found.summary()["results"] if each["feature"] == feature)


def test_the_study_s_table_gives_its_results():
    table = study.study_table()
    published = {"s_mf": 2.96, "s_mav": 4.40, "w_mf": 3.18, "w_mav": 12.00}
    rows_not_text = {"b_mf": 4.76, "b_mav": 15.81}
    for name, cov in (published | rows_not_text).items():
        assert table[f"{name}_cov"].mean() == pytest.approx(cov, abs=0.011)
    assert excess([4.08, 12.00, 14.83], [2.96, 4.40, 4.40]) == pytest.approx(
        [2.81, 11.16, 14.16], abs=0.005
    )
    assert excess(2, 3) == 0
    floors = 100 * amplitude_floor(115, np.array([1, 0.25, 0.16, 0.05]))
    assert floors == pytest.approx([4.7, 9.3, 11.7, 20.8], abs=0.06)


def test_scatter_worked_by_hand():
    first, second = Scatter.of(np.array([9, np.nan, 10, 11])), Scatter.of(np.array([-18.0, -22]))
    assert first == (1, 0.1, 2)
    assert Scatter.pooled([first, second, Scatter.of(np.ones(1))]) == pytest.approx(
        [(10 / 3) ** 0.5, (0.04 / 3) ** 0.5, 3]
    )
    assert first.change_factor(0.05) == pytest.approx(2**0.5 * 4.303, abs=0.001)


def test_steady_noise_scatters_by_its_floor_in_every_feature():
    recording = Recording(shaped_noise(200), FS, unit="uV")
    found = myomix.variability(recording, "all", window_s=0.25, wamp_threshold=40, mains=None)
    table = found.table
    assert set(table["windows"]) == {800}
    np.testing.assert_allclose(table["within_cov_percent"], table["floor_percent"], rtol=0.1)
    mav = row(found)
    assert mav["floor_percent"] == pytest.approx(mav["formula_floor_percent"], rel=0.06)
    assert mav["between_cov_percent"] is row(found, "mnf")["formula_floor_percent"] is None


def test_the_floor_of_the_mean_frequency_is_the_theory_s():
    hertz = np.arange(20.0, 451)
    power = shwedyk(hertz) / (1 + (20 / hertz) ** 8) ** 2
    centre = hertz @ power / power.sum()
    theory = 100 * np.linalg.norm((hertz - centre) * power) / power.sum() / centre
    recording = holds([1], 60)
    plain, tapered = (myomix.variability(recording, "mf", taper=t) for t in ("none", "hann"))
    assert row(plain, "mnf")["floor_percent"] == pytest.approx(theory, rel=0.08)
    assert row(tapered, "mnf")["floor_percent"] == pytest.approx(theory * 1.94**0.5, rel=0.08)


@pytest.mark.slow
def test_the_excess_is_the_wander_that_was_put_in():
    random = np.random.default_rng(0)
    wander = 1 + 0.11 * random.standard_normal((60, 5))
    gains = wander * (1 + 0.15 * random.standard_normal((60, 1)))
    found = myomix.variability(holds(gains, rest_s=1))
    mav = row(found)
    assert (mav["trials"], mav["windows"]) == (60, 240)
    assert mav["within_excess_percent"] == pytest.approx(11, abs=1.5)
    assert mav["between_excess_percent"] == pytest.approx(100 * Scatter.of(gains[:, 2]).cov, abs=2)
    assert mav["within_p"] < 1e-9 and row(found, "mnf")["within_excess_percent"] < 2


@pytest.mark.slow
@pytest.mark.parametrize("trials", [2, 15])
def test_the_smallest_change_has_the_false_alarms_that_it_claims(trials):
    random = np.random.default_rng(1)
    gains = random.lognormal(0, 0.08, (60, 5)) * random.lognormal(0, 0.12, (60, 1))
    found = myomix.variability(holds(gains, rest_s=0, channels=4), study.FEATURES, window_s=0.5)
    rates = study.false_alarms(found.conditions[0], trials, draws=300)
    assert list(rates.values()) == pytest.approx([5] * 4, abs=2)
    mav = row(found)
    assert mav["between_change_percent"] / mav["between_cov_percent"] == pytest.approx(2.83, 0.001)


def test_contractions_are_found_without_cues_and_their_ramps_left_out():
    ramped = np.array([0.3, 0.5, 1, 1, 1, 1, 1, 1, 1, 1, 0.5, 0.3])
    found = myomix.variability(holds([ramped, 1.5 * ramped, ramped], 12, 4, cued=False))
    starts = [trial["start_s"] for trial in found.summary()["trials"]]
    assert starts == pytest.approx([7, 23, 39], abs=0.4)
    assert row(found)["within_cov_percent"] < 7 < 18 < row(found)["between_cov_percent"]


def test_recordings_pool_by_cue_name_in_any_voltage(monkeypatch):
    first, second = holds([1, 1.2], name="Fist"), holds([0.9], seed=1, name="fist")
    same = myomix.variability([first, second])
    monkeypatch.setattr(held_trials, "_MOST_KEPT", 0)
    second = Recording(second.emg / 1000, FS, unit="mV", cues=second.cues)
    assert row(myomix.variability([first, second])) == pytest.approx(row(same))
    assert (row(same)["condition"], row(same)["trials"]) == ("Fist", 3)


def test_a_cue_is_chosen_in_any_spelling_from_a_path(tmp_path):
    myomix.write(tmp_path / "run.npz", holds([1, 1], name="Index  Finger"))
    found = myomix.variability(tmp_path / "run.npz", gestures="index finger")
    assert row(found)["trials"] == 2
    assert len(repr((found, found.conditions, found.conditions[0].trials[0]))) < 1000


def test_gaps_flat_channels_and_short_trials_cost_only_themselves():
    whole = holds([1, 1], channels=3)
    emg = whole.emg
    emg[4500, 0], emg[:, 1], emg[:, 2] = np.nan, 7, np.nan
    recording = Recording(emg, FS, cues=[*whole.cues, Cue(15, 0.5, "hold")])
    with pytest.warns(MyomixWarning, match="1 of 3 trials are left out"):
        table = myomix.variability(recording, "mav").table
    assert (table["trials"], table["windows"]) == ([1, 2, 0], [7, 8, 0])
    assert np.isnan(table["within_cov_percent"]).tolist() == [False, True, True]
    assert np.isnan(table["floor_percent"]).tolist() == [False, True, True]


def test_a_pause_is_no_part_of_a_hold():
    found = myomix.variability(holds([np.r_[[1] * 20, 0.02, 1, 1]], 23, 4, cued=False))
    assert found.summary()["trials"][0]["end_s"] == pytest.approx(23, abs=0.3)
    assert row(found)["within_cov_percent"] < 7


def test_a_trend_is_named():
    with pytest.warns(MyomixWarning, match="trend makes most of the scatter of mav between"):
        myomix.variability(holds(np.linspace(0.7, 1.3, 10), 2))
    with pytest.warns(MyomixWarning, match="trend makes most of the scatter of mav within"):
        found = myomix.variability(holds([np.linspace(0.7, 1.3, 31)], 31))
    assert row(found)["trend_percent_per_s"] == pytest.approx(2, abs=0.3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("others", "options", "says"),
    [
        ([], {"gestures": "fist"}, "Choose from: hold"),
        ([], {"window_s": 5}, "Shorten `window_s=` or `settle_s=`"),
        ([], {"window_s": 3}, "two whole windows"),
        ([], {"settle_s": -1}, "0 or more"),
        ([], {"false_alarms": 5}, "such as 0.05"),
        ([], {"match_spectrum": True, "spacing_mm": 0}, "1 to 100"),
        ([Recording(np.ones((9, 2)), FS)], {}, "other channels"),
        ([Recording(np.ones(9), 2 * FS)], {}, "another sampling rate"),
        ([Recording(np.ones(9), FS)], {}, "`unit=`"),
    ],
)
def test_bad_choices_name_their_remedy(others, options, says):
    with pytest.raises(InputError, match=says):
        myomix.variability([holds([1]), *others], **options)


@pytest.mark.slow
def test_a_steady_muscle_has_the_formula_s_floor_and_follows_its_settings():
    muscle = SteadyMuscle(fs=1000)
    _, mav, formula = study.floors(muscle, 120, [0.25])[0]
    assert mav == pytest.approx(formula, rel=0.12)
    usual = study.means(muscle)
    assert study.means(SteadyMuscle(fs=1000, velocity_m_s=4))[0] / usual[0] == pytest.approx(
        0.8, 0.04
    )
    assert all(study.means(SteadyMuscle(fs=1000, depth_mm=25)) < 0.9 * usual)
    halves = [study.means(muscle, active=range(first, 100, 2))[1] for first in range(2)]
    assert np.hypot(*halves) == pytest.approx(usual[1], rel=0.05)


@pytest.mark.slow
def test_the_command_matches_a_muscle_and_writes_it_all(command, tmp_path, monkeypatch):
    monkeypatch.setattr(muscle_match, "_MOST_SAMPLES", 60_000)
    emg = SteadyMuscle(fs=FS, depth_mm=15, velocity_m_s=4).record(60, seed=5).emg
    path, table, page = (tmp_path / name for name in ("run.npz", "found.csv", "found.html"))
    cues = [Cue(20 * k, 20, "<b>$\\x$") for k in range(3)]
    myomix.write(path, Recording(emg, FS, unit="uV", cues=cues))
    options = ["--match-spectrum", "--spacing-mm", 10, "--csv", table, "--report", page]
    summary = json.loads(command("variability", path, *options, "--json").out)
    match = summary["matches"][0]
    assert (match["depth_mm"], match["velocity_m_s"]) == pytest.approx((15, 4), rel=0.1)
    assert match["mismatch_percent"] < 6 and not match["at_limit"]
    written = list(csv.DictReader(table.read_text().splitlines()))
    assert float(written[1]["within_change"]) == pytest.approx(
        summary["results"][1]["within_change"]
    )
    assert page.read_text().count("data:image/png") == 3 and "<b>" not in page.read_text()
    assert "between 3" in command("variability", path).out
    assert command("variability", path, path).code == 2


def test_the_protocols_are_the_study_s():
    for name, rounds, hold_s, rest_s in (("within", 1, 15, 60), ("between", 15, 5, 20)):
        protocol = Protocol.load(f"{name}-trial")
        slots = [(cue.name, cue.duration_s) for cue in protocol.cues()]
        assert slots[1::2] == [("flexion-15", hold_s), ("flexion-25", hold_s)] * rounds
        assert set(slots[::2]) == {("rest", rest_s)}
        assert [protocol.target(each) for each in protocol.movement] == [(0.1, 0.2), (0.2, 0.3)]


@pytest.mark.slow
def test_a_protocol_is_recorded_and_analysed(command, tmp_path):
    short, run = tmp_path / "short.toml", tmp_path / "run.bdf"
    times = "rounds = 2\nhold_s = 4\nrest_s = 1\nmaximum_rest_s = 1\nrecovery_s = 1\nbaseline_s = 1"
    short.write_text(f'version = 1\nbased_on = "between-trial"\n{times}')
    protocol = Protocol.load(short)
    wearer = Subject.wearing(protocol, 5, FS, protocol.montage)
    idle, aux = wearer.practice()
    with VirtualDevice(idle, fast=True, loop=True, aux=aux, wearer=wearer) as virtual:
        done = command("calibrate", "--protocol", short, "--yes", "-o", run, "--port", virtual.port)
    assert done.code == 0
    pairs = ["--montage", "line-5", "--derive", "bipolar"]
    done = command("variability", run, *pairs, "--features", "mav", "--json")
    light, heavy = json.loads(done.out)["results"][::4]
    assert (light["condition"], light["trials"], light["windows"]) == ("flexion-15", 2, 6)
    assert heavy["mean"] > 1.2 * light["mean"]
