"""A limb's muscles and girth, from calib/anatomy, and how they differ between people."""

from functools import cache
from itertools import pairwise
from typing import Annotated, Final, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from myomix._base.arrays import Array
from myomix._base.files import StrPath
from myomix._base.names import find_name, refuse_twins
from myomix._base.presets import preset_names
from myomix._base.schema import Model
from myomix._base.toml_file import TomlFormat
from myomix.errors import InputError, number_of
from myomix.protocol.movement import Name
from myomix.simulation.conductor import SKIN_MM

PRESETS: Final = "anatomy"

_Along = Annotated[float, Field(ge=-1000, le=1000)]
_Degrees = Annotated[float, Field(ge=-360, le=360)]
_Depth = Annotated[float, Field(gt=0, le=100)]
_Girth = Annotated[float, Field(ge=100, le=800)]
_Share = Annotated[float, Field(ge=0, le=1)]


class MuscleBelly(Model):
    """A belly of elliptic section along `path`, filled with fibres that run the same way."""

    title: str = ""
    path: tuple[tuple[_Along, _Degrees, _Depth], tuple[_Along, _Degrees, _Depth]]
    width_mm: float = Field(gt=0, le=200)
    thickness_mm: float = Field(gt=0, le=100)
    fibre_mm: float = Field(ge=10, le=400)
    units: int = Field(120, ge=1, le=1000)
    velocity_m_s: float = Field(4.0, ge=1.5, le=8)
    velocity_sd_m_s: float = Field(0.3, ge=0, le=0.5)  # between units
    brings: dict[str, _Share] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        (along, angle, _), (to_along, to_angle, _) = self.path
        if along == to_along and (angle - to_angle) % 360 == 0:
            raise ValueError("path needs two places, along or round the limb from each other")
        return self


class Anatomy(Model):
    """A limb's muscles, its fat, and its girth at distances along it, in millimetres."""

    version: Literal[1] = 1
    fat_mm: float = Field(ge=0.5, le=20)
    gain: float = Field(1, gt=0, le=100)  # on every potential, as the conductor gives it
    reference: tuple[_Along, _Degrees]
    girth: tuple[tuple[_Along, _Girth], ...] = Field(min_length=2)
    groups: dict[Name, tuple[str, ...]] = Field(default_factory=dict)
    muscles: dict[Name, MuscleBelly] = Field(min_length=1, max_length=64)

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse_twins("muscles and groups", [*self.muscles, *self.groups])
        if any(near[0] >= far[0] for near, far in pairwise(self.girth)):
            raise ValueError("the distances in girth must rise")
        if min(girth for _, girth in self.girth) < 2 * np.pi * (self.fat_mm + 10):
            raise ValueError(f"a fat_mm of {self.fat_mm:g} leaves the girth no room for muscle")
        named = {f"groups.{name}": members for name, members in self.groups.items()}
        named |= {f"muscles.{name}.brings": tuple(m.brings) for name, m in self.muscles.items()}
        for place, names in named.items():
            if unknown := [name for name in names if not find_name(name, self.muscles)]:
                raise ValueError(f"{place} names {unknown[0]!r:.50}, which is not among muscles")
        return self

    def __hash__(self) -> int:
        return hash(self.model_dump_json())

    def __repr__(self) -> str:
        return f"<Anatomy: {number_of(len(self.muscles), 'muscle')}, {self.fat_mm:.2g} mm of fat>"

    @classmethod
    def load(cls, name_or_path: "StrPath | Anatomy") -> "Anatomy":
        """Read a preset or a TOML file. Raises InputError, with the place of any mistake."""
        if isinstance(name_or_path, Anatomy):
            return name_or_path
        if isinstance(name_or_path, str) and name_or_path in preset_names(PRESETS):
            return _preset(name_or_path)
        return FILE.load(name_or_path)

    def has(self, name: str) -> bool:
        return find_name(name, [*self.muscles, *self.groups]) is not None

    def members(self, name: str) -> list[int]:
        """Give the positions in `muscles` of the muscle, or of the group's members."""
        names = list(self.muscles)
        if group := find_name(name, self.groups):
            return [index for member in self.groups[group] for index in self.members(member)]
        if muscle := find_name(name, names):
            return [names.index(muscle)]
        raise InputError(
            f"The simulated limb has no muscle {name!r:.50}. "
            f"Name one of {', '.join([*names, *self.groups])}, or use another anatomy."
        )

    def with_muscle(self, name: str, **settings: object) -> "Anatomy":
        """Copy the anatomy with other settings for one muscle or group. Raises InputError."""
        content = self.model_dump()
        for index in self.members(name):
            content["muscles"][list(self.muscles)[index]].update(settings)
        return self.checked(content)

    def muscle_radius_mm(self, along_mm: ArrayLike) -> Array:
        """Give the limb's radius beneath the fat, at distances along it."""
        girth = np.interp(np.asarray(along_mm, float), *np.transpose(self.girth))
        return np.asarray(girth / (2 * np.pi) - self.fat_mm - SKIN_MM)

    def varied(self, random: np.random.Generator, amount: float) -> "Anatomy":
        """Draw another person's anatomy. An `amount` of 1 is the usual spread, and 0 is none."""

        def shift(sd: float) -> float:
            return amount * sd * float(np.clip(random.standard_normal(), -2, 2))

        def factor(sd: float) -> float:
            return float(np.exp(shift(sd)))

        size, length, speed, twist = factor(0.06), factor(0.04), factor(0.06), shift(6)
        fat_mm = self.fat_mm * factor(0.3)
        muscles = {}
        for name, muscle in self.muscles.items():
            along, turn, depth = shift(5), twist + shift(4), size * factor(0.08)
            muscles[name] = muscle.model_copy(
                update={
                    "path": tuple(
                        (mm * length + along, angle + turn + shift(2), under * depth)
                        for mm, angle, under in muscle.path
                    ),
                    "width_mm": muscle.width_mm * size * factor(0.1),
                    "thickness_mm": muscle.thickness_mm * size * factor(0.1),
                    "fibre_mm": muscle.fibre_mm * length * factor(0.08),
                    "velocity_m_s": muscle.velocity_m_s * speed * factor(0.03),
                    "brings": {
                        other: min(1, s * factor(0.4)) for other, s in muscle.brings.items()
                    },
                }
            )
        padding = 2 * np.pi * (fat_mm - self.fat_mm * size)
        girth = tuple((mm * length, round_mm * size + padding) for mm, round_mm in self.girth)
        return self.model_copy(update={"fat_mm": fat_mm, "girth": girth, "muscles": muscles})


FILE: Final = TomlFormat(Anatomy, PRESETS, "limb's anatomy", "myomix simulate --show-anatomy")


@cache
def _preset(name: str) -> Anatomy:
    return FILE.load(name)
