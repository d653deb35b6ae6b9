"""What the results of all analyses have in common."""

from abc import ABC, abstractmethod
from typing import Any

from myomix._base.tidy import Columns


class Result(ABC):
    """A result with a table, a summary and a short repr. A dataclass needs `repr=False`."""

    @property
    @abstractmethod
    def table(self) -> Columns:
        """The tidy table that `--csv` writes, which `pandas.DataFrame` takes as it is."""

    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """The object that `--json` prints, in plain Python types."""

    @abstractmethod
    def _headline(self) -> str:
        """A few words on what the result holds, such as `3 contractions on 8 channels`."""

    def __str__(self) -> str:
        return repr(self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._headline():.300}; see .table and .summary()>"
