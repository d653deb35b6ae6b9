"""A line above a table may state its rate, such as `Sampling rate: 2000 Hz`."""

import re
from collections.abc import Iterator

from myomix._base import units
from myomix.errors import option, warn
from myomix.formats.signals import Kind, kind_of

_RATE = re.compile(
    r"(?i)(?:(?P<plain>sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?))"
    r"|^[#%\s\"]*(?P<emg>emg[ _])?(?:(?P<short>fs|srate)|rate|frequency))"
    r"(?:[ _(\[]{0,3}(?P<kilo>k?)hz[)\]]?)?[\s\"=:,;]{1,20}"
    r"(?P<number>[0-9]{1,3}(?:[ '\xa0\u202f][0-9]{3})+(?![0-9])|[0-9]{1,9})"
    r"(?P<decimals>(?:[.,][0-9]+)?(?:e\+?[0-9]+)?) ?(?P<unit>[^\W\d_]{0,12})"
)
_KILO = re.compile(r"(?i)k(?:hz|sa?|sps|samples)?")


def states_a_rate(line: str) -> bool:
    return bool(_RATE.search(line[:1000]))


def rates(lines: tuple[str, ...], separator: str) -> list[float]:
    """List the best claimed rates in Hz: the EMG's first, and `fs` before a mere `frequency`."""
    found = [each for line in lines for each in _statements(line[:1000], separator)]
    best = max((weight for weight, _ in found), default=None)
    return sorted({rate for weight, rate in found if weight == best})


def stated_rate(lines: tuple[str, ...], separator: str, path: str) -> float | None:
    found = rates(lines, separator)
    if found[1:]:
        listed = " and ".join(f"{rate:g}" for rate in found[:4])
        warn(
            f"{path} states rates of {listed} Hz, so none was used. {option('fs')} gives the EMG's."
        )
    return found[0] if len(found) == 1 else None


def _statements(line: str, separator: str) -> Iterator[tuple[tuple[bool, bool], float]]:
    """Yield the weight of each claim in a line, and its rate."""
    since = 0
    for match in _RATE.finditer(line):
        before = re.search(r"([^\W\d_]+)[ _.(0-9]*$", line[since : match.start()][-40:])
        whose = kind_of(match["emg"] or (before[1] if before else ""))
        since = match.end()
        if whose in (Kind.NEVER, Kind.OTHER) or units.seconds(match["unit"]):
            continue
        whole, decimals = re.sub("[^0-9]", "", match["number"]), match["decimals"]
        if separator == line[match.start("number") - 1] == decimals[:1] == ",":
            decimals = ""  # It is the next cell.
        rate = float(whole + decimals.replace(",", "."))
        # No EMG is sampled at 2.048 Hz, so such a mark is one of thousands.
        is_grouped = re.fullmatch(r"[1-9][0-9]?[.,][0-9]{3}", whole + decimals)
        if is_grouped and decimals[0] == "." and separator != ";" and rate >= 10:
            is_grouped = None  # A slow signal's rate, written with three decimals.
        if is_grouped or match["kilo"] or _KILO.fullmatch(match["unit"]):
            rate = round(rate * 1e3, 9)
        if rate:
            yield (whose is Kind.EMG, bool(match["plain"] or match["short"])), rate
