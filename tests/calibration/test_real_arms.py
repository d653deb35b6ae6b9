"""Fits on real recordings, scored by the project's judge on runs that they never saw."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import myomix


@pytest.mark.slow
@pytest.mark.parametrize(
    "train, test, level_r, gate_r",
    [
        ("flexemg-64ch/s1_session1_train", "flexemg-64ch/s1_session2_test", 0.91, 0.97),
        ("3dc-10ch/s01_train", "3dc-10ch/s01_test", 0.82, 0.90),
    ],
)
@pytest.mark.parametrize("style, slack", [("strike", 0), ("hold", 0.01)])
def test_a_new_run_is_followed(
    shared, command, tmp_path, train, test, level_r, gate_r, style, slack
):
    """These wearers go straight from one gesture to the next, which `hold` follows 0.1 s later."""
    train, test = (shared / "data" / f"{name}.npz" for name in (train, test))
    profile, levels, events = (tmp_path / name for name in ("arm.json", "l.csv", "e.csv"))
    assert command("fit", train, "-o", profile, "--style", style).code == 0
    assert command("run", profile, test, "--levels", levels, "--events", events).code == 0
    judge = [
        sys.executable,
        shared / "tools/judge.py",
        test,
        "--levels",
        levels,
        "--events",
        events,
    ]
    judged = json.loads(subprocess.check_output(judge))
    assert judged["level_r"] > level_r - slack
    assert judged["gate_r"] > gate_r - slack

    scored = json.loads(command("score", profile, test, "--json").out)["outputs"]
    # A gesture that misfires is ambiguous, as many do in `strike`. None may be silenced.
    assert all(output["gate_r"] > 0.6 and output["verdict"] != "unresolved" for output in scored)
    assert all(
        output["played_right"] >= 0.75 for output in scored if output["verdict"] == "resolved"
    )
    assert np.mean([output["r"] for output in scored]) == pytest.approx(judged["level_r"], abs=0.03)


@pytest.mark.slow
def test_shuffled_cues_are_unresolved(shared):
    recording = myomix.read(shared / "data/flexemg-64ch/s1_session1_train.npz")
    names = np.random.default_rng(0).permutation([cue.name for cue in recording.cues]).tolist()
    cues = [replace(cue, name=name) for cue, name in zip(recording.cues, names, strict=True)]
    assert {output.verdict for output in myomix.fit(recording.with_cues(cues)).outputs} == {
        "unresolved"
    }
