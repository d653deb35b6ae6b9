"""The probes of the public surface, which record_release.py and test_released_surface.py share.

A probe uses myomix as its manual teaches, and notes the shape of what comes back. Add probes
freely, but keep what an existing one asks: the recorded releases answered exactly that.
"""

import ast
import csv
import io
import json
import re
import sys
from contextlib import chdir
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import typer

import myomix
from myomix.cli import app
from myomix.device import FrontEnd, VirtualDevice
from tests.stored.facts import Facts
from tests.stored.probe_inputs import FS, Wearer
from tests.support.bench import free
from tests.support.flashing import Desk

_BOARD_PLAYING = Path(__file__).parents[2] / "firmware/micropython/flash/lib/myomix/playing.py"

# The names that the manual shows from each module. None stands for the module's `__all__`.
MODULES = {
    "myomix": None,
    "myomix.analysis.contact": "assess",
    "myomix.analysis.time_frequency": "Level Map cwt dwt slowed stft",
    "myomix.cli": "main",
    "myomix.device": None,
    "myomix.device.client": "",
    "myomix.device.connection": "",
    "myomix.device.recorder": "Recorder",
    "myomix.device.stream": "",
    "myomix.formats": None,
    "myomix.formats.bdf_writer": "BdfWriter",
    "myomix.montage": "Montage",
    "myomix.onsets": "Trigger onsets",
    "myomix.playing": None,
    "myomix.recording": "Cue Recording",
    "myomix.simulation.anatomy": "Anatomy",
    "myomix.simulation.arm": "Arm routine",
    "myomix.simulation.artefacts": "Artefact add_artefacts add_drift hum knock muscle_noise "
    "resting_noise spike step troubled_rest",
    "myomix.simulation.steady": "SteadyMuscle",
}
_ONLY_MEMBERS = {"Anatomy": ("load", "with_muscle")}
_ARM_ATTRIBUTES = ("name", "channel_shift", "live", "stored", "recorders", "notes", "row")

_SINKS = "--levels levels.csv --events events.csv --midi take.mid"
_STUDY = "--jobs 1 -o study --csv table.csv --json"

# Commands that need no device. A word in braces is a file of `Inputs`.
COMMANDS = {
    "check": "check {faulty.bdf} --csv check.csv --json",
    "check a line": "check {hold.bdf} --spacing-mm 10 --csv check.csv --json",
    "convert": "convert {hold.bdf} hold.npz --json",
    "convert to CSV": "convert {pair.bdf} pair.csv --json",
    "demo": "demo --recording {gestures.bdf} -o demo --json",
    "fatigue": "fatigue {hold.bdf} --spacing-mm 10 --lever-m 0.3 --csv fatigue.csv --json",
    "fatigue in bursts": "fatigue {pair.bdf} --csv fatigue.csv --json",
    "features": "features {pair.bdf} --csv features.csv --json",
    "fit": "fit {gestures.bdf} -o arm.json --csv scores.csv --json",
    "fit muscles": "fit {thumb.bdf} --protocol {muscles.toml} --studies -o arm.json "
    "--csv scores.csv --json",
    "info": "info {short.bdf} --json",
    "onsets": f"onsets {{pair.bdf}} {_SINKS} --json",
    "protocol": "protocol thumb -o thumb.toml",
    "realign": "realign {gesture_profile.json} {turned.bdf} -o arm.json --json",
    "roc": "roc {pair.bdf} --csv roc.csv --json",
    "run": f"run {{gesture_profile.json}} {{short.bdf}} {_SINKS} --json",
    "score": "score {gesture_profile.json} {short.bdf} --csv scores.csv --json",
    "score muscles": "score {muscle_profile.json} {thumb.bdf} --studies --csv scores.csv --json",
    "sensors force": "sensors force {loads.csv} -o loads.csv --json",
    "sensors sweep": "sensors sweep {sweep.bdf} --attenuation 0.001 -o sweep.csv --json",
    "sensors sweep to play": "sensors sweep --wav sweep.wav --json",
    "simulate": "simulate --cues {cues.tsv} --channels 2 -o arm.bdf --truth truth.csv --json",
    "study fatigue": f"study fatigue {{holds}} --spacing-mm 10 {_STUDY}",
    "study features": f"study features {{people}} --features rms,mdf --compare session {_STUDY}",
    "study gestures": f"study fit {{people}} --only *day1* --method channel {_STUDY}",
    "study muscles": f"study fit {{thumbs}} --protocol {{muscles.toml}} --studies {_STUDY}",
    "study onsets": f"study onsets {{people}} {_STUDY}",
    "tones": "tones scale --cues cues.tsv --json",
    "variability": "variability {pair.bdf} --window 0.5 --match-spectrum --csv scatter.csv --json",
    "version": "--version",
    "an unknown flag": "info {short.bdf} --no-such-flag",
    "a missing file": "info missing.bdf",
    "a file that exists": "convert {short.bdf} {pair.bdf}",
    "a study with no usable file": "study onsets {unreadable} --jobs 1",
    "a missing device": "status --port ./no-such-port",
}

