"""Record a release in a folder beside this file, which has the name of its version.

    PYTHONPATH=host:. python tests/stored/record_release.py

Run it once, on the commit that is released. The folder gets the public surface, and profiles
fitted on the simulator, each with a recording and what the release played from it.
"""

import dataclasses
import io
import json
import shutil
import sys
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import numpy as np
from scipy import signal

import myomix
from myomix.cli import main
from myomix.simulation.arm import Arm, routine
from tests.stored import facts, probes
from tests.stored.probe_inputs import Inputs


def command(*arguments):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stopped:
            return stopped.code, out.getvalue(), err.getvalue()


def record_surface(folder, scratch):
    inputs = Inputs(Path(mkdtemp(dir=scratch)))
    found = {
        name: probes.observe(name, inputs, Path(mkdtemp(dir=scratch)), command).facts
        for name in probes.PROBES
    }
    facts.save(folder / "surface.json", found)


def envelope_of(recording):
    """What a sensor gives that rectifies and smooths its own signal."""
    raw = signal.sosfiltfilt(
        signal.butter(2, 20, "high", fs=recording.fs, output="sos"), recording.emg, axis=0
    )
    smooth = signal.lfilter(*signal.butter(1, 5, fs=recording.fs), np.abs(raw), axis=0)
    return myomix.Recording(smooth, recording.fs, unit="uV env", cues=recording.cues)


def fitted_profiles():
    """Each profile's name, the profile, and a short, clean recording that its fit never saw."""
    brief = {"hold_s": 1, "rest_s": 0.8, "lead_s": 1}
    arm, names = Arm(channels=8), ["fist", "open", "flex", "extend"]
    profile = myomix.fit(arm.perform(routine(names * 3)))
    yield "gestures", profile, arm.perform(routine(names[::-1], **brief), seed=1)

    arm = Arm(channels=1, hum_uv=5)
    calibration = arm.perform(routine(["fist"] * 5))
    played = arm.perform(routine(["fist"] * 3, **brief), efforts=[1, 1, 1, 0.7, 1, 1.3, 1], seed=1)
    yield "single", myomix.fit(calibration), played
    yield "envelope", myomix.fit(envelope_of(calibration)), envelope_of(played)

    montage = myomix.Montage.load("deep-8")
    changes = {"hold_s": 2, "rest_s": 1.5, "rounds": 2, "montage": montage}
    arm, protocol = Arm(montage=montage), myomix.Protocol.load("thumb-plus")
    protocol = protocol.model_copy(update=changes)
    profile = myomix.fit(arm.simulate(protocol.cues(0), protocol).recording, protocol=protocol)
    cues = routine(protocol.movement_names, **brief)
    yield "muscles", profile, arm.simulate(cues, protocol, seed=1).recording


def record_playing(folder):
    for name, profile, recording in fitted_profiles():
        profile_file, samples = folder / f"{name}.profile.json", folder / f"{name}.bdf"
        profile.save(profile_file)
        myomix.write(samples, recording)
        notes = myomix.run(myomix.Profile.load(profile_file), myomix.read(samples)).notes
        lines = ",\n".join(f"  {json.dumps(dataclasses.asdict(note))}" for note in notes)
        (folder / f"{name}.notes.json").write_bytes(f"[\n{lines}\n]\n".encode())
        sinks = "--levels", folder / f"{name}.levels.csv", "--midi", folder / f"{name}.mid"
        code, _, messages = command("run", profile_file, samples, *sinks)
        if code or len(notes) < 3:
            sys.exit(f"The {name} profile played {len(notes)} notes, which is too few. {messages}")


def record():
    target = Path(__file__).parent / myomix.__version__
    if target.exists():
        sys.exit(f"{target} exists, and a release is recorded only once. Raise the version.")
    warnings.simplefilter("ignore", myomix.MyomixWarning)
    with TemporaryDirectory() as scratch:
        folder = Path(scratch) / "release"
        folder.mkdir()
        record_playing(folder)
        record_surface(folder, scratch)
        shutil.copytree(folder, target)
    print(f"Recorded {Path(myomix.__file__).parent} in {target}.")


if __name__ == "__main__":
    record()
