"""A study of the thumb study's size, beside scikit-learn's FastICA over the same runs."""

import resource
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

from joblib import Parallel, cpu_count, delayed
from scipy import signal
from threadpoolctl import threadpool_limits

import myomix
from benchmarks.baselines import fast_ica_of
from benchmarks.common import print_table
from myomix.simulation.saving import write_run

PEOPLE, RUNS = 15, 10
_FIRST_SEED = 3000


def _simulate(folder: Path, person: int) -> None:
    for run in range(RUNS):
        write_run(folder / f"p{person}_run{run}.bdf", "thumb", run=run, seed=_FIRST_SEED + person)


def _peer_seconds(path: Path) -> float:
    """Time FastICA alone, without reading and filtering."""
    recording = myomix.read(path)
    band = signal.butter(4, (20, 450), "bandpass", fs=recording.fs, output="sos")
    emg = signal.sosfiltfilt(band, recording.emg, axis=0)
    with threadpool_limits(1):
        start = time.process_time()
        fast_ica_of(emg)
        return time.process_time() - start


def _timed(job: Callable[[], object]) -> tuple[float, float]:
    """Give a job's seconds on the clock, and of the processor in the processes that it started."""

    def used() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    clock, processor = time.perf_counter(), used()
    job()
    return time.perf_counter() - clock, used() - processor


def main() -> None:
    with TemporaryDirectory() as name:
        (folder := Path(name, "runs")).mkdir()
        Parallel(-1)(delayed(_simulate)(folder, person) for person in range(PEOPLE))
        command = [sys.executable, "-m", "myomix", "study", "fit", str(folder)]
        command += ["--protocol", "thumb", "--fit-runs", "2", "-o", f"{name}/out"]
        ours, again = (_timed(lambda: subprocess.run(command, check=True)) for _ in range(2))
        start = time.perf_counter()
        processor = sum(Parallel(-1)(map(delayed(_peer_seconds), sorted(folder.iterdir()))))
        peer = time.perf_counter() - start, processor
    print_table(
        f"{PEOPLE * RUNS} simulated runs of 40 channels and 65 s, on {cpu_count()} cores",
        ["", "clock, s", "processor, s", "share of FastICA's processor time"],
        [
            ["scikit-learn's FastICA of each run", *peer, 1],
            ["`myomix study fit`", *ours, ours[1] / peer[1]],
            ["the same again", *again, again[1] / peer[1]],
        ],
    )
