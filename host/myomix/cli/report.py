"""`--report`, for the commands that fit and score."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from myomix.cli.console import say

if TYPE_CHECKING:
    from myomix.calibration.played import HeldOutLevels
    from myomix.profile import Output, Profile


class ReportFile:
    """With no path, it keeps and writes nothing."""

    def __init__(self, path: Path | None, *, force: bool) -> None:
        self._path, self._force = path, force
        self._played: HeldOutLevels | None = None

    def keep(self, played: "HeldOutLevels | None") -> None:
        self._played = played if self._path else None

    def write(self, profile: "Profile", outputs: Sequence["Output"], basis: str) -> None:
        if self._path and self._played:
            from myomix.reports.calibration import calibration_page

            page = calibration_page(profile, outputs, self._played, basis=basis)
            page.save(self._path, overwrite=self._force)
            say(f"Wrote {self._path}. Open it in a browser.")
