"""What the simulated muscles really did, which no real recording can tell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from myomix._base.arrays import Array, Indices
from myomix.errors import number_of
from myomix.simulation.anatomy import Anatomy
from myomix.simulation.artefacts import Artefact


@dataclass(frozen=True, eq=False, repr=False)
class Truth:
    """The muscles' true activity. Arrays are (n_samples, n_muscles), in the order of `muscles`.

    Attributes:
        activation: the drive, from 0 to 1.
        signals: in microvolts, what an electrode over each belly would read of that muscle alone.
        velocity_m_s: the mean conduction velocity of the muscle's units.
        firings: rows of sample, muscle and unit, in order of time.
        artefacts: the spikes, knocks and steps that began.
    """

    anatomy: Anatomy
    fs: float
    activation: Array
    signals: Array
    velocity_m_s: Array
    firings: Indices
    artefacts: tuple[Artefact, ...]

    def __repr__(self) -> str:
        return f"<Truth: signals {self.signals.shape}, {number_of(len(self.firings), 'firing')}>"

    @property
    def muscles(self) -> tuple[str, ...]:
        return tuple(self.anatomy.muscles)

    def signal(self, name: str) -> Array:
        """Give a muscle's true signal, or the sum of a group's, in microvolts."""
        return np.asarray(self.signals[:, self.anatomy.members(name)].sum(axis=1))

    def envelopes(
        self, names: Sequence[str] | None = None, window_s: float = 0.25, *, centred: bool = False
    ) -> Array:
        """Give the true signals' trailing or `centred` moving RMS, as (n_samples, n_names)."""
        signals = np.column_stack([self.signal(name) for name in names or self.muscles])
        window = max(1, round(window_s * self.fs))
        ahead = window // 2 if centred else 0
        energy = np.cumsum(np.pad(signals**2, ((window - ahead, ahead), (0, 0))), axis=0)
        return np.asarray(np.sqrt((energy[window:] - energy[:-window]) / window))

    @classmethod
    def joined(cls, parts: Sequence["Truth"]) -> "Truth":
        """Join the truths of blocks that follow one another."""
        return replace(
            parts[0],
            activation=np.concatenate([part.activation for part in parts]),
            signals=np.concatenate([part.signals for part in parts]),
            velocity_m_s=np.concatenate([part.velocity_m_s for part in parts]),
            firings=np.concatenate([part.firings for part in parts]),
            artefacts=tuple(each for part in parts for each in part.artefacts),
        )
