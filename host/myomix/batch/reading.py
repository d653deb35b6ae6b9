"""A study's options, checked once, and a run read with them."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from myomix._base.tidy import plain
from myomix.batch.runs import Run
from myomix.errors import InputError
from myomix.formats import read
from myomix.formats.derivation import DERIVATIONS
from myomix.montage import Montage
from myomix.protocol import Protocol
from myomix.recording import Recording

_PER_FILE = ("cues", "aux", "on_played", "force", "profile", "match")


@dataclass(frozen=True)
class StudyOptions:
    """Those of `myomix.read`, and those of the job's own function."""

    reading: dict[str, Any]
    job: dict[str, Any]

    @classmethod
    def split(
        cls, given: Mapping[str, Any], job: str, function: Callable[..., Any]
    ) -> "StudyOptions":
        """Files are loaded here, so that a mistake in one is told once and a change is noticed."""
        chosen = {name: value for name, value in given.items() if value is not None}
        reading, own = _keywords(read), _keywords(function)
        if unknown := [name for name in chosen if name not in reading + own]:
            raise InputError(f"A study of {job} has no --{flag_of(unknown[0])}. Omit it.")
        if "protocol" in chosen:
            chosen["protocol"] = Protocol.load(chosen["protocol"])
        montage = chosen.get("montage")
        if str(montage).casefold() in DERIVATIONS:
            chosen.setdefault("derive", chosen.pop("montage"))
        elif not isinstance(montage, Montage | None):
            chosen["montage"] = Montage.load(montage)
        return cls(
            {name: value for name, value in chosen.items() if name not in own},
            {name: value for name, value in chosen.items() if name in own},
        )

    def read(self, run: Run) -> Recording:
        return read(run.path, cues=run.cues, **self.reading)

    def described(self) -> dict[str, Any]:
        return {
            name: value.model_dump(mode="json") if isinstance(value, BaseModel) else plain(value)
            for name, value in (self.reading | self.job).items()
        }


def _keywords(function: Callable[..., Any]) -> list[str]:
    _, *names = inspect.signature(function).parameters
    return [name for name in names if name not in _PER_FILE]


def flag_of(keyword: str) -> str:
    """What the command line calls it, without the dashes in front."""
    return keyword.removesuffix("_s").removesuffix("_hz").replace("_", "-")
