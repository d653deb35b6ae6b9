import csv
import json

import numpy as np
import pytest

import myomix
from myomix import Cue, Recording
from myomix.dsp import windowing
from tests.support.features import shaped_noise

NAME = "=<b>$\\x$"


def saved(folder, channels=2, fs=1000.0, seconds=3):
    emg = shaped_noise(seconds, fs, channels)
    emg[100:110, 0] = np.nan
    names = [NAME, *(f"e{index}" for index in range(1, channels))]
    recording = Recording(emg, fs, unit="uV", channels=names, cues=[Cue(1, 1, NAME)])
    myomix.write(folder / "run.npz", recording)
    return folder / "run.npz"


def test_the_table_and_the_json_hold_what_the_function_gives(command, tmp_path, monkeypatch):
    monkeypatch.setattr(windowing, "_WINDOWS_PER_READ", 10)
    path, table = saved(tmp_path), tmp_path / "features.csv"
    done = command(
        "features", path, "--step", 0.125, "--threshold", "5µV", "--csv", table, "--json"
    )
    expected = myomix.features(path, step_s=0.125, threshold=5)
    summary = json.loads(done.out)
    assert (summary["windows"], summary["threshold"], summary["wamp_threshold"]) == (23, 5, 10)
    assert [each["empty_windows"] for each in summary["channels"]] == [1, 0]
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert list(rows[0]) == ["time_s", "cue", "repetition", "channel", *expected.names]
    assert (rows[0]["rms"], rows[0]["channel"], rows[16]["cue"]) == ("", f"'{NAME}", f"'{NAME}")
    for name in expected.names:
        written = [float(row[name] or "nan") for row in rows]
        np.testing.assert_allclose(written, expected[name].ravel(), 1e-8)
    assert command("features", path, "--csv", table).code == 2


@pytest.mark.slow
@pytest.mark.parametrize(("channels", "fs"), [(2, 44_100), (512, 250)])
def test_the_page_and_the_short_table(command, tmp_path, channels, fs):
    page, path = tmp_path / "features.html", saved(tmp_path, channels, fs)
    done = command("features", path, "--features", "MAV,mdf", "--report", page)
    assert done.code == 0
    assert "median frequency" in done.out and len(done.out.splitlines()) < 10
    assert "data:image/png" in page.read_text() and "<b>" not in page.read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [("--band", "20,5-450"), ("--window", "9"), ("--window", "0.005"), ("--step", "-1")]
)
def test_bad_options_leave_nothing(command, tmp_path, options):
    done = command("features", saved(tmp_path), *options, "--csv", tmp_path / "features.csv")
    assert (done.code, done.err[:6]) == (2, "Error:")
    assert [each.name for each in tmp_path.iterdir()] == ["run.npz"]


def test_real_hum_is_not_taken_for_the_muscle(shared):
    recording = myomix.read(shared / "data/fatigue-biceps/sustained_hold.npz")
    humming, clean = (
        myomix.features(recording, "mdf", window_s=1, mains=m) for m in (None, "auto")
    )
    assert clean.summary()["hum_hz"] == pytest.approx([120, 240, 360, 480], rel=0.001)
    assert np.median(humming["mdf"][75:]) == pytest.approx(120, abs=2)
    assert np.median(clean["mdf"][8:23]) == pytest.approx(46, abs=2)


def test_names_in_a_tables_header_stay_text(command, tmp_path):
    names = ["[bold]a", "[/b]"]
    myomix.write(tmp_path / "a.npz", Recording(shaped_noise(1, channels=2), 1000, channels=names))
    code, out, _ = command("features", tmp_path / "a.npz", "--features", "rms")
    assert code == 0 and all(name in out for name in names)
