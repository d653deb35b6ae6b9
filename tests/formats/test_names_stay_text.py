"""From a cue table, through a fit, to every place where an output's name is written."""

import csv
import json
import socket
from contextlib import suppress
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import myomix
from tests.support.playing import FS, bursts, device_with

NAMES = ["=1+1", "<script>", "../x"]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def cells(path):
    with Path(path).open(newline="", encoding="utf-8-sig") as file:
        rows = csv.reader(file, delimiter="\t" if str(path).endswith(".tsv") else ",")
        return {cell for row in rows for cell in row}


def addresses_played(command, profile, counts):
    packets = pytest.importorskip("pythonosc.osc_packet")
    heard = set()
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        target = f"127.0.0.1:{listener.getsockname()[1]}"
        with device_with(profile, counts, fast=True) as port:
            assert command("play", "--port", port, "--osc", target).code == 0
        listener.setblocking(False)
        with suppress(BlockingIOError):
            while packet := packets.OscPacket(listener.recv(65536)):
                heard |= {each.message.address for each in packet.messages}
    return heard


@pytest.mark.slow
def test_awkward_names_stay_text(command, tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    spans = [(index % 3, 1 + 2 * index, 2 + 2 * index) for index in range(9)]
    counts = bursts(spans, 19)
    np.savez("arm.npz", emg=counts, fs=FS, channels=NAMES)
    rows = "".join(f"{start - 1},1,rest\n{start},1,{NAMES[at]}\n" for at, start, _ in spans)
    Path("cues.csv").write_text("onset,duration,trial_type\n" + rows)
    cued = "arm.npz", "--cues", "cues.csv"
    for arguments in (
        ("fit", *cued, "-o", "p.json", "--report", "fit.html", "--method", "channel"),
        ("run", "p.json", "arm.npz", "--levels", "l.csv", "--events", "e.csv", "--midi", "a.mid"),
        ("onsets", "arm.npz", "--events", "o.csv"),
        ("convert", *cued, "c.csv"),
        ("convert", *cued, "set/"),
    ):
        assert command(*arguments).code == 0, arguments
    profile = myomix.Profile.load("p.json")
    assert set(profile.names) == set(NAMES)

    page = Page(Path("fit.html").read_text(encoding="utf-8"))
    assert "script" not in page.tags and all(name in page.text for name in NAMES)

    tables = "l.csv", "e.csv", "o.csv", "c.csv", *Path("set").rglob("*.tsv")
    for table in tables:
        assert {"'=1+1", *NAMES[1:]} <= cells(table), table
        assert not any(cell.startswith("=") for cell in cells(table))
    for converted in ("c.csv", "set"):
        recording = myomix.read(converted)
        assert list(recording.channels) == NAMES
        assert {cue.name for cue in recording.cues} == {"rest", *NAMES}

    levels = {each for each in addresses_played(command, profile, counts) if each.endswith("level")}
    assert levels == {f"/myomix/arm1/{x}/level" for x in ("%3D1%2B1", "%3Cscript%3E", "..%2Fx")}

    for option in ("--task", "--subject", "--session"):
        assert command("convert", "arm.npz", "other/", option, "../x").code == 2
    assert [path.name for path in tmp_path.iterdir()] == ["work"]
    assert not [path for path in tmp_path.rglob("*") if path.stem == "x" or {*path.name} & {*"=<"}]
    assert json.loads(command("info", *cued, "--json").out)["channels"] == NAMES