PROBES = {}


class Scene:
    """What a probe works with: `inputs`, a `folder` of its own, and the `facts` that it adds to."""

    def __init__(self, inputs, folder, command, facts):
        self.inputs, self.folder, self.facts, self._command = inputs, folder, facts, command
        self.messages = []

    def run(self, line, port=None, *, name=None):
        """Run a command, and note its exit code, its JSON, and the columns of each new table."""
        words = [self.inputs[w[1:-1]] if w.startswith("{") else w for w in line.split()]
        name = name or re.match(r"(sensors|study) [a-z]+|[\w-]+", line)[0]
        before = set(self.folder.rglob("*.[ct]sv"))
        code, out, err = self._command(*words, *(("--port", port) if port else ()))
        self.messages.append(f"`myomix {line}` exited with {code}. {err}")
        self.facts[f"{name}: exit"] = {"code": code}
        if "--json" in words and out:
            self.facts.value(f"{name}: json", json.loads(out))
        for path in sorted(set(self.folder.rglob("*.[ct]sv")) - before):
            with path.open(encoding="utf-8-sig", newline="") as file:
                rows = csv.reader(file, delimiter="," if path.suffix == ".csv" else "\t")
                if header := next(rows, None):
                    where = path.relative_to(self.folder).as_posix()
                    self.facts.columns(f"{name}: {where}", header)


def observe(name, inputs, folder, command, released=None):
    """Run one probe in an empty folder, with no one at the keyboard, and give its `Scene`."""
    scene = Scene(inputs, folder, command, Facts(released))
    with chdir(folder), pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stdin", io.StringIO())
        PROBES[name](scene)
    return scene


def probe(function):
    PROBES[function.__name__.replace("_", " ")] = function
    return function


@probe
def names(scene):
    for path, listed in MODULES.items():
        try:
            module = import_module(path)
        except ModuleNotFoundError:
            continue
        scene.facts[f"import {path}"] = {}
        for name in module.__all__ if listed is None else listed.split():
            if not hasattr(module, name):
                continue
            thing = getattr(module, name)
            if module is not myomix and name in myomix.__all__ and thing is getattr(myomix, name):
                scene.facts[f"{path}.{name}"] = {"same as": f"myomix.{name}"}
            elif callable(thing):
                scene.facts.name(f"{path}.{name}", thing, _ONLY_MEMBERS.get(name))


@probe
def names_on_the_board(scene):
    """The module imports the board's hardware, so only its functions are defined here."""
    module, defined = ast.parse(_BOARD_PLAYING.read_text(encoding="utf-8")), {}
    module.body = [each for each in module.body if isinstance(each, ast.FunctionDef)]
    exec(compile(module, _BOARD_PLAYING, "exec"), defined)
    for name in (each.name for each in module.body if each.name[0] != "_"):
        scene.facts.name(f"myomix.playing.{name}", defined[name])


@probe
def commands_and_flags(scene):
    scene.facts.command("myomix", typer.main.get_command(app))


