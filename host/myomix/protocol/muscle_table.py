"""A muscle table: how strongly each movement is expected to drive each muscle."""

from collections.abc import Sequence
from typing import Annotated, Final, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from myomix._base.arrays import Array
from myomix._base.files import StrPath
from myomix._base.names import find_name, refuse_twins, same_name
from myomix._base.native import lib
from myomix._base.schema import Model
from myomix._base.toml_file import TomlFormat
from myomix.protocol.movement import Name

PRESETS: Final = "muscles"

_Level = Annotated[float, Field(ge=0, le=1)]


class Muscle(Model):
    name: Name
    description: str = ""
    deep: bool = False
    active: dict[str, Literal["full", "partial"] | _Level] = Field(min_length=1)  # by movement

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse_twins("active", self.active)
        return self


class MuscleTable(Model):
    version: Literal[1] = 1
    description: str = ""
    full: _Level = 0.8
    partial: _Level = 0.4
    muscle: tuple[Muscle, ...] = Field(min_length=1, max_length=lib.MX_MAX_OUTPUTS)

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse_twins("muscle", self.names)
        return self

    @classmethod
    def load(cls, name_or_path: StrPath) -> "MuscleTable":
        """Read a preset or a TOML file. Raises InputError, with the place of any mistake."""
        return FILE.load(name_or_path)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(muscle.name for muscle in self.muscle)

    def levels(self, movements: Sequence[str]) -> Array:
        """Give the expected levels as (n_muscles, n_movements), with 0 for no entry."""
        words = {"full": self.full, "partial": self.partial}
        levels = np.zeros((len(self.muscle), len(movements)))
        for row, muscle in zip(levels, self.muscle, strict=True):
            for name, level in muscle.active.items():
                row[[same_name(name, movement) for movement in movements]] = (
                    words[level] if isinstance(level, str) else level
                )
        return levels

    def only(self, movements: Sequence[str]) -> "MuscleTable":
        """Keep only these movements, and the muscles that they drive."""
        muscles = []
        for muscle in self.muscle:
            active = {
                name: level for name, level in muscle.active.items() if find_name(name, movements)
            }
            if active:
                muscles.append(muscle.model_copy(update={"active": active}))
        return self.model_copy(update={"muscle": tuple(muscles)}) if muscles else self


FILE: Final = TomlFormat(MuscleTable, PRESETS, "muscle table", "myomix protocol --muscles thumb")
