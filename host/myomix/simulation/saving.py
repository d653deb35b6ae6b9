"""Simulating a run into files block by block, so that its length costs no memory."""

import csv
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from myomix._base.arrays import Array
from myomix._base.files import StrPath, replacing
from myomix.formats import read_cues
from myomix.formats.bdf_writer import FULL_SCALE, BdfWriter
from myomix.protocol import Protocol
from myomix.simulation.arm import BLOCK_S, Arm, Block
from myomix.simulation.instruments import VOLTS_PER_NEWTON
from myomix.simulation.truth import Truth

_STEP_UV, _STEP_V = 0.025, 1e-6
_ROWS_PER_S = 100


class _EnvelopeTable:
    """Writes true envelopes as a levels table. Each block but the last must outlast a window."""

    def __init__(self, file: TextIO, names: Sequence[str], fs: float) -> None:
        self._file, self._names, self._fs = file, names, fs
        self._every = max(1, int(fs // _ROWS_PER_S))
        self._before: list[Truth] = []
        self._sample = 0
        csv.writer(file, lineterminator="\n").writerow(["time_s", *names])

    def write(self, truth: Truth) -> None:
        count = len(truth.signals)
        envelopes = Truth.joined([*self._before, truth]).envelopes(self._names)[-count:]
        rows = np.arange(-self._sample % self._every, count, self._every)
        table = np.column_stack([(self._sample + rows) / self._fs, envelopes[rows]])
        np.savetxt(self._file, table, ["%.6f", *["%.4g"] * len(self._names)], ",")
        self._before, self._sample = [truth], self._sample + count


def write_run(
    recording: StrPath,
    protocol: Protocol | StrPath | None = None,
    *,
    cues: StrPath | None = None,
    run: int = 0,
    check: bool = False,
    effort: float = 1,
    envelopes: StrPath | None = None,
    signals: StrPath | None = None,
    overwrite: bool = False,
    track: Callable[[Iterable[Block], float], Iterable[Block]] = lambda blocks, _: blocks,
    **settings: Any,
) -> dict[str, Any]:
    """Simulate a protocol's run or a cue table into a BDF file, and say what the file holds.

    `settings` are those of `Arm`, which wears the protocol's montage if that fits them. `track`
    may wrap the blocks, given their number. No file appears unless the run is complete.
    """
    asked = Protocol.load(protocol or "quick")
    planned = read_cues(cues) if cues else asked.cues(run, check=check)
    settings = {name: value for name, value in settings.items() if value is not None}
    if asked.montage and settings.get("channels") in (None, asked.montage.channels):
        settings.setdefault("montage", asked.montage)
    arm = Arm(**settings)
    # The check run needs noise of its own too, or it would not be held out.
    session = arm.wear(None if cues and not protocol else asked, seed=2 * run + check)
    blocks, sensors = session.follow(planned, [effort] * len(planned)), session.sensors
    with ExitStack() as renames, ExitStack() as files:

        def temporary(path: StrPath) -> Path:
            return renames.enter_context(replacing(path, overwrite=overwrite))

        def bdf(path: StrPath, names: Sequence[str], aux: int) -> BdfWriter:
            writer = BdfWriter(
                temporary(path),
                fs=arm.fs,
                channels=names,
                unit="uV",
                step=_STEP_UV,
                aux_volts=[_STEP_V] * aux,
                overwrite=True,
            )
            files.enter_context(writer)
            for cue in planned:
                writer.annotate(cue)
            return writer

        emg = bdf(recording, [f"ch{index}" for index in range(arm.channels)], len(sensors))
        volts = [VOLTS_PER_NEWTON if sensor.kind == "force" else 1 for sensor in sensors]
        sources = bdf(signals, list(arm.limb.muscles), 0) if signals else None
        table = None
        if envelopes:
            file = files.enter_context(temporary(envelopes).open("w", encoding="utf-8", newline=""))
            table = _EnvelopeTable(file, [*arm.limb.muscles, *arm.limb.groups], arm.fs)
        for block in track(blocks, max(cue.end_s for cue in planned) / BLOCK_S):
            emg.write(_counts(np.hstack([block.emg / _STEP_UV, block.aux * volts / _STEP_V])))
            if sources:
                sources.write(_counts(block.truth.signals / _STEP_UV))
            if table:
                table.write(block.truth)
    facts = {"file": str(recording), "fs": arm.fs, "samples": session.sample, "cues": len(planned)}
    names = [sensor.name for sensor in sensors]
    return facts | {"channels": arm.channels, "sensors": names, "muscles": list(arm.limb.muscles)}


def _counts(steps: Array) -> NDArray[np.int32]:
    """Round to whole steps and clip them, as a converter would."""
    return np.asarray(np.rint(steps).clip(-FULL_SCALE, FULL_SCALE), np.int32)
