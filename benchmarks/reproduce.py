"""Write the page that sets each study's headline results beside ours: make reproduce"""

from collections.abc import Iterable
from importlib import import_module

from benchmarks.common import ROOT
from benchmarks.headline import Headline, Study
from myomix._base.files import replacing

PAGE = ROOT / "docs" / "reproduction.md"
# Each has a headlines().
SOURCES = ("roc", "muscles", "fatigue", "variability", "placement", "hardware")

STUDIES: dict[Study, tuple[str, str]] = {
    "trigger": (
        "A single-channel trigger (Amon, 2013)",
        "The study's people followed tones; ours are other people, who followed cues to grip. "
        "Methods: [ROC](roc.md) and [the circuits](hardware.md).",
    ),
    "thumb": (
        "Deep thumb muscles (Pitman, 2015)",
        "The study fitted, chose and scored on the same run of a real arm. No public recording "
        "has its electrodes and tasks, so our arms are simulated. Methods: [muscles](muscles.md).",
    ),
    "finger": (
        "Deep finger muscles (Brijlal, 2017)",
        "The same holds here. Methods: [muscles](muscles.md).",
    ),
    "fatigue": (
        "Fatigue on an 11-pin array (Kilby, about 2017)",
        "The simulator's fatigue follows this study's course, so a simulated row shows that the "
        "analysis recovers the course, and not that muscles have it. Methods: "
        "[fatigue](fatigue.md) and [the circuits](hardware.md).",
    ),
    "variability": (
        "Variability and electrode placement (about 2019)",
        "Methods: [variability](variability.md) and [checking electrodes](check.md).",
    ),
}

_HEAD = """# The five studies, beside ours

`make reproduce` writes this page from the benchmarks; do not edit it. We have none of the studies'
recordings. So our data are **real** recordings of other people, **simulated** ones, or a table that
the study printed. A score is **held out**, or **in-sample** if it was fitted, picked or thresholded
on the samples that it is scored on; **no fit** is a plain measurement.
"""


def render(headlines: Iterable[Headline]) -> str:
    found, parts = list(headlines), [_HEAD]
    for study, (title, remark) in STUDIES.items():
        own = [headline for headline in found if headline.study == study]
        if not own:
            raise LookupError(f"no benchmark has a headline for {title}")
        rows = [("Result", "Published", "Ours", "Our data", "Our score"), ("---",) * 5]
        rows += [(each.result, each.published, each.ours, each.data, each.scored) for each in own]
        table = "".join(
            f"| {' | '.join(cell.replace('|', '/') for cell in row)} |\n" for row in rows
        )
        parts.append(f"## {title}\n\n{remark}\n\n{table}")
    return "\n".join(parts)


def main() -> None:
    headlines = []
    for name in SOURCES:
        print(f"Measuring: {name}", flush=True)
        headlines += import_module(f"benchmarks.{name}").headlines()
    with replacing(PAGE, overwrite=True) as temporary:
        temporary.write_text(render(headlines), encoding="utf-8", newline="\n")
    print(f"Wrote {PAGE.relative_to(ROOT)}.")


if __name__ == "__main__":
    main()
