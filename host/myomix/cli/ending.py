"""How a command hands over its result: as a table, as a page, and as JSON or text."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from myomix.cli import options
from myomix.cli.console import say, show_json

if TYPE_CHECKING:
    from myomix._base.tidy import Result
    from myomix.reports.page import Page


@dataclass(frozen=True)
class Ending:
    """What the user asked for with `--csv`, `--report`, `--json` and `--force`."""

    csv: options.Csv = None
    report: options.Report = None
    json: options.Json = False
    force: options.Force = False

    def check(self, *others: Path | None, inputs: Iterable[Path | None] = ()) -> None:
        """Refuse, before any work, these and any `others` of the command's files to write."""
        options.check_targets([*others, self.csv, self.report], force=self.force, inputs=inputs)

    def deliver(
        self,
        result: "Result",
        show_text: Callable[[dict[str, Any]], None],
        *,
        page: "Callable[[], Page] | None" = None,
        extra: Mapping[str, Any] | None = None,
    ) -> None:
        """Write the files, and print the summary with the `extra` keys as JSON or as text."""
        from myomix._base.tidy import write_tidy

        if self.csv:
            write_tidy(self.csv, result.table, overwrite=self.force)
        if self.report and page:
            page().save(self.report, overwrite=self.force)
            say(f"Wrote {self.report}. Open it in a browser.")
        (show_json if self.json else show_text)({**result.summary(), **(extra or {})})
