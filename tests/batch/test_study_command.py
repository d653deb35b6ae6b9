import csv
import json
import re
import shutil
import socket
from dataclasses import replace

import numpy as np
import pytest

import myomix
from myomix._base.tidy import Result, write_tidy
from myomix.batch import work
from myomix.batch.study import rows_of
from myomix.simulation.arm import Arm, routine

pytestmark = pytest.mark.slow

GESTURES = ["fist", "open"]


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("people")
    for person in range(3):
        arm = Arm(8, seed=person)
        for seed, (name, rounds) in enumerate([("train", 3), ("test", 2)]):
            run = arm.perform(routine(GESTURES * rounds, hold_s=1.2, rest_s=1), seed=seed)
            myomix.write(folder / f"s{person}_{name}.npz", run)
    return folder


@pytest.fixture
def people(recorded, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(recorded, tmp_path / "people")


def _table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_each_person_is_fitted_once_and_scored_on_the_other_run(people, command, tmp_path):
    code, out, _ = command("study", "fit", people, "--jobs", 1, "--json", "--report", "s.html")
    assert code == 0
    rows = _table(tmp_path / "study-fit/table.csv")
    assert {(row["file"], row["fitted_on"], row["scored"]) for row in rows} == {
        (f"s{person}_test.npz", f"s{person}_train.npz", "other run") for person in range(3)
    }
    profile = myomix.Profile.load(tmp_path / "study-fit/profiles/s0_train.npz.json")
    alone = myomix.score(profile, myomix.read(people / "s0_test.npz"))
    assert [float(row["r"]) for row in rows[:2]] == [output.scores.level_r for output in alone]
    result = json.loads(out)
    fist = next(row for row in result["pooled"] if (row["output"], row["measure"]) == ("fist", "r"))
    z = np.arctanh([float(row["r"]) for row in rows if row["output"] == "fist"])
    assert fist["low"] < fist["mean"] == pytest.approx(np.tanh(z.mean()))
    assert {row["level"] for row in result["model"]} == {"output", "best channel", "any effort"}
    assert "data:image/png" in (tmp_path / "s.html").read_text("utf-8")


def test_a_study_fits_in_the_style_given_and_counts_the_notes(people, command, tmp_path):
    line = "study", "fit", people, "--jobs", 1, "--only", "s0*", "--style", "strike"
    assert command(*line).code == 0
    profile = myomix.Profile.load(tmp_path / "study-fit/profiles/s0_train.npz.json")
    assert profile.detector.style == "strike"
    scores = [output.scores for output in myomix.score(profile, people / "s0_test.npz")]
    for name in ("notes_per_movement", "played_right"):
        cells = [float(row[name]) for row in _table(tmp_path / "study-fit/table.csv")]
        assert cells == [getattr(each, name) for each in scores]


def test_bad_files_are_reported_and_stop_nothing(people, command, tmp_path):
    (people / "s0_train.npz").write_bytes(b"\x00not a recording")
    shutil.copy(people / "s1_train.npz", people / "s1_test.npz")
    code, _, err = command("study", "fit", people, "--jobs", 1)
    assert code == 0
    assert "Left out s0_train.npz" in err and "Left out s1_test.npz: It is a copy" in err
    scored = {row["file"]: row["scored"] for row in _table(tmp_path / "study-fit/table.csv")}
    assert scored == {
        "s0_test.npz": "cross-validated",
        "s1_train.npz": "cross-validated",
        "s2_test.npz": "other run",
    }


def test_a_rerun_does_only_what_has_changed(people, command, tmp_path):
    def reused(job, *more):
        return json.loads(command("study", job, people, "--jobs", 1, "--json", *more).out)["reused"]

    assert reused("onsets") == 0
    first = (tmp_path / "study-onsets/table.csv").read_bytes()
    assert reused("onsets") == 6
    assert (tmp_path / "study-onsets/table.csv").read_bytes() == first
    (people / "s1_test_events.tsv").write_text("onset\tduration\ttrial_type\n1\t1\tfist\n")
    shutil.copy(people / "s0_test.npz", people / "s2_test.npz")
    assert reused("onsets") == 4
    assert "option 'certainty'" in command("study", "onsets", people, "--certainty", 0.2).err
    assert reused("onsets", "--certainty", 0.2, "--force") == 0


def test_what_version_0_1_0_cached_is_done_again(people, tmp_path, monkeypatch):
    out = tmp_path / "out"
    with monkeypatch.context() as released:
        released.setattr(work, "__version__", "0.1.0")
        table = myomix.study(people, "onsets", output=out, mains=50, jobs=1).table
    mark = {"format": "myomix-study", "version": 1, "job": "onsets", "folder": str(people)}
    mark |= {"only": None, "person": None, "fit_runs": 1, "studies": False, "mains": 50}
    (out / "study.json").write_text(json.dumps(mark))
    cached = list((out / "done").iterdir())
    assert len(cached) == 6
    for file in cached:
        file.write_text('{"value": [{"channel": "stale", "notes": 0}], "warnings": []}')
    again = myomix.study(people, "onsets", output=out, mains=50, jobs=1)
    assert again.counts["reused"] == 0 and again.table == table


def test_a_bad_second_run_of_a_fit_does_not_cost_the_first(people):
    whole = myomix.read(people / "s0_train.npz")
    myomix.write(people / "s0_train2.npz", myomix.Recording(whole.emg[:100], whole.fs, unit="uV"))
    found = myomix.study(people, "fit", only="s0_*", fit_runs=2, jobs=1)
    assert found.problems["file"] == ["s0_train2.npz"]
    assert set(found.table["fitted_on"]) == {"s0_train.npz + s0_test.npz"}


def test_worker_processes_spell_options_as_their_caller_does(command, tmp_path):
    (folder := tmp_path / "resting").mkdir()
    rest = myomix.Recording(np.random.default_rng(0).normal(size=(5000, 2)), 1000, unit="uV")
    for person in range(2):
        myomix.write(folder / f"s{person}.npz", rest)
    done = command("study", "fatigue", folder, "--jobs", 2, "-o", tmp_path / "out")
    assert "Check its electrodes, or --channels." in done.err
    with pytest.raises(myomix.InputError, match="Check its electrodes, or `channels=`"):
        myomix.study(folder, "fatigue", jobs=2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window_s": 1}, "has no `window_s=`"),
        ({"fit_runs": 0}, "`fit_runs=` is 0"),
        ({"studies": True}, "`studies=True` needs"),
        ({"only": "none"}, "Correct `only=`"),
        ({"output": "mine"}, "add `overwrite=True`"),
        ({"mains": 55}, "^The mains cannot be 55"),
    ],
)
def test_a_python_caller_is_told_keywords(people, tmp_path, options, message):
    (tmp_path / "mine/notes").mkdir(parents=True)
    with pytest.raises(myomix.InputError, match=message):
        myomix.study(people, "onsets", **options)