@probe
def results_of_reading_and_writing(scene):
    from myomix.formats import read_aux, read_cues, read_sensors
    from myomix.formats.bdf_writer import BdfWriter

    inputs, note = scene.inputs, scene.facts.value
    recording = myomix.read(inputs["short.bdf"], channels="0-7", montage="ring-8")
    for each in recording, read_aux(inputs["hold.bdf"]), read_sensors(inputs["hold.bdf"]):
        note("Recording", each)
    note("Recording.source", recording.source, only=("read", "shape"))
    note("Recording.blocks()", list(recording.blocks()))
    note("read_cues()", read_cues(inputs["cues.tsv"]))
    note("write()", myomix.write("arm.bdf", recording))
    note("Bids()", myomix.Bids(subject="07"))
    with BdfWriter("own.bdf", fs=FS, channels=["a", "b"], unit="uV", step=0.25) as writer:
        writer.write([[12, -7], [15, -9]])
        note("BdfWriter()", writer)


@probe
def results_of_presets(scene):
    protocol = myomix.Protocol.load("thumb")
    for each in protocol, myomix.Protocol.load("endurance"):
        scene.facts.value("Protocol", each)
    scene.facts.value("Protocol.cues()", protocol.cues(seed=3))
    for each in protocol.montage, myomix.Montage.load("line-5"):
        scene.facts.value("Montage", each)


@probe
def results_of_calibrating(scene):
    inputs, note = scene.inputs, scene.facts.value
    gestures = myomix.Profile.load(inputs["gesture_profile.json"])
    muscles = myomix.Profile.load(inputs["muscle_profile.json"])
    realigned = myomix.realign(gestures, inputs.read("turned.bdf"))
    scene.run("map control {gesture_profile.json} -o mapped.json")
    for each in gestures, muscles, realigned.profile, myomix.Profile.load("mapped.json"):
        note("Profile", each)
    note("realign()", realigned)
    note("score()", myomix.score(gestures, inputs.read("short.bdf")))
    note("score()", myomix.score(muscles, inputs.read("thumb.bdf")))
    note("run()", myomix.run(gestures, inputs.read("short.bdf")))


@probe
def results_of_onsets(scene):
    from myomix.onsets import onsets

    scene.facts.value("onsets()", onsets(scene.inputs.read("pair.bdf")))


@probe
def results_of_check(scene):
    from myomix.analysis.contact import assess

    faulty = scene.inputs.read("faulty.bdf")
    scene.facts.value("check()", myomix.check(faulty))
    scene.facts.value("check()", myomix.check(scene.inputs.read("hold.bdf"), spacing_mm=10))
    scene.facts.value("assess()", assess(np.rint(10 * faulty.emg[: 2 * FS]).astype(np.int32), FS))


@probe
def results_of_fatigue(scene):
    from myomix.analysis import time_frequency
    from myomix.formats import read_aux

    hold, force = scene.inputs.read("hold.bdf"), read_aux(scene.inputs["hold.bdf"])
    scene.facts.value("fatigue()", myomix.fatigue(hold, spacing_mm=10, force=force, lever_m=0.3))
    for name in ("slowed", "stft", "cwt", "dwt"):
        found = getattr(time_frequency, name)(hold.emg[5000:9000, 0], hold.fs)
        scene.facts.value(f"time_frequency.{name}()", found)


@probe
def results_of_features(scene):
    found = myomix.features(scene.inputs.read("pair.bdf"))
    scene.facts.value("features()", found)
    scene.facts.value("features()[mdf]", found["mdf"])


@probe
def results_of_variability(scene):
    found = myomix.variability(scene.inputs.read("pair.bdf"), window_s=0.5, match_spectrum=True)
    scene.facts.value("variability()", found)


@probe
def results_of_study(scene):
    found = myomix.study(scene.inputs["people"], "onsets", compare="session", jobs=1)
    scene.facts.value("study()", found)


@probe
def results_of_the_simulator(scene):
    from myomix.simulation.arm import Arm, routine
    from myomix.simulation.artefacts import troubled_rest
    from myomix.simulation.steady import SteadyMuscle

    note, arm, movements = scene.facts.value, Arm(channels=2), {"thumb": {"FPL": 0.3}}
    cues = routine(["thumb"], hold_s=0.3, rest_s=0.1, lead_s=0.1)
    note("routine()", cues)
    note("Arm()", arm)
    note("Arm().end_plates_mm()", arm.end_plates_mm("FPL"))
    session = arm.wear(movements)
    session.cue("thumb")
    note("Arm().wear()", session, only=("cue", "drive", "read"))
    for path, result in (
        ("Arm().simulate()", arm.simulate(cues, movements)),
        ("Arm().wear().read()", session.read(200)),
        ("troubled_rest()", troubled_rest(20, every_s=2)),
    ):
        note(path, result)
        scene.facts[path]["length"] = len(result)  # Callers unpack these.
    note("SteadyMuscle()", SteadyMuscle(units=5))


