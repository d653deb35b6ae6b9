import csv
import json

import numpy as np
import pytest

import myomix
from benchmarks.fatigue_study import (
    FLAT,
    FRESH_HZ,
    FRESH_M_S,
    STRAIGHT,
    STUDY_COURSE,
    hold,
    recording,
)
from benchmarks.waves import travelling
from myomix import InputError, Montage, MyomixWarning
from myomix.cli import main

pytestmark = pytest.mark.slow


@pytest.fixture
def run(tmp_path, capsys):
    def run(*options, status=0, **arrays):
        np.savez(tmp_path / "hold.npz", **{"fs": 1000} | arrays)
        with pytest.raises(SystemExit) as ended:
            main(["fatigue", str(tmp_path / "hold.npz"), *map(str, options)])
        printed = capsys.readouterr()
        assert ended.value.code == status, printed.err
        if status:
            return printed.err
        return json.loads(printed.out) if "--json" in options else printed.out

    return run


def summary(emg, fs=1000, **options):
    return myomix.fatigue(recording(emg, fs), **options).summary()


def test_a_channel_that_clips_is_named():
    emg = hold(hold_s=8)
    emg[:, 3] = np.clip(emg[:, 3], -150, 150)
    with pytest.warns(MyomixWarning, match=r"clips for up to \d+% of a second, on ch3\. "):
        summary(emg)


def test_a_hold_that_follows_the_study_s_course(run):
    found = run("--spacing-mm", 10, "--json", emg=hold())
    assert (found["start_s"], found["end_s"]) == pytest.approx((4, 44), abs=0.15)
    assert found["mdf_start_hz"] == pytest.approx(FRESH_HZ, rel=0.08)
    assert found["mdf_end_hz"] == pytest.approx(0.61 * FRESH_HZ, rel=0.1)
    speeds = [found[key] / FRESH_M_S for key in ("cv_start_m_s", "cv_m_s", "cv_end_m_s")]
    assert speeds == pytest.approx([1, 0.791, 0.61], rel=0.02)
    bends = [(found["phases"][key] - 4) / 40 for key in ("plateau_start_s", "plateau_end_s")]
    assert bends == pytest.approx(STUDY_COURSE[0][1:3], abs=0.02)


@pytest.mark.parametrize("course", [STRAIGHT, FLAT])
@pytest.mark.parametrize("rest_s", [0, 30])
def test_rest_and_strong_harmonics_fool_nothing(run, course, rest_s):
    emg = hold(course, pins=1, rest_s=rest_s)
    time_s = np.arange(len(emg))[:, None] / 1000
    emg += 2048 + sum(150 * np.sin(2 * np.pi * 59.97 * n * time_s) for n in (2, 3, 4, 6))
    found = run("--json", emg=emg)
    assert (found["start_s"], found["end_s"]) == pytest.approx((rest_s, rest_s + 40), abs=0.3)
    ends = found["mdf_start_hz"], found["mdf_end_hz"]
    assert ends == pytest.approx(FRESH_HZ * np.array(course[1]), rel=0.08)
    assert found["phases"] is found["cv_m_s"] is None


def test_an_effort_that_swells_is_one_contraction():
    emg = hold(FLAT, pins=1, rest_s=0) * np.linspace(1, 3, 40_000)[:, None]
    assert [(each["start_s"], each["end_s"]) for each in summary(emg)["contractions"]] == [(0, 40)]


@pytest.mark.parametrize(("gain", "rest_s"), [(2.2, 10), (20, 1), (20, 200)])
def test_a_faint_hold_and_any_share_of_rest_are_found(gain, rest_s):
    emg = np.random.default_rng(0).standard_normal((2 * rest_s + 10) * 1000)
    emg[rest_s * 1000 : -rest_s * 1000] += gain / 100 * hold(pins=1, hold_s=10, rest_s=0)[:, 0]
    found = summary(emg)
    assert len(found["contractions"]) == 1
    assert (found["start_s"], found["end_s"]) == pytest.approx((rest_s, rest_s + 10), abs=0.3)


