"""Every name, argument, flag, exit code, column and key of a release is in every later one.

Never change or regenerate a release's surface.json. Whatever is added passes, provided that new
columns come last and that new arguments are optional.
"""

import json

import pytest

from tests.stored.facts import losses, releases
from tests.stored.probe_inputs import Inputs
from tests.stored.probes import observe

pytestmark = pytest.mark.filterwarnings("ignore::myomix.MyomixWarning")

SLOW = {
    "command: demo",
    "command: fit muscles",
    "command: score muscles",
    "command: study muscles",
    "command: variability",
    "commands on a board",
    "commands that flash",
    "commands that guide a wearer",
    "results of a board",
    "results of calibrating",
    "results of study",
    "results of variability",
}
# Under their released default of None, these gave other numbers than their commands, which use the
# force and sensors of the file. An explicit None still means none.
CORRECTED = {
    f"myomix.{argument}: default was None, and is 'auto'"
    for argument in ("fatigue(force=)", "fit(aux=)", "score(aux=)")
}
# What is newly made has the newest version of its format.
CORRECTED.add("myomix.Profile(version=): default was 1, and is 2")
RECORDED = [
    pytest.param(name, facts, id=f"{folder.name} {name}", marks=[pytest.mark.slow] * (name in SLOW))
    for folder in releases()
    for name, facts in json.loads((folder / "surface.json").read_bytes()).items()
]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    return Inputs(tmp_path_factory.mktemp("inputs"))


def test_the_first_release_is_recorded():
    assert "0.1.0 names" in [each.id for each in RECORDED]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "released"), RECORDED)
def test_nothing_is_lost(name, released, inputs, tmp_path, command):
    scene = observe(name, inputs, tmp_path, command, released)
    lost = [loss for loss in losses(released, scene.facts) if loss not in CORRECTED]
    assert not lost, "\n".join([*lost, "", *scene.messages])