@probe
def results_of_a_device(scene):
    from myomix.device.recorder import Recorder
    from myomix.playing import Feed, Player, make_arms

    note = scene.facts.value
    with VirtualDevice(scene.inputs.read("pair.bdf"), fast=True) as virtual:
        note("VirtualDevice()", virtual)
        with myomix.Device(virtual.port) as device, Recorder("take.bdf", device) as recorder:
            note("Device()", device)
            note("Recorder()", recorder)
            with device.stream(raw=True) as stream:
                note("Device().stream()", stream)
                note("next(Device().stream())", next(stream))
        with Feed(virtual.port) as feed:
            (arm,) = make_arms([feed])
            note("Feed()", feed)
            note("make_arms()[]", arm, only=_ARM_ATTRIBUTES)
            note("Player()", Player([arm]))


@probe
def results_of_a_board(scene):
    with free(FrontEnd(channels=2, aux=1)) as bench, myomix.Device(bench.port) as device:
        scene.facts.value("Device().status()", device.status())
        scene.facts.value("Device().front_end()", device.front_end())


for _name, _line in COMMANDS.items():
    PROBES[f"command: {_name}"] = lambda scene, line=_line: scene.run(line)


@probe
def commands_on_a_virtual_device(scene):
    with VirtualDevice(scene.inputs.read("short.bdf"), fast=True) as virtual:
        scene.run("pull -o arm.json", virtual.port, name="pull with no profile")
        scene.run("configure --channels 2", virtual.port, name="configure with no board")
        for line in (
            "push {gesture_profile.json}",
            "pull -o arm.json",
            "status --json",
            "record -o take.bdf --json",
            f"play {_SINKS} --json",
        ):
            scene.run(line, virtual.port)


@probe
def commands_that_guide_a_wearer(scene):
    with Wearer().device() as virtual:
        scene.run("calibrate --protocol {gestures.toml} -o arm.json --yes --json", virtual.port)
    with Wearer().device() as virtual:
        line = "calibrate --protocol {recording-only.toml} -o hold.bdf --yes --json"
        scene.run(line, virtual.port, name="calibrate with no outputs")
    with Wearer(interrupts=True).device() as virtual:
        line = "calibrate --protocol {gestures.toml} -o stopped.json --yes"
        scene.run(line, virtual.port, name="calibrate until Ctrl-C")


@probe
def commands_on_a_board(scene):
    with free(FrontEnd("ads131m08", 8, 2000, aux=1, amplifier_gain=(100,) * 8)) as bench:
        scene.run("configure --gain 2 --json", bench.port)
        resting = np.rint(np.random.default_rng(0).normal(0, 1000, (4000, 8)))
        # The auxiliary input is a flex sensor that bends briefly once in each second.
        bench.background = np.c_[resting, np.repeat([1000, 3000] * 2, [1700, 300] * 2)]
        scene.run("sensors flex --input 0 --duration 2 --json", bench.port)
        scene.run("sensors --json", bench.port)
        scene.run("status --self-test --json", bench.port)
        scene.run("sensors gain --duration 0.2 --json", bench.port)
        scene.run("sensors clear --input 0", bench.port)
        bench.background = np.zeros((50, 9))
        scene.run("status --self-test --json", bench.port, name="status with flat channels")


@probe
def commands_that_flash(scene):
    if sys.platform == "win32":
        pytest.skip("the stand-ins are shell scripts")
    with pytest.MonkeyPatch.context() as patch, Desk(scene.folder, patch) as desk:
        desk.plug_in_teensy()
        with myomix.Device(desk.board.port) as device:
            device.configure(FrontEnd(channels=3))
        scene.run("flash --json")