@pytest.mark.parametrize("burst_s", [0.6, 3])
def test_bursts_are_taken_one_by_one(burst_s):
    shares = np.linspace(1, 0.7, 12)
    bursts = [
        hold(((0, 1), (share, share)), hold_s=burst_s, rest_s=1, seed=seed)
        for seed, share in enumerate(shares)
    ]
    found = summary(np.vstack(bursts), spacing_mm=10)
    assert found["kind"] == "bursts"
    speeds = [each["cv_m_s"] for each in found["contractions"]]
    assert speeds == pytest.approx(FRESH_M_S * shares, rel=0.02)
    assert found["mdf_end_hz"] / found["mdf_start_hz"] == pytest.approx(0.7, abs=0.12)


def test_dead_channels_gaps_and_a_channel_of_noise_are_left_out():
    emg = hold(STRAIGHT, pins=9, hold_s=20)
    emg[:, 0], emg[:, 1], emg[9000:9600], emg[15_000:, 7] = 3, np.nan, np.nan, np.nan
    emg[:, 8] = np.random.default_rng(1).normal(0, 300, len(emg))
    found = summary(emg, spacing_mm=10)
    assert found["channels"] == [f"ch{index}" for index in range(2, 8)]
    assert len(found["contractions"]) == 1
    assert found["cv_end_m_s"] == pytest.approx(0.65 * FRESH_M_S, rel=0.02)
    assert found["mdf_end_hz"] == pytest.approx(0.65 * FRESH_HZ, rel=0.1)


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("own_spacing", [False, True])
def test_a_grid_is_timed_whichever_way_it_lies(run, turned, own_spacing):
    grid = np.random.default_rng(0).permutation(24).reshape(6, 4)
    emg = np.empty((5000, 24))
    for seed, column in enumerate(grid.T):
        emg[:, column] = hold(FLAT, pins=6, hold_s=5, rest_s=0, seed=seed)
    arrays = {"emg": emg, "grid": grid.T if turned else grid}
    if own_spacing:
        found = run("--json", spacing_mm=10, **arrays)
    else:
        assert run("--json", **arrays)["cv_m_s"] is None
        found = run("--json", "--spacing-mm", 10, **arrays)
    assert found["cv_m_s"] == pytest.approx(FRESH_M_S, rel=0.02)


def test_chosen_channels_are_a_line_in_that_order(run):
    emg = hold(FLAT, hold_s=4, rest_s=0)[:, [3, 0, 4, 1, 2]]
    found = run("--json", "--channels", "1,4,2", "--spacing-mm", 20, emg=emg)
    assert found["cv_m_s"] == pytest.approx(FRESH_M_S, rel=0.02)


def test_each_filter_of_the_eleven_pins_raises_the_median_and_keeps_the_velocity():
    montage, random = Montage.load("array-11"), np.random.default_rng(0)
    emg = travelling(montage.along_mm, np.full(5000, 4.0), 1000, random)
    pins = recording(emg + random.normal(0, 0.02, emg.shape), montage=montage)
    found = [myomix.fatigue(pins, derive=name) for name in (None, "single", "double", "laplacian")]
    assert [len(each.channels) for each in found] == [11, 4, 5, 3]
    medians = [each.hold.values["mdf_hz"] for each in found]
    assert 1.15 * medians[0] < medians[1] < medians[2] / 1.1
    assert [each.cv_m_s for each in found] == pytest.approx([4] * 4, rel=0.02)


def late(emg, delays_s, fs=1000):
    hertz = np.fft.rfftfreq(len(emg), 1 / fs)[:, None]
    return np.fft.irfft(np.fft.rfft(emg, axis=0) * np.exp(2j * np.pi * hertz * delays_s), axis=0)


def test_a_converter_s_skew_is_taken_out():
    emg = late(hold(FLAT, hold_s=4, rest_s=0), 150e-6 * np.arange(5))
    assert summary(emg, spacing_mm=10)["cv_m_s"] > 1.05 * FRESH_M_S
    assert summary(emg, spacing_mm=10, skew_us=150)["cv_m_s"] == pytest.approx(FRESH_M_S, rel=0.005)


def test_a_test_signal_evens_out_the_channels():
    random, gains, delays_s = np.random.default_rng(0), [1, 1.1, 0.9], np.array([0, 2e-4, -1e-4])
    shared = random.standard_normal((8000, 1))
    common = 10 * hold(FLAT, pins=1, hold_s=8, rest_s=0, seed=1)
    emg = late(hold(FLAT, pins=3, hold_s=8, rest_s=0) + common, delays_s) * gains
    test = recording(late(shared * np.ones(3), delays_s) * gains)
    assert summary(emg, spacing_mm=10)["cv_m_s"] != pytest.approx(FRESH_M_S, rel=0.05)
    assert summary(emg, spacing_mm=10, match=test)["cv_m_s"] == pytest.approx(FRESH_M_S, rel=0.01)
    with pytest.raises(InputError, match="does not share a signal"):
        summary(emg, match=recording(random.standard_normal((8000, 3))))


