"""Playing epochs through the core with a profile that was not fitted on them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from myomix._base.arrays import Array, Indices
from myomix.calibration.fit_data import FitData
from myomix.calibration.gestures.hearing import HeardNote, earshots
from myomix.calibration.timeline import Epoch, delayed
from myomix.core.pipeline import Pipeline
from myomix.core.report import LEVEL_ONE, ROW
from myomix.profile import Profile


@dataclass(frozen=True, eq=False)
class Trial:
    """A trial is what came out in one epoch, and the baselines' power, as (n_rows, n_outputs)."""

    epoch: Epoch
    level: Array
    gate: Array
    channel_power: Array
    effort_power: Array
    rows: Indices  # of the fit data
    notes: tuple[HeardNote, ...]  # of a movement, with those of its way in and its return

    def of(self, outputs: list[int]) -> "Trial":
        """Keep only these outputs' columns."""
        level, gate, power = (x[:, outputs] for x in (self.level, self.gate, self.channel_power))
        return replace(self, level=level, gate=gate, channel_power=power)


def play_epochs(
    data: FitData, profile: Profile, epochs: Sequence[Epoch], delay: int, channels: Indices
) -> list[Trial]:
    """Play the epochs `delay` rows late. `channels` has each output's baseline channel."""
    spans, heard = delayed(data, epochs, delay), earshots(data, epochs, delay)
    wanted = np.zeros(len(data.usable), bool)
    for start, stop in [*spans, *((each.start, each.stop) for each in heard.values())]:
        wanted[start:stop] = True
    played = np.zeros(len(wanted), ROW)
    for start, stop in data.stretches(wanted):
        pipeline, blocks = Pipeline(profile), data.count_blocks(start, stop)
        played[start:stop] = np.concatenate([pipeline.feed(block).rows for block in blocks])

    outputs = np.arange(len(profile.outputs), dtype=np.uint64)
    held = (played["held"][:, None] >> outputs & 1).astype(bool)
    trials = []
    for epoch, (start, stop) in zip(epochs, spans, strict=True):
        rows = start + np.flatnonzero(data.usable[start:stop])
        level = played["level"][rows, : len(outputs)] / LEVEL_ONE
        effort = np.exp2(data.activity[rows, None])
        power = data.power[np.ix_(rows, channels)]
        notes = heard[epoch].notes(held, profile.names) if epoch in heard else ()
        trials.append(Trial(epoch, level, held[rows] * 1.0, power, effort, rows, notes))
    return [trial for trial in trials if len(trial.level)]
