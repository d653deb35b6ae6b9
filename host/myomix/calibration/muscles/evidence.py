"""What profiles gave, through the core, on epochs that they were not fitted on."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from myomix._base.arrays import AnyArray, Array, Counts, Indices
from myomix.calibration.muscles import mixtures
from myomix.calibration.muscles.epochs import MuscleEpochs
from myomix.calibration.muscles.mixtures import Mixtures
from myomix.calibration.muscles.unmixing import calm
from myomix.calibration.timeline import Epoch
from myomix.core.pipeline import Pipeline
from myomix.core.report import LEVEL_ONE
from myomix.profile import Profile

_WINDOW_STEP_S = 0.1


class Evidence:
    """Held-out play, as (n_rows, n_muscles). Each fold adds its epochs, and no two share a row.

    Attributes:
        played: the rows that have been added.
        purities: for each fold, each muscle's highest share of the power of a stream of its output.
        mixed: for each fold, the outputs' levels and the muscles' in new combinations.
    """

    def __init__(self, epochs: MuscleEpochs) -> None:
        self.epochs = epochs
        shape = len(epochs.data.usable), len(epochs.table)
        self.played = np.zeros(shape[0], bool)
        self.level, self.gate, self.channel_power = np.zeros((3, *shape))
        self.purities: list[Array] = []
        self.mixed: list[tuple[Array, Array]] = []

    def add(
        self, profile: Profile, outputs: Sequence[int], held_out: Sequence[Epoch], channels: Indices
    ) -> None:
        """Play epochs. `outputs` has each muscle's output or -1, `channels` its best channel."""
        data = self.epochs.data
        wanted = self.epochs.rows_of(held_out)
        has_output, columns = np.array(outputs) >= 0, np.abs(outputs).astype(np.uint64)
        weights = np.array([profile.outputs[index].weights for index in outputs])
        weights *= has_output[:, None]
        power = np.zeros((len(wanted), weights.shape[1]))
        for start, stop in data.stretches(wanted):
            rows, power[start:stop] = _play(profile, data.count_blocks(start, stop))
            kept = wanted[start:stop]
            rows = rows[kept]
            at = start + np.flatnonzero(kept)
            self.level[at] = rows["level"][:, columns] / LEVEL_ONE * has_output
            self.gate[at] = (rows["held"][:, None] >> columns & 1) * has_output
        self.channel_power[wanted] = data.power[np.ix_(wanted, channels)]
        self.played |= wanted
        length = data.clock.rows(profile.windows.level_ms)
        power = uniform_filter1d(power, length, axis=0, origin=(length - 1) // 2)
        self._take_apart(power, profile, weights, held_out)

    def _take_apart(
        self, power: Array, profile: Profile, weights: Array, held_out: Sequence[Epoch]
    ) -> None:
        """Find what each muscle puts into each stream on these epochs, and mix that anew."""
        data, table = self.epochs.data, self.epochs.table
        step = data.rows(_WINDOW_STEP_S)
        *moving, resting = (calm(data, own)[::step] for own in self.epochs.steady_rows(held_out))
        drives = np.flatnonzero(table.any(axis=0))
        moving, table = [moving[each] for each in drives], table[:, drives]
        if not any(map(len, moving)):
            return
        rest = np.median(power[resting], axis=0) if len(resting) else np.square(profile.rest)
        levels = np.repeat(table.T, [len(rows) for rows in moving], axis=0)
        made = Mixtures(power[np.concatenate(moving)] - rest, levels.clip(mixtures.BRACING))
        gains = mixtures.muscle_gains(made)
        driven = levels.any(axis=0)
        shares = gains / (gains.sum(axis=0) + rest + 1e-12)
        self.purities.append(np.where(driven, (shares * (weights > 0)).max(axis=1), np.nan))
        mixed = mixtures.of_muscles(
            gains, rest, np.random.default_rng(0), [profile.windows.level_ms]
        )
        shown = np.maximum(mixed.amplitudes @ weights.T, 0)
        self.mixed.append((shown * driven, mixed.levels * driven))


def _play(profile: Profile, blocks: Iterable[Counts]) -> tuple[AnyArray, Array]:
    """Give the core's rows, and each stream's mean power in them."""
    pipeline, rows, powers = Pipeline(profile), [], []
    for report, ticks in map(pipeline.feed_with_powers, blocks):
        rows.append(report.rows)
        powers.append(ticks.reshape(len(report.rows), -1, ticks.shape[1]).mean(axis=1))
    return np.concatenate(rows), np.concatenate(powers)
