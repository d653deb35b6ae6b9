"""What the commands of `myomix sensors` share."""

import sys
from typing import Annotated

from typer import Option

from myomix.cli.console import say

Duration = Annotated[float, Option(metavar="SECONDS", help="How long to measure.")]
Store = Annotated[bool, Option("--store", help="Keep the result on the board.")]


def ask(question: str) -> str:
    """Read a line. The end of the input is an empty answer, so a script need press no key."""
    say(question)
    return sys.stdin.readline().strip()
