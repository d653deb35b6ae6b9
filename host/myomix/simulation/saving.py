"""Writing a simulated run and its truth block by block, so that its length costs no memory."""

import csv
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from myomix._base.arrays import Array
from myomix._base.files import replacing
from myomix.formats.bdf_writer import FULL_SCALE, BdfWriter
from myomix.protocol import Sensor
from myomix.recording import Cue
from myomix.simulation.arm import Arm, Block
from myomix.simulation.instruments import VOLTS_PER_NEWTON
from myomix.simulation.truth import Truth

_STEP_UV, _STEP_V = 0.025, 1e-6
_ROWS_PER_S = 100


class _EnvelopeTable:
    """In the form of a levels table. Blocks but the last must outlast the envelope's window."""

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


def save(
    arm: Arm,
    blocks: Iterable[Block],
    cues: Sequence[Cue],
    sensors: Sequence[Sensor],
    *,
    recording: Path,
    envelopes: Path | None = None,
    signals: Path | None = None,
    overwrite: bool = False,
) -> None:
    """No file appears unless the run is complete. Raises InputError."""
    with ExitStack() as renames, ExitStack() as files:

        def temporary(path: Path) -> Path:
            return renames.enter_context(replacing(path, overwrite=overwrite))

        def bdf(path: Path, names: Sequence[str], aux: int) -> BdfWriter:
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
            for cue in cues:
                writer.annotate(cue)
            return writer

        emg = bdf(recording, [f"ch{index}" for index in range(arm.channels)], len(sensors))
        volts = [VOLTS_PER_NEWTON if sensor.kind == "force" else 1 for sensor in sensors]
        sources = bdf(signals, list(arm.limb.muscles), 0) if signals else None
        table = None
        if envelopes:
            file = files.enter_context(temporary(envelopes).open("w", encoding="utf-8", newline=""))
            table = _EnvelopeTable(file, [*arm.limb.muscles, *arm.limb.groups], arm.fs)
        for block in blocks:
            emg.write(_counts(np.hstack([block.emg / _STEP_UV, block.aux * volts / _STEP_V])))
            if sources:
                sources.write(_counts(block.truth.signals / _STEP_UV))
            if table:
                table.write(block.truth)


def _counts(steps: Array) -> NDArray[np.int32]:
    """Clipped, as a converter would."""
    return np.asarray(np.rint(steps).clip(-FULL_SCALE, FULL_SCALE), np.int32)
