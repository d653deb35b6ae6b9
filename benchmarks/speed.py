"""Fit and run times, as ratios to a peer in the same run, and memory against length."""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import myomix
from benchmarks import baselines
from benchmarks.common import data, print_table
from benchmarks.float_chain import run_in_floats
from benchmarks.judging import FLEXEMG, fitted
from myomix.core.counts import count_blocks
from myomix.formats.bdf_writer import BdfWriter
from myomix.running import reports


def _times(job: Callable[[], object], repeats: int) -> tuple[float, float]:
    """The least seconds on the clock, and the least of all cores together."""
    times = []
    for _ in range(repeats):
        start, used = time.perf_counter(), time.process_time()
        job()
        times.append((time.perf_counter() - start, time.process_time() - used))
    clock, processor = map(min, zip(*times, strict=True))
    return clock, processor


def _print_fit(path: Path) -> None:
    recording, filtered = myomix.read(path), baselines.load(path)
    peer = _times(partial(baselines.fast_ica_of, filtered.emg), 1)
    ours = {
        "myomix `auto`": _times(partial(myomix.fit, recording, method="auto"), 3),
        "myomix `ica`": _times(partial(myomix.fit, recording, method="ica"), 2),
    }
    print_table(
        f"Fit of {path.name}; myomix with filtering and cross-validation, the peer without",
        ["Method", "seconds", "times as fast", "processor seconds", "times as few"],
        [
            [title, clock, peer[0] / clock, processor, peer[1] / processor]
            for title, (clock, processor) in {"scikit-learn FastICA": peer, **ours}.items()
        ],
    )


def _print_run(profile: myomix.Profile, recording: myomix.Recording) -> None:
    ours, peer = (
        _times(partial(run, profile, recording), 5)[0] for run in (myomix.run, run_in_floats)
    )
    levels = [run(profile, recording).levels.ravel() for run in (myomix.run, run_in_floats)]
    print_table(
        f"Run of {recording.duration_s:.0f} s of 64 channels",
        ["myomix, s", "NumPy and SciPy, s", "times as fast", "r between their levels"],
        [[ours, peer, peer / ours, f"{np.corrcoef(levels[0], levels[1])[0, 1]:.4f}"]],
    )


def _print_memory(profile: myomix.Profile, recording: myomix.Recording) -> None:
    rows = []
    for repeats in (1, 16):
        with TemporaryDirectory() as folder:
            path = Path(folder, "long.bdf")
            writer = BdfWriter(
                path,
                fs=profile.fs,
                channels=profile.channels,
                unit=profile.unit,
                step=profile.scale,
            )
            for _ in range(repeats):
                for block in count_blocks(recording, profile.scale):
                    writer.write(block)
            writer.close()
            tracemalloc.start()
            for _ in reports(profile, myomix.read(path)):
                pass
            rows.append([repeats * recording.duration_s, tracemalloc.get_traced_memory()[1] / 1e6])
            tracemalloc.stop()
    print_table("Memory of a run on BDF", ["length, s", "peak allocation, MB"], rows)


def main() -> None:
    for subject in FLEXEMG:
        _print_fit(data(f"{subject}_train.npz"))
    test = myomix.read(data(f"{FLEXEMG[0]}_test.npz"))
    _print_run(fitted(FLEXEMG[0], style="strike"), test)
    _print_memory(fitted(FLEXEMG[0]), test)