def test_force_gives_torque_and_endurance_and_bounds_the_hold(run):
    # Participant 13 held half of 396.16 N, on a lever of 0.31 m, for 55.6 s.
    emg = hold(pins=1, hold_s=60)
    time_s = np.arange(len(emg)) / 1000
    force = 12 + 198.08 * np.interp(time_s, [4, 5, 5.01, 60.6, 60.61, 64], [0, 0.8, 1, 1, 0.8, 0])
    found = run("--json", "--lever-m", 0.31, emg=emg, force=force)
    assert found["force"]["torque_nm"] == pytest.approx(61.4, abs=0.1)
    assert found["force"]["endurance_s"] == pytest.approx(55.6, abs=0.1)
    assert (found["start_s"], found["end_s"]) == pytest.approx((5, 60.6), abs=0.1)
    assert run("--json", "--load", "none", emg=emg, force=force)["force"] is None


def test_the_function_uses_the_file_s_force_as_the_command_does(run, tmp_path):
    emg = hold(pins=1, hold_s=12)
    force = 100 * np.interp(np.arange(len(emg)) / 1000, [4, 7, 13, 16], [0, 1, 1, 0])
    printed, path = run("--json", emg=emg, force=force), tmp_path / "hold.npz"
    assert (printed["start_s"], printed["end_s"]) == pytest.approx((6.6, 13.4), abs=0.2)
    assert myomix.fatigue(path).summary() == printed
    assert myomix.fatigue(myomix.read(path), force="Force").summary() == printed
    assert myomix.fatigue(path, force=None).summary()["start_s"] == pytest.approx(4, abs=0.2)


def test_a_result_and_its_parts_fit_a_screen():
    found = myomix.fatigue(recording(hold(pins=12, hold_s=16)), spacing_mm=10)
    parts = found, found.course, found.hold, found.conduction, *found.conduction.surveys
    assert found.conduction.runs and max(len(repr(part)) for part in parts) < 1000


def test_a_montage_may_name_the_derivation(run):
    found = run("--json", "--montage", "Single", emg=hold(pins=4, hold_s=3, rest_s=1))
    assert found["settings"]["derivation"] == "bipolar"


def test_the_table_the_csv_and_the_page(run, tmp_path):
    table, page = tmp_path / "out.csv", tmp_path / "out.html"
    arrays = {"emg": hold(pins=4, hold_s=20), "channels": ["<b>$x^$", "=b", "c", "d"]}
    options = "--spacing-mm", 10, "--csv", table, "--report", page
    assert "Three phases in conduction velocity" in run(*options, **arrays)
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [row["channel"] for row in rows[:4]] == ["<b>$x^$", "'=b", "c", "d"]
    assert float(rows[0]["cv_m_s"]) == pytest.approx(FRESH_M_S, rel=0.04)
    assert page.read_text(encoding="utf-8").count("<img") == 3
    assert "<b>$" not in page.read_text(encoding="utf-8")
    assert "--force" in run(*options, status=2, **arrays)


@pytest.mark.parametrize("value", [0.0, 7.0, np.nan])
def test_a_silent_recording_has_no_figures(run, tmp_path, value):
    emg = np.full((3000, 3), value)
    with pytest.warns(MyomixWarning, match="no contraction"):
        assert summary(emg)["mdf_start_hz"] is None
    files = "--csv", tmp_path / "a.csv", "--report", tmp_path / "a.html"
    assert "no contraction" in run("--spacing-mm", 5, *files, emg=emg)


def test_rest_alone_has_no_figures_unless_they_are_asked_for(run, tmp_path):
    noise = np.random.default_rng(0).standard_normal((9000, 6))
    hum = np.sin(2 * np.pi * 50.1 * np.arange(9000)[:, None] / 1000)
    for emg, words in ((noise + 30 * hum, "flat as noise"), (hum, "only mains hum")):
        with pytest.warns(MyomixWarning, match=words):
            found = summary(emg, spacing_mm=5)
        assert found["mdf_start_hz"] is found["cv_m_s"] is None
    files = "--csv", tmp_path / "a.csv", "--report", tmp_path / "a.html"
    assert "no contraction" in run(*files, emg=noise)
    assert summary(noise, start_s=0)["mdf_start_hz"] == pytest.approx(235, rel=0.05)
    assert "No rest was seen" in run("--start", 0, emg=noise)


