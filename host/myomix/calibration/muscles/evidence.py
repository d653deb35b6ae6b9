"""What profiles gave, through the core, on epochs that they were not fitted on."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

from myomix._base.arrays import Array, Indices
from myomix.calibration.muscles import mixtures
from myomix.calibration.muscles.epochs import MuscleEpochs
from myomix.calibration.muscles.mixtures import Mixtures
from myomix.calibration.muscles.unmixing import calm
from myomix.calibration.timeline import Epoch
from myomix.core.pipeline import Pipeline
from myomix.core.report import LEVEL_ONE
from myomix.profile import Profile

_LEAD_S = 0.7  # for the detector to settle and to find a note that is already held
_WINDOW_STEP_S = 0.1


class Evidence:
    """The arrays are rows x muscles. Each fold adds its own epochs, and no two share a row.

    Attributes:
        played: the rows that have been added.
        purities: for each fold, each muscle's highest share of the power of a stream of its output.
        mixed: for each fold, the outputs' levels and the muscles' in new combinations.
    """

    def __init__(self, performance: MuscleEpochs) -> None:
        self.performance = performance
        shape = len(performance.data.usable), len(performance.table)
        self.played = np.zeros(shape[0], bool)
        self.level, self.gate, self.channel_power = np.zeros((3, *shape))
        self.purities: list[Array] = []
        self.mixed: list[tuple[Array, Array]] = []

    def add(
        self, profile: Profile, outputs: Sequence[int], epochs: Sequence[Epoch], channels: Indices
    ) -> None:
        """`outputs` and `channels` have each muscle's output and its best channel, or -1."""
        data = self.performance.data
        wanted = self.performance.rows_of(epochs)
        has_output, columns = np.array(outputs) >= 0, np.abs(outputs).astype(np.uint64)
        weights = np.array([profile.outputs[index].weights for index in outputs])
        weights *= has_output[:, None]
        power = np.zeros((len(wanted), weights.shape[1]))
        for start, stop in data.stretches(wanted, _LEAD_S):
            counts, kept = data.counts_of(start, stop), wanted[start:stop]
            report, ticks = Pipeline(profile).feed_with_powers(counts)
            rows = report.rows[kept]
            at = start + np.flatnonzero(kept)
            self.level[at] = rows["level"][:, columns] / LEVEL_ONE * has_output
            self.gate[at] = (rows["held"][:, None] >> columns & 1) * has_output
            power[start:stop] = ticks.reshape(stop - start, -1, power.shape[1]).mean(axis=1)
        self.channel_power[wanted] = data.power[np.ix_(wanted, channels)]
        self.played |= wanted
        length = data.clock.rows(profile.windows.level_ms)
        power = uniform_filter1d(power, length, axis=0, origin=(length - 1) // 2)
        self._take_apart(power, profile, weights, epochs)

    def _take_apart(
        self, power: Array, profile: Profile, weights: Array, epochs: Sequence[Epoch]
    ) -> None:
        """Finds what each muscle puts into each stream on these epochs, and mixes that anew."""
        data, table = self.performance.data, self.performance.table
        step = data.rows(_WINDOW_STEP_S)
        *moving, resting = (calm(data, own)[::step] for own in self.performance.steady_rows(epochs))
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
