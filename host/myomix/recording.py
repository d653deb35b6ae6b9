"""A recording: EMG samples with their rate, unit, channel names and cues."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from myomix._base.arrays import AnyArray, Array
from myomix._base.names import same_name, spellings
from myomix.errors import InputError, number_of

if TYPE_CHECKING:
    from myomix.montage import Montage

REST = "rest"
IGNORE = "ignore"  # cues a movement that must play nothing
_VALUES_PER_BLOCK = 1 << 17


@dataclass(frozen=True, order=True)
class Cue:
    """What the wearer was asked to do, from `onset_s` for `duration_s`. See REST and IGNORE."""

    onset_s: float
    duration_s: float
    name: str

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s

    @property
    def is_rest(self) -> bool:
        return same_name(self.name, REST)


def respelt(cues: Sequence[Cue], known: Iterable[str] = ()) -> list[Cue]:
    """Give cues that name the same thing one spelling: the `known` one, or else the first."""
    chosen = spellings((cue.name for cue in cues), known)
    return [replace(cue, name=chosen[cue.name]) for cue in cues]


@runtime_checkable
class SampleSource(Protocol):
    """Samples that are fetched a stretch at a time, so that a long file need not fit in memory."""

    @property
    def shape(self) -> tuple[int, int]:
        """The number of samples and the number of channels."""

    def read(self, start: int, stop: int) -> Array:
        """Give a new array of samples `start` to `stop` x channels, with NaN for a lost one."""


class ArraySource:
    """An array in memory, kept in its own type and scaled as it is read."""

    def __init__(self, stored: ArrayLike, scale: float = 1.0) -> None:
        array = np.asarray(stored)
        if array.dtype.kind not in "iuf" or array.ndim not in (1, 2):
            raise InputError(
                f"The EMG is a {array.ndim}-dimensional array of {array.dtype}. "
                "Give real numbers, as samples x channels."
            )
        self._stored: AnyArray = array[:, None] if array.ndim == 1 else array
        self._scale = scale

    @property
    def shape(self) -> tuple[int, int]:
        return self._stored.shape[0], self._stored.shape[1]

    def read(self, start: int, stop: int) -> Array:
        values = self._stored[start:stop].astype(np.float64)
        if self._stored.dtype.kind == "f":
            values[np.isinf(values)] = np.nan
        if self._scale != 1:
            values *= self._scale
        return values


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Recording:
    """EMG and what is known about it.

    Attributes:
        fs: sampling rate in Hz.
        unit: of the values, such as `uV`; `count` where there is no calibration.
        channels: one name per channel.
        cues: in order of onset.
        joins: samples at which a separately recorded piece begins, so the signal may jump.
        step: the converter's step in `unit`, where all channels share a known one.
        name: what messages call this recording.
        montage: where the electrodes sat, if the file says.
        read_with: the options of `read` that made it, which a fitted profile remembers.
        origin: the path and code page of its file, in which analyses look for a force.
    """

    source: SampleSource
    fs: float
    unit: str
    channels: tuple[str, ...]
    cues: tuple[Cue, ...]
    joins: tuple[int, ...]
    step: float | None
    name: str
    montage: "Montage | None"
    read_with: Mapping[str, Any]
    origin: tuple[str, str | None] | None

    def __init__(
        self,
        source: ArrayLike | SampleSource,
        fs: float,
        *,
        unit: str = "count",
        channels: Sequence[str] | None = None,
        cues: Sequence[Cue] = (),
        joins: Sequence[int] = (),
        step: float | None = None,
        name: str = "The recording",
        montage: "Montage | None" = None,
        read_with: Mapping[str, Any] | None = None,
        origin: tuple[str, str | None] | None = None,
    ) -> None:
        """`source` is an array of samples x channels, with NaN for a missing sample."""
        samples = source if isinstance(source, SampleSource) else ArraySource(source)
        width = samples.shape[1]
        if not (np.isfinite(fs) and fs > 0):
            raise InputError(f"{name} has a sampling rate of {fs}. Give the rate in Hz.")
        if channels is None:
            channels = [f"ch{index}" for index in range(width)]
        if len(channels) != width:
            raise InputError(
                f"{name} has {width} channels but {len(channels)} channel names. "
                "Give one name per column."
            )
        if montage and montage.channels != width:
            raise InputError(
                f"{name} has {width} channels but {montage.channels} electrodes in its layout. "
                "Give each channel one place."
            )
        self.__dict__.update(
            source=samples,
            fs=float(fs),
            unit=unit,
            channels=tuple(channels),
            cues=tuple(sorted(cues)),
            joins=tuple(int(join) for join in joins),
            step=step,
            name=name,
            montage=montage,
            read_with=dict(read_with or {}),
            origin=origin,
        )

    def __repr__(self) -> str:
        return (
            f"<Recording {self.name!r:.200}: {number_of(len(self.channels), 'channel')} in "
            f"{self.unit}, {self.duration_s:g} s at {self.fs:g} Hz, "
            f"{number_of(len(self.cues), 'cue')}>"
        )

    @property
    def samples(self) -> int:
        return self.source.shape[0]

    @property
    def duration_s(self) -> float:
        return self.samples / self.fs

    @property
    def emg(self) -> Array:
        """All values in `unit`, as a new array of samples x channels; NaN marks a gap."""
        return self.source.read(0, self.samples)

    def blocks(self) -> Iterator[Array]:
        """Yield the same values as `emg`, about a megabyte at a time."""
        rows = max(1, _VALUES_PER_BLOCK // max(1, len(self.channels)))
        for start in range(0, self.samples, rows):
            yield self.source.read(start, min(start + rows, self.samples))

    def with_cues(self, cues: Sequence[Cue]) -> "Recording":
        return replace(self, cues=tuple(cues))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> AnyArray:
        if copy is False:
            raise ValueError("A recording's values are always a copy.")
        return self.emg.astype(dtype or np.float64, copy=False)

    def to_mne(self) -> Any:
        """Convert to an `mne.io.RawArray` in volts, with cues, gaps and joins as annotations."""
        from myomix.formats.mne_raw import to_raw

        return to_raw(self)

    @staticmethod
    def from_mne(raw: Any) -> "Recording":
        """Take the EMG channels of an MNE-Python Raw, with its annotations as cues."""
        from myomix.formats.mne_raw import from_raw

        return from_raw(raw)