@pytest.mark.parametrize("mains_hz", [50.2, 59.6])
def test_hum_off_its_frequency_is_followed(mains_hz):
    emg = hold(FLAT, pins=1, hold_s=20)
    plain, time_s = summary(emg), np.arange(len(emg))[:, None] / 1000
    found = summary(emg + sum(300 * np.sin(2 * np.pi * mains_hz * n * time_s) for n in range(1, 8)))
    for key in ("start_s", "end_s", "mdf_start_hz", "mdf_end_hz"):
        assert found[key] == pytest.approx(plain[key], rel=0.03)


def test_lost_packets_cost_no_window_and_no_contraction_begins_in_a_gap():
    emg = hold(STRAIGHT, hold_s=10)
    emg[np.arange(len(emg)) % 700 < 4], emg[500:5000] = np.nan, np.nan
    found = summary(emg, spacing_mm=10)
    assert found["start_s"] == pytest.approx(5, abs=0.1)
    assert found["conduction"]["windows_percent"] == 100
    assert found["cv_end_m_s"] == pytest.approx(0.65 * FRESH_M_S, rel=0.02)


def test_the_hold_is_found_after_the_maxima():
    maxima = [2 * hold(FLAT, pins=1, hold_s=10, rest_s=2, noise=0.025)] * 3
    found = summary(np.vstack([*maxima, hold(STRAIGHT, pins=1, hold_s=25)]))
    assert (found["kind"], found["start_s"]) == ("hold", pytest.approx(46, abs=0.2))


def test_the_shorter_of_two_brief_contractions_has_a_window():
    found = summary(np.vstack([hold(FLAT, pins=1, hold_s=s, rest_s=2) for s in (0.9, 0.6)]))
    assert found["mdf_end_hz"] == pytest.approx(FRESH_HZ, rel=0.25)


def test_a_low_rate_and_a_dead_centre_are_named():
    emg = hold(FLAT, hold_s=3, rest_s=1)
    with pytest.warns(MyomixWarning, match="below 112 Hz"):
        summary(emg[::4], 250)
    emg[:, 2] = 0
    assert summary(emg)["left_out"] == ["ch2"]
    with pytest.warns(MyomixWarning, match=r"dead electrode \(ch2\)"):
        summary(emg, spacing_mm=10, derive="double")


def test_a_step_longer_than_the_recording_gives_one_window():
    found = myomix.fatigue(recording(hold(FLAT, pins=1, hold_s=3, rest_s=1)), step_s=1e30)
    assert found.course.time_s == pytest.approx([2.5], abs=0.1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--spacing-mm", 0], "millimetres"),
        (["--spacing-mm", "nan"], "millimetres"),
        (["--derive", "double"], "--spacing-mm for a line"),
        (["--derive", "triple"], "monopolar, single"),
        (["--window", 9], "shorter window"),
        (["--step", 0], "step"),
        (["--start", 3, "--end", 90], "within the 6 s"),
        (["--lever-m", 0.3], "newtons"),
        (["--lever-m", 30], "metres"),
        (["--load", "grip"], "no channel 'grip'"),
        (["--skew-us", 9000], "between samples"),
        (["--fs", 100_000], "too short"),
    ],
)
def test_bad_options_are_refused(run, options, words):
    assert words in run(*options, status=2, emg=hold(hold_s=4, rest_s=1))


@pytest.mark.parametrize(
    ("name", "count", "start_hz", "end_hz"),
    [("sustained_hold", 1, 46, 42), ("cyclic_curls", 30, 72, 58)],
)
def test_the_real_biceps_recordings_fall(shared, name, count, start_hz, end_hz):
    found = myomix.fatigue(myomix.read(shared / f"data/fatigue-biceps/{name}.npz")).summary()
    assert len(found["contractions"]) == count
    ends = found["mdf_start_hz"], found["mdf_end_hz"]
    assert ends == pytest.approx((start_hz, end_hz), rel=0.08)
    trend = found["trends"]["mdf_hz"]
    assert trend["slope_per_s"] < -3 * trend["slope_error_per_s"]
