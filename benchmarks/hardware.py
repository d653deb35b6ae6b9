"""The published amplifiers in our models, and real recordings through our simulated circuits."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import signal

import myomix
from benchmarks.common import data, print_table
from benchmarks.headline import Headline
from hwdesign.spice import checks, playback, response, tables
from hwdesign.spice.response import EMG_BAND, FS, Floats


def headlines() -> list[Headline]:
    _, single, array, _ = tables.of_published()
    return [
        Headline("trigger", "The amplifier", single[1], single[2], "simulated", "no fit"),
        Headline("fatigue", "The amplifier", array[1], array[2], "simulated", "no fit"),
    ]


def _recordings() -> Iterator[tuple[str, Floats, int]]:
    yield "One contraction", 1000 * myomix.read(data("onsets-tenan/S03_a1.npz")).emg[:, 0], 2048
    # It has no calibration: this puts its 12 bits on ±1.5 mV.
    curls = myomix.read(data("fatigue-biceps/cyclic_curls.npz")).emg[:30_000, 0]
    yield "30 s of curls", curls * 3000 / 4096, 1000


def _row(name: str, path: str, found: playback.Comparison) -> Sequence[str]:
    counts = f"{len(found.simulated)} of {len(found.direct)}"
    if len(found.simulated) != len(found.direct):
        return name, path, counts, "", "", ""
    shifts = (f"{1000 * found.differences(at).max():.0f}" for at in ("decided_s", "offset_s"))
    return name, path, counts, *shifts, f"{found.differences('velocity').max()}"


def _rows() -> Iterator[Sequence[str]]:
    board, _, breadboard = checks.benches().values()
    for name, microvolts, fs in _recordings():
        yield _row(name, "Board", playback.compare(board, microvolts, fs))
        yield _row(name, "Breadboard", playback.compare(breadboard, microvolts, fs))
        direct = signal.resample_poly(microvolts - microvolts.mean(), FS, fs)
        spread = 1e6 * response.noise_rms(board) * np.sqrt(FS / 2 / (EMG_BAND[1] - EMG_BAND[0]))
        noisy = direct + np.random.default_rng(0).normal(0, spread, len(direct))
        notes = playback.notes_of(direct), playback.notes_of(noisy)
        yield _row(name, "Only the board's noise added", playback.Comparison(*notes, np.nan))


def main() -> None:
    header, *rows = tables.of_published()
    print_table("Published amplifiers", header, rows)
    print_table(
        "Real recordings through the simulated circuits: the greatest change in any note",
        ("Recording", "Through", "Notes", "Start, ms", "End, ms", "Velocity"),
        _rows(),
    )
