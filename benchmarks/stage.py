"""Dynamics, rolls and movements that are no gesture, by stage.py. The hits are spliced."""

from benchmarks.common import data, print_table, tool
from benchmarks.judging import InProcess
from myomix.profile import Style

_PARTS: dict[str, Style] = {"dynamics": "hold", "strangers": "hold", "rolls": "strike"}


def main() -> None:
    for part, style in _PARTS.items():
        found = getattr(tool("stage"), part)(InProcess(style), data(""))
        print_table(f"The stage: {part}, in the style {style}", list(found), [[*found.values()]])
