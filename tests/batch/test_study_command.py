import csv
import json
import re
import shutil
import socket

import numpy as np
import pytest

import myomix
from myomix.batch import work
from myomix.batch.study import rows_of
from myomix.simulation.arm import Arm, routine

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
    assert row["cv_m_s"] == pytest.approx(alone["cv_m_s"], rel=0.02)
    assert row["mdf_start_hz"] == pytest.approx(alone["mdf_start_hz"], rel=0.1)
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
