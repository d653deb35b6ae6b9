"""The core's Cortex-M7 assembly against its portable twin, under emulation."""

import os
import shutil
import subprocess

import numpy as np
import pytest

from benchmarks.common import ROOT
from benchmarks.cortex_m7 import COMPILER, CortexM7, firmware_arguments
from myomix.core.compiler import compile_profile
from myomix.core.counts import to_counts
from myomix.core.pipeline import Pipeline
from myomix.core.report import EVENT, ROW

QEMU = "qemu-system-arm"
VECTORS = """void _start(void);
__attribute__((section(".vectors"))) void *vectors[] = {(void *)0x400000, _start};"""


@pytest.fixture(autouse=True)
def _tools():
    for program in (COMPILER, QEMU):
        if not shutil.which(program):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")


@pytest.mark.slow
def test_extreme_settings_and_counts_give_the_same_bits(tmp_path):
    def run(command, *arguments):
        words = [*command.split(), *arguments]
        return subprocess.check_output(words, cwd=tmp_path, stdin=subprocess.DEVNULL, timeout=300)

    stress = [*firmware_arguments("firmware/core"), ROOT / "tests/c/test_pipeline.c"]
    (tmp_path / "vectors.c").write_text(VECTORS)
    run("cc -O2 -o host", *stress)
    run(
        f"{COMPILER} -O2 -mcpu=cortex-m7 -mthumb --specs=rdimon.specs "
        "-Wl,--section-start=.vectors=0 -o board.elf vectors.c",
        *stress,
    )
    on_board = run(f"{QEMU} -M mps2-an500 -display none -nic none -semihosting -kernel board.elf")
    assert on_board.startswith(b"digest")
    assert on_board == run("./host")


@pytest.mark.slow
def test_a_fitted_profile_gives_the_same_notes_and_levels(arm_profile, arm_performance):
    board = CortexM7(firmware_arguments("firmware/core", "host/myomix/core"))
    counts = to_counts(arm_performance.emg[1400:3800], arm_profile.scale)
    expected = Pipeline(arm_profile).feed(counts)
    words, config = compile_profile(arm_profile), board.put(256)
    plan = board.put(words.tobytes())
    assert board.call("mx_config_open", config, plan, len(words))
    memory = board.put(board.call("mx_pipeline_bytes", config))
    pipeline = board.call("mx_pipeline_start", memory, config, 0, 0)
    events, rows = board.put(100 * EVENT.itemsize), board.put(600 * ROW.itemsize)
    batch = board.put(np.uint32([events, rows, 0, 0, 0, 0, 0]).tobytes())

    with board.counting() as ran:
        board.call("mx_batch_feed", pipeline, plan, board.put(counts.tobytes()), 10, batch)
    rest = board.put(counts[10:].tobytes())
    board.call("mx_batch_feed", pipeline, plan, rest, len(counts) - 10, batch)

    assert {"mx_m7_block_dc", "mx_m7_dot", "mx_m7_scale", "mx_m7_biquad"} <= ran.keys()
    assert len(expected.events) >= 2
    assert board.read(events, expected.events.nbytes) == expected.events.tobytes()
    assert board.read(rows, expected.rows.nbytes) == expected.rows.tobytes()
