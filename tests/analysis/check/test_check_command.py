"""`myomix check` on a file and live."""

import csv
import json

import numpy as np
import pytest

import myomix
from myomix import Montage, Recording
from myomix.device import VirtualDevice
from myomix.reports import check as report
from myomix.simulation.arm import Arm
from myomix.simulation.artefacts import muscle_noise
from myomix.simulation.following import Follower
from tests.support.guide import Puppet, virtual_device

pytestmark = pytest.mark.slow

NAMES = ["<b>a", "$x^$", "=1+1", "d", "e", "f"]


@pytest.fixture
def recording():
    random = np.random.default_rng(0)
    emg = np.column_stack([muscle_noise(random, 6000, 1000) for _ in NAMES]) * 100
    emg[:2000] = 0
    emg += random.normal(0, 5, emg.shape)
    emg[:, 5] = 0
    return Recording(emg, 1000, unit="uV", channels=NAMES)


@pytest.fixture
def file(recording, tmp_path):
    myomix.write(tmp_path / "arm.npz", recording)
    return tmp_path / "arm.npz"


def test_it_prints_tables_and_ends_in_advice(command, file):
    code, out, err = command("check", file)
    assert (code, err) == (0, "") and all(title in out for title in ("MF", "NBW", "AANAP"))
    assert out.index("BPR") < out.index("* Flat: f.") < out.index("* The best channel")


def test_json_csv_and_report_agree(command, file, tmp_path):
    table, page = tmp_path / "a.csv", tmp_path / "a.html"
    arguments = ("check", file, "--spacing-mm", 10, "--json", "--csv", table, "--report", page)
    summary = json.loads(command(*arguments).out)
    assert summary == myomix.check(myomix.read(file), spacing_mm=10).summary()
    assert summary["poor_contact"] == {"f": "flat"} and summary["channels"][5]["bpr"] is None
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [row["kind"] for row in rows] == ["channel"] * 6 + ["pair"] * 5
    assert float(rows[6]["bpr"]) == pytest.approx(summary["pairs"][0]["bpr"])
    assert not rows[2]["name"].startswith("=")
    html = page.read_text(encoding="utf-8")
    assert "<b>a" not in html and "<title>f: flat</title>" in html and html.count("<circle") == 6
    assert "already exists" in command(*arguments).err
    assert command(*arguments, "--force").code == 0


@pytest.mark.parametrize("montage", [None, Montage.plain(6), Montage.plain(6, rings=6)])
def test_a_page_is_drawn_for_any_layout_even_of_nothing(montage):
    result = myomix.check(Recording(np.zeros((1000, 6)), 1000, montage=montage))
    assert report.page(result).render().count(": flat</title>") == 6


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--port", "x"), "for a live check"),
        (("--spacing-mm", "nan"), "mm apart"),
        (("--gesture", "fist"), "Give its cues"),
        (("--against", "absent.bdf"), "absent.bdf"),
    ],
)
def test_bad_options_are_refused(command, file, options, words):
    code, out, err = command("check", file, *options)
    assert (code, out) == (2, "") and words in err


def test_live_it_asks_for_rest_and_then_a_contraction(command, tmp_path):
    puppet, kept = Puppet(dead=[3]), tmp_path / "kept.bdf"
    with virtual_device(puppet) as virtual:
        code, out, err = command("check", "--port", virtual.port, "--json", "-o", kept)
    summary = json.loads(out)
    assert code == 0 and err.index("Relax completely") < err.index("NOW tense")
    assert (summary["rest"], summary["contraction"]["basis"]) == ("cues", "cues")
    assert (summary["best"], summary["poor_contact"]) == ("ch0", {"ch3": "flat"})
    assert json.loads(command("check", kept, "--json").out) == summary


def test_a_replay_is_checked_as_it_is(command, recording):
    with VirtualDevice(recording, fast=True) as virtual:
        code, out, _ = command("check", "--port", virtual.port, "--channels", "3-5", "--json")
    summary = json.loads(out)
    assert code == 0 and summary["poor_contact"] == {"ch5": "flat"}
    assert summary["contraction"]["basis"] == "signal" and len(summary["channels"]) == 3


def test_a_simulated_upper_arm_answers_the_live_cue_though_it_has_no_fist():
    follower = Follower(Arm(2, anatomy="upper-arm", hum_uv=0))
    rest, _ = follower.read(1000)
    follower.cue("fist", 0.5, {})
    assert follower.read(2000)[0][1000:].std(axis=0).max() > 4 * rest.std(axis=0).max()
