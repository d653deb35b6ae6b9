import os
import warnings
from functools import partial

import pytest

from myomix import InputError, MyomixWarning
from myomix.batch.runs import find_runs
from myomix.batch.work import Task, Workers, dask_client
from myomix.errors import flags, option, warn


def _folder(root, *files):
    for file in files:
        (root / file).parent.mkdir(parents=True, exist_ok=True)
        (root / file).touch()
    return root


@pytest.mark.parametrize(
    ("file", "person", "session"),
    [
        ("s01_train.npz", "s01", ""),
        ("s2_session3_test.npz", "s2", "session3"),
        ("Åsa/run 1.csv", "Åsa", ""),
        ("patients/Subject_07/day2/a.mat", "Subject_07", "day2"),
        ("anna-run2.BDF", "anna", ""),
        ("day001.npz", "unnamed", "day001"),
        ("sub-a1/ses-pre/emg/sub-a1_ses-pre_task-x_emg.edf", "sub-a1", "ses-pre"),
    ],
)
def test_the_path_tells_person_and_session(tmp_path, file, person, session):
    (run,) = find_runs(_folder(tmp_path, file))
    assert (run.person, run.session) == (person, session)


def test_only_recordings_are_found_in_the_order_of_their_numbers(tmp_path):
    others = ["README.txt", "a_10_events.tsv", ".hidden/x.npz", "._a_2.npz", "x.pdf"]
    others += ["out/study.json", "out/table.csv"]
    runs = find_runs(_folder(tmp_path, "a_10.npz", "a_2.npz", *others))
    assert [(run.file, run.cues) for run in runs] == [
        ("a_2.npz", None),
        ("a_10.npz", tmp_path / "a_10_events.tsv"),
    ]


def test_bids_data_sets_keep_their_people_apart(tmp_path):
    data = "sub-01/emg/sub-01_task-a_emg.edf"
    files = ["dataset_description.json", data, "sub-01/emg/sub-01_channels.tsv"]
    files += [f"derivatives/{data}"]
    _folder(tmp_path, *(f"{name}/{file}" for name in "xy" for file in files))
    (tmp_path / "x/participants.tsv").write_text(
        "participant_id\tGroup\tage\nsub-01\tcontrol\tn/a\n"
    )
    runs = find_runs(tmp_path)
    assert [(run.person, run.task, run.traits) for run in runs] == [
        ("x/sub-01", "a", {"group": "control"}),
        ("y/sub-01", "a", {}),
    ]
    assert runs[0].sources[1].name == "sub-01_channels.tsv"


def test_a_table_of_people_without_names_is_reported(tmp_path):
    (_folder(tmp_path, "s1.npz") / "participants.tsv").write_text("who\tage\ns1\t30\n")
    with pytest.warns(MyomixWarning, match="participant_id"):
        find_runs(tmp_path)


def test_people_and_groups_are_the_same_in_any_letter_case(tmp_path):
    _folder(tmp_path, "S1_a.npz", "s1_b.npz", "s2_a.npz", "s3_a.npz")
    table = "Our people\r\nParticipant ID;Group\r\ns1; Control\r\nS2;control\r\n"
    (tmp_path / "participants.tsv").write_bytes(table.encode("utf-16"))
    with pytest.warns(MyomixWarning, match="does not list s3"):
        runs = find_runs(tmp_path)
    found = [(run.person, run.traits.get("group")) for run in runs]
    assert found == [("S1", "Control"), ("S1", "Control"), ("s2", "Control"), ("s3", None)]


def test_patterns_choose_files_and_people(tmp_path):
    _folder(tmp_path, "run1_AB.npz", "run2_CD.npz", "old/run1_EF.csv")
    assert [run.person for run in find_runs(tmp_path, "*.npz", r"_([A-Z]+)")] == ["AB", "CD"]
    for arguments, message in [
        (["*.bdf"], "None of the 3"),
        ([None, "("], "no regular expression"),
        ([None, "AB"], "finds no one in old/run1_EF"),
    ]:
        with pytest.raises(InputError, match=message):
            find_runs(tmp_path, *arguments)


@pytest.mark.slow
def test_a_task_that_kills_its_process_costs_no_other(tmp_path):
    calls = [partial(abs, -1), partial(os._exit, 1), partial(int, "x"), partial(abs, -4)]
    outcomes = Workers(tmp_path, 2, None).run("", [Task(c, n) for n, c in enumerate(calls)])
    assert [outcome.value for outcome in outcomes] == [1, None, None, 4]
    assert "died" in outcomes[1].error and "ValueError" in outcomes[2].error


@pytest.mark.slow
def test_a_cluster_spells_options_as_the_caller_does(tmp_path):
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    spell = partial(option, "unit", "uV")
    with LocalCluster(n_workers=1, **local) as own, dask_client(own.scheduler_address) as client:
        run = partial(Workers(tmp_path, 1, None, client).run, "")
        with flags():
            assert run([Task(spell, 1)])[0].value == "--unit uV"
        assert run([Task(spell, 2)])[0].value == "`unit='uV'`"


def test_a_cached_warning_is_not_shown_in_another_callers_spelling(tmp_path):
    tasks = [Task(lambda: warn(option("unit", "uV")), "warns"), Task(partial(abs, -1), "quiet")]

    def run():
        outcomes = Workers(tmp_path, 1, None).run("", tasks)
        return [(outcome.warnings, outcome.reused) for outcome in outcomes]

    with flags():
        assert run() == [(["--unit uV"], False), ([], False)]
        assert run() == [(["--unit uV"], True), ([], True)]
    assert run() == [(["`unit='uV'`"], False), ([], True)]


def test_a_warning_of_a_narrower_kind_is_kept(tmp_path):
    class NarrowWarning(MyomixWarning):
        pass

    task = Task(partial(warnings.warn, "Mind this.", NarrowWarning), "a")
    assert Workers(tmp_path, 1, None).run("", [task])[0].warnings == ["Mind this."]


def test_a_damaged_result_is_worked_out_again(tmp_path):
    run = partial(Workers(tmp_path, 1, None).run, "", [Task(partial(abs, -1), "a")])
    assert [run()[0].reused, run()[0].reused] == [False, True]
    next(tmp_path.iterdir()).write_text('{"val')
    assert (run()[0].value, len(list(tmp_path.iterdir()))) == (1, 1)
