"""Features beside LibEMG's: the values, and the speed on 64 channels."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import myomix
from benchmarks.common import ROOT, data, print_table
from myomix import Recording
from myomix._base.arrays import Array
from myomix.analysis.features.feature_set import FeatureSet
from myomix.dsp.filtering import filtered

Peer = Callable[[Array, int, int, Sequence[str]], tuple[dict[str, Array], dict[str, float]]]

PEER_PYTHON = Path(os.environ.get("LIBEMG_PYTHON", ROOT / "build" / "libemg" / "bin" / "python"))
SHARED_FEATURES = ("rms", "mav", "wl", "zc", "ssc", "wamp", "ar", "mnf", "mdf")
FS, WAMP_THRESHOLD = 1000.0, 10.0
_SHAPES = ((200, 50), (200, 100), (256, 256))
_ROUNDS = 3


@contextmanager
def libemg() -> Iterator[Peer]:
    """Gives LibEMG's values and processor seconds for samples x channels, window and step."""
    script = Path(__file__).with_name("libemg_peer.py")
    with (
        TemporaryDirectory() as folder,
        subprocess.Popen(
            [PEER_PYTHON, "-I", "-W", "ignore", script],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        ) as child,
    ):

        def ask(
            emg: Array, length: int, step: int, names: Sequence[str]
        ) -> tuple[dict[str, Array], dict[str, float]]:
            assert child.stdin and child.stdout
            request: dict[str, Any] = {"emg": f"{folder}/emg.npy", "found": f"{folder}/found.npz"}
            np.save(request["emg"], emg)
            request |= {"length": length, "step": step, "features": [n.upper() for n in names]}
            request["settings"] = {"WAMP_threshold": WAMP_THRESHOLD}
            print(json.dumps(request), file=child.stdin, flush=True)
            seconds = json.loads(child.stdout.readline())
            with np.load(request["found"]) as found:
                values = {name.lower(): found[name] for name in found}
            return values, {name.lower(): spent for name, spent in seconds.items()}

        yield ask


def ours(emg: Array, length: int, step: int, names: Sequence[str]) -> Any:
    """With the settings that come nearest to LibEMG's."""
    return myomix.features(
        Recording(emg, FS),
        names,
        window_s=length / FS,
        step_s=step / FS,
        raw=True,
        band_hz=(0, FS / 2 - 1e-3),
        wamp_threshold=WAMP_THRESHOLD,
    )


def differences(peer: Peer, emg: Array, length: int = 256) -> dict[str, float]:
    """The largest difference in each feature, over end-to-end windows less their means."""
    windows = emg[: len(emg) // length * length].reshape(-1, length, emg.shape[1])
    emg = (windows - windows.mean(axis=1, keepdims=True)).reshape(-1, emg.shape[1])
    theirs, _ = peer(emg, length, length, SHARED_FEATURES)
    found = ours(emg, length, length, SHARED_FEATURES)
    coefficients = np.stack([found[f"ar{lag}"] for lag in range(1, 5)], axis=2)
    values = {name: found[name] for name in SHARED_FEATURES if name != "ar"}
    values["ar"] = coefficients.reshape(len(coefficients), -1)
    return {name: float(np.abs(values[name] - theirs[name]).max()) for name in SHARED_FEATURES}


def _seconds(work: Callable[..., object], *arguments: Any, **options: Any) -> float:
    began = time.process_time()
    work(*arguments, **options)
    return time.process_time() - began


def _race(peer: Peer, emg: Array, length: int, step: int) -> dict[str, tuple[float, float]]:
    """LibEMG's least time and ours, taking turns. Single features start from ready arrays."""
    by_channel, rounds = np.ascontiguousarray(emg.T), []
    for _ in range(_ROUNDS):
        _, theirs = peer(emg, length, step, SHARED_FEATURES)
        times = {}
        for name in SHARED_FEATURES:
            alone = FeatureSet((name,), FS, "", (0, FS / 2), (), True, "none", 0, WAMP_THRESHOLD, 4)
            times[name] = theirs[name], _seconds(alone.measure, by_channel, length, step)
        times["all nine"] = sum(theirs.values()), _seconds(ours, emg, length, step, SHARED_FEATURES)
        rounds.append(times)
    return {name: tuple(np.min([each[name] for each in rounds], axis=0)) for name in rounds[0]}


def main() -> None:
    if not PEER_PYTHON.exists():
        sys.exit("This benchmark needs LibEMG. Run `make build/libemg`, or set LIBEMG_PYTHON.")
    recording = myomix.read(data("flexemg-64ch/s1_session1_train.npz"))
    emg = np.ascontiguousarray(filtered(recording).source.read(0, 60_000))
    with threadpool_limits(1), libemg() as peer:
        apart = differences(peer, emg)
        races = [_race(peer, emg, *shape) for shape in _SHAPES]
    print_table("Largest difference from LibEMG", list(apart), [list(apart.values())])
    print_table(
        "Times as fast as LibEMG (its milliseconds / ours): 60 s of 64 channels at 1 kHz",
        ["Feature", *(f"{length} ms every {step}" for length, step in _SHAPES)],
        [
            [name]
            + [
                f"{theirs / mine:.1f} ({1e3 * theirs:.0f} / {1e3 * mine:.1f})"
                for theirs, mine in (race[name] for race in races)
            ]
            for name in races[0]
        ],
    )