@pytest.fixture(scope="module")
def humming(tmp_path_factory):
    folder = tmp_path_factory.mktemp("humming")
    arm = Arm(4, mains_hz=60, hum_uv=1000)
    myomix.write(folder / "s0.npz", arm.perform(routine(GESTURES * 3, hold_s=2, rest_s=1)))
    return folder


@pytest.mark.parametrize("job", ["fit", "fatigue", "features", "onsets"])
def test_every_job_can_detect_the_mains(humming, command, tmp_path, job):
    def table(mains):
        return myomix.study(humming, job, mains=mains, jobs=1).table

    detected = table("auto")
    assert detected != table(50)
    # Left out, onsets notches both frequencies, and the other jobs detect which it is.
    assert (table(None) == detected) == (job != "onsets")
    assert command("study", job, humming, "--mains", "Auto", "-o", tmp_path, "--jobs", 1).code == 0
    write_tidy(tmp_path / "python.csv", detected)
    assert _table(tmp_path / "table.csv") == _table(tmp_path / "python.csv")


@pytest.mark.parametrize(
    ("job", "column", "options"), [("features", "cue", {"features": "rms"}), ("fit", "output", {})]
)
def test_cues_pool_as_one_however_each_person_spelt_them(people, job, column, options):
    alike = myomix.study(people, job, only="*_train.npz", jobs=1, **options)
    run = myomix.read(people / "s1_train.npz")
    cues = [replace(cue, name=cue.name.title()) for cue in run.cues]
    cues[1] = replace(cues[1], name="FIST")
    myomix.write(people / "s1_train.npz", run.with_cues(cues), overwrite=True)
    found = myomix.study(people, job, only="*_train.npz", jobs=1, **options)
    assert set(found.pooled[column]) - {"rest"} == set(GESTURES)
    assert set(found.pooled["people"]) == {3}
    assert found.pooled["mean"] == pytest.approx(alike.pooled["mean"], rel=1e-3)


def test_a_study_is_a_result_with_a_short_repr(people):
    (people / "s3.npz").write_bytes(b"\x00not a recording")
    found = myomix.study(people, "onsets", jobs=1)
    assert isinstance(found, Result)
    assert repr(found) == "<Study: onsets on 6 files, 1 left out; see .table and .summary()>"


def test_a_new_calibration_scores_its_runs_again(people, tmp_path):
    def reused():
        return myomix.study(people, "fit", output=tmp_path / "out", jobs=1).counts["reused"]

    assert reused() == 0
    shutil.copy(people / "s1_train.npz", people / "s0_train.npz")
    assert reused() == 4


