import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from myomix.cli import options
from myomix.cli.console import show, show_table
from myomix.cli.ending import Ending
from myomix.cli.reading import Reader, takes_recordings
from myomix.errors import InputError

if TYPE_CHECKING:
    from myomix.analysis.check.checking import Check
    from myomix.analysis.check.sites import Site
    from myomix.reports.page import Page

_MOST_ROWS = 16
_WIDTH = 100


@takes_recordings
def check(
    recording_file: Annotated[
        Path | None,
        Argument(metavar="[RECORDING]", help="Rest and a contraction. Without, it records live."),
    ] = None,
    port: options.Port = None,
    output: Annotated[
        Path | None,
        options.target("--output", "-o", endings=".bdf", help="Keep the live recording."),
    ] = None,
    spacing_mm: Annotated[
        float | None, Option(metavar="MM", help="The channels are a line, this far apart.")
    ] = None,
    bipolar: Annotated[
        bool, Option("--bipolar", help="Each channel of the line is already a pair.")
    ] = False,
    gesture: Annotated[
        str | None, Option(metavar="NAME", help="The cue to judge, or live the movement to make.")
    ] = None,
    against: Annotated[
        list[Path] | None,
        Option(metavar="RECORDING", help="The same muscle from another place. May be repeated."),
    ] = None,
    cues: options.Cues = None,
    mains: options.Mains = None,
    *,
    ending: Ending,
    read: Reader,
) -> None:
    """Check each electrode's contact and place, and say what to do about them."""
    if recording_file and (port or output):
        raise InputError("--port and -o are for a live check. Leave them out, or the recording.")
    if cues and not recording_file:
        raise InputError("A live check makes its own cues. Leave out --cues, or give a recording.")
    inputs = [recording_file, cues, options.preset_file("montages", read.montage), *(against or ())]
    ending.check(output, inputs=inputs)

    import myomix
    from myomix.analysis.conduction.lines import check_spacing

    if spacing_mm is not None:
        check_spacing(spacing_mm)
    others = [read(path) for path in against or ()]
    if recording_file:
        recording = read(recording_file, cues=cues)
    else:
        from myomix.cli.live import recorded
        from myomix.live.short_runs import check_cues

        move = None if gesture else "tense the muscle (or make a fist)"
        asked, manner, gesture = check_cues(gesture), "firm and steady", None
        with myomix.Device(port) as device:
            recording = recorded(
                device, asked, read, manner=manner, move=move, keep=output, overwrite=ending.force
            )
    result = myomix.check(
        recording,
        spacing_mm=spacing_mm,
        bipolar=bipolar,
        gesture=gesture,
        mains=mains or "auto",
        against=others,
    )
    ending.deliver(result, lambda _: _show(result), page=lambda: _page(result))


def _page(result: "Check") -> "Page":
    from myomix.reports.check import page

    return page(result)


def _show(result: "Check") -> None:
    from myomix._base.tidy import number_text
    from myomix.analysis.check.indices import RULES

    sites, contacts = result.sites, result.contacts
    show(f"{result.found}\nAmplitudes are RMS ({result.unit}), MF is in Hz and AANAP in ms.\n")
    numbers = sorted(range(len(contacts)), key=lambda number: contacts[number].verdict == "good")
    if len(numbers) > _MOST_ROWS:
        numbers = [number for number in numbers if contacts[number].verdict != "good"]
    if numbers := sorted(numbers[:_MOST_ROWS]):
        show_table(
            ["channel", "contact", "noise", "hum", "clipped", "lost", "movement", "x rest"],
            [
                (
                    result.channels[number],
                    (contact := contacts[number]).verdict,
                    number_text(contact.noise),
                    number_text(contact.hum),
                    number_text(contact.clipped, ".1%"),
                    number_text(contact.missing, ".1%"),
                    number_text(contact.movement, ".0%"),
                    number_text(sites.channels[number].over_rest, ".1f"),
                )
                for number in numbers
            ],
        )
        show("")
    if shown := _worth_showing(result):
        show_table(
            ["pair" if sites.pairs else "channel", "rank", "RMS"]
            + [rule.title for rule in RULES.values()]
            + [""],
            [
                (
                    site.name,
                    str(site.rank or "-"),
                    number_text(site.rms),
                    *(number_text(site.indices[name]) for name in RULES),
                    "use" if site is sites.best and len(shown) > 1 else "",
                )
                for site in shown
            ],
        )
        show("")
    if len(contacts) > _MOST_ROWS or len(sites.pairs) > _MOST_ROWS:
        show("--csv, --json and --report have every channel and pair.\n")
    for advice in result.advice:
        show(textwrap.fill(advice.text, _WIDTH, initial_indent="* ", subsequent_indent="  "))


def _worth_showing(result: "Check") -> Sequence["Site"]:
    """Choose the sites to print: all of a few; of many, the best one's line or the strongest."""
    sites = result.sites
    every = [
        site
        for site in sites.pairs or sites.channels
        if any(map(math.isfinite, site.indices.values()))
    ]
    if len(every) <= _MOST_ROWS or sites.best is None:
        return every[:_MOST_ROWS]
    on_line = [site for site in every if site.line is not None and site.line == sites.best.line]
    return on_line if 1 < len(on_line) <= _MOST_ROWS else sites.strong[:_MOST_ROWS]
