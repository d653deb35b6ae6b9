"""What a profile remembers of where the band sat. docs/realign.md describes the keys."""

from typing import Annotated

from pydantic import Field

from myomix._base.schema import Model
from myomix.montage import Montage

_Tenths = tuple[Annotated[int, Field(ge=-1000, le=2000)], ...]  # of a decibel over one count
_Size = Annotated[float, Field(ge=0, lt=1e30)]


class Footprint(Model):
    """One movement as the calibration saw it. The maps have each channel's power above rest."""

    name: str
    power: _Tenths
    local: _Tenths  # without what all channels have in common
    levels: tuple[_Size, ...]  # of each output, whether it sounds or not


class Placement(Model):
    montage: Montage | None = None
    rest: _Tenths
    footprints: tuple[Footprint, ...] = Field(min_length=1)


class Realignment(Model):
    """Where the band sits now, and the profile as fitted, from which each realignment starts."""

    turn_deg: float
    slide_mm: float
    left_out: tuple[str, ...]
    fitted_matrix: tuple[tuple[Annotated[float, Field(gt=-1e30, lt=1e30)], ...], ...]
    fitted_rest: tuple[Annotated[float, Field(gt=0, lt=1e30)], ...]
    fitted_best_channels: tuple[Annotated[int, Field(ge=0)], ...]