def test_features_are_each_cues_median_and_cues_can_be_compared(people):
    found = myomix.study(people, "features", features="rms,mdf", compare="cue", jobs=1)
    alone = myomix.features(myomix.read(people / "s0_test.npz"), "rms")
    row = next(row for row in rows_of(found.table) if row["cue"] == "fist")
    assert (row["file"], row["channel"]) == ("s0_test.npz", alone.channels[0])
    assert row["rms"] == pytest.approx(np.median(alone["rms"][alone.cues == "fist", 0]))
    effect = next(row for row in rows_of(found.model) if row["level"] == "fist")
    assert (effect["measure"], effect["reference"]) == ("rms", "rest") and effect["low"] > 0


def test_files_in_other_units_are_not_averaged_together(people):
    myomix.write(people / "s3.npz", myomix.read(people / "s0_test.npz", unit="mV"))
    with pytest.warns(myomix.MyomixWarning, match="pooled apart"):
        found = myomix.study(people, "features", features="rms", jobs=1)
    assert set(zip(found.pooled["unit"], found.pooled["people"], strict=True)) == {
        ("uV", 3),
        ("mV", 1),
    }


def test_fatigue_gives_each_recordings_own_figures(shared):
    found = myomix.study(shared / "data/grid-vastus-64ch", "fatigue", derive="double", jobs=1)
    recording = myomix.read(shared / "data/grid-vastus-64ch/vastus_lateralis.npz")
    alone = myomix.fatigue(recording, derive="double").summary()
    (row,) = rows_of(found.table)
    assert (row["cv_m_s"], row["mdf_start_hz"]) == (alone["cv_m_s"], alone["mdf_start_hz"])
    assert 18 < row["endurance_s"] < 23


def test_groups_of_people_are_compared_and_their_names_stay_text(people, command, tmp_path):
    table = "participant_id\tgroup\ns0\t=1+1\ns1\t<script>\ns2\t<script>\n"
    (people / "participants.tsv").write_text(table)
    arguments = "--compare", "group", "--csv", "t.csv", "--report", "s.html", "--jobs", 1
    code, out, _ = command("study", "onsets", people, *arguments)
    assert code == 0 and re.search(r"<script> +=1\+1", out)
    assert _table(tmp_path / "t.csv")[0]["group"] == "'=1+1"
    assert "<script>" not in (tmp_path / "s.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["onsets", "nowhere"], "not a folder"),
        (["onsets", "people", "--protocol", "thumb"], "onsets has no --protocol"),
        (["fit", "people", "--protocol", "thump"], "thump"),
        (["fit", "people", "--studies"], "protocol of muscles"),
        (["fit", "people", "--jobs", 0], "1 or more"),
        (["fit", "people", "-o", "people"], "a folder of their own"),
        (["fit", "people", "--channels", "nothing", "--jobs", 1], "No file could be used"),
    ],
)
def test_mistakes_are_named_and_leave_nothing(people, command, tmp_path, arguments, message):
    code, _, err = command("study", *arguments)
    assert code == 2 and message in err
    assert not list(tmp_path.glob("study-*/*"))


def test_another_folder_is_not_written_into(people, command, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/table.csv").write_text("mine")
    assert "no study made" in command("study", "onsets", people, "-o", "mine").err
    assert (tmp_path / "mine/table.csv").read_text() == "mine"


def test_processes_and_a_cluster_give_the_same_table(people):
    from distributed import LocalCluster

    alone = myomix.study(people, "onsets", jobs=1).table
    assert sum(alone["notes"]) > 100
    assert myomix.study(people, "onsets", jobs=2).table == alone
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=1, **local) as cluster, cluster.get_client() as client:
        assert myomix.study(people, "onsets", cluster=cluster.scheduler_address).table == alone
        assert client.run(lambda dask_worker: dask_worker.state.executed_count).popitem()[1] >= 6


def test_a_cluster_that_does_not_answer_is_named(people, command, monkeypatch):
    monkeypatch.setattr(work, "_CONNECT_S", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        code, _, err = command("study", "onsets", people, "--cluster", address)
    assert code == 2 and "No Dask scheduler answers" in err


def test_muscles_get_the_thumb_studys_model(tmp_path, command):
    for person in range(2):
        for run in range(2):
            target = tmp_path / f"p{person}_run{run}.bdf"
            command("simulate", "--protocol", "thumb", "--seed", person, "--run", run, "-o", target)
    found = myomix.study(tmp_path, "fit", protocol="thumb", studies=True, jobs=1)
    assert len(found.sweep["case"]) == 2 * 6 * 2 * 31
    assert min(found.table["in_sample_r"]) > 0.5
    rows = [row for row in rows_of(found.table) if row["output"] == "FPL"]
    first, *others = (
        row
        for row in rows_of(found.model)
        if (row["output"], row["measure"]) == ("FPL", "accuracy")
    )
    assert first["level"] == "3 SD" and others[0]["level"] == "ThC1"
    assert first["estimate"] == pytest.approx(np.mean([row["accuracy"] for row in rows]))
