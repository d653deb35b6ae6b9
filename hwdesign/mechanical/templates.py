"""Full-size templates that show where a montage's electrodes go.

For a montage of your own: python -m hwdesign.mechanical.templates FILE.toml OUT.pdf
"""

import math
import sys
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.patches import Circle

from hwdesign.mechanical.paper import BOTTOM_MM, LEFT_MM, RIGHT_MM, TOP_MM, Paper
from myomix import InputError, Montage
from myomix._base.files import check_target
from myomix.montage import Ring


class Electrode(NamedTuple):
    """A disc, or a plate that is `length_mm` long along the limb."""

    width_mm: float = 10
    length_mm: float | None = None


CUP, PLATE, PIN = Electrode(), Electrode(3, 10), Electrode(4.8)
SHIPPED = {
    "thumb-40": CUP,
    "finger-64": PLATE,
    "array-11": PIN,
    "bipolar-2": CUP,
    "ring-8": CUP,
    "deep-40": CUP,
    "deep-64": PLATE,
}

_STRIP_MM = 15.0  # as the closest rings are apart
_ROW_MM = 30.0
_TAB_MM = 8.0
_LONGEST_MM = RIGHT_MM - LEFT_MM - 2 * _TAB_MM
_PATCH_MM = 120.0
_PATCH_MARGIN_MM = 12.0
_HOW_TO_WRAP = (
    "Cut out each strip and punch its crosses. Put its line 0 on the middle of the palm side, wrap "
    "it towards the thumb side, and mark the skin.\nOn another girth, keep the angles: "
    "scale that strip by your girth over the stated one. Numbers are channels; lengths are in mm."
)
_HOW_TO_LAY = (
    "Punch the crosses, and lay the arrow along the muscle's fibres, between its innervation zone "
    "and its tendon (myomix check helps).\nFor a strap, cut elastic as wide as the dashed lines "
    "and 40 mm longer than your girth. Numbers are channels; lengths are in mm."
)


def pages(montage: Montage, name: str, electrode: Electrode = CUP) -> list[Paper]:
    title = f"{name}: {montage.description}" if montage.description else name
    places = [("Reference", montage.reference), ("Driven electrode", montage.ground)]
    others = " ".join(f"{what}: {where}." for what, where in places if where)
    arcs = ((montage.angles_deg + 180) % 360 - 180) / 360 * montage.circumference_mm
    is_small = max(np.ptp(arcs), np.ptp(montage.along_mm)) <= _PATCH_MM
    if is_small and np.ptp(arcs) < montage.circumference_mm.min() / 3:
        paper = Paper(title, f"{_HOW_TO_LAY}\n{others}")
        _draw_patch(paper, montage.along_mm, arcs, electrode)
        return [paper]
    papers: list[Paper] = []
    top = BOTTOM_MM
    for ring, channels in zip(montage.ring, montage.ring_channels, strict=True):
        for start, stop in _pieces(ring):
            if top - _ROW_MM < BOTTOM_MM:
                papers.append(Paper(title, f"{_HOW_TO_WRAP}\n{others}"))
                top = TOP_MM
            _draw_strip(papers[-1], top, ring, channels, start, stop, electrode)
            top -= _ROW_MM
    return papers


def write(papers: list[Paper], path: Path) -> None:
    with PdfPages(path, metadata={"CreationDate": None}) as file:
        for paper in papers:
            file.savefig(paper.figure)


def make(folder: Path) -> None:
    folder.mkdir(parents=True)
    for name, electrode in SHIPPED.items():
        write(pages(Montage.load(name), name, electrode), folder / f"{name}.pdf")


def _arcs(ring: Ring) -> list[float]:
    return list(ring.places_deg / 360 * ring.circumference_mm)


def _pieces(ring: Ring) -> Iterator[tuple[float, float]]:
    """A strip that is longer than the page is cut midway between two electrodes."""
    count = math.ceil(ring.circumference_mm / _LONGEST_MM)
    middles = [(near + far) / 2 for near, far in pairwise(sorted(_arcs(ring)))]
    cuts = [0.0]
    for piece in range(1, count):
        even = piece * ring.circumference_mm / count
        fitting = [
            cut
            for cut in middles
            if 0 < cut - cuts[-1] <= _LONGEST_MM
            and ring.circumference_mm - cut <= (count - piece) * _LONGEST_MM
        ]
        cuts.append(min(fitting, key=lambda cut: abs(cut - even), default=even))
    return pairwise([*cuts, ring.circumference_mm])


def _draw_strip(
    paper: Paper,
    top: float,
    ring: Ring,
    channels: tuple[int, ...],
    start: float,
    stop: float,
    electrode: Electrode,
) -> None:
    left, middle = LEFT_MM + _TAB_MM, top - 5 - _STRIP_MM / 2
    right, bottom = left + stop - start, middle - _STRIP_MM / 2
    heading = f"{ring.along_mm:g} mm from the elbow, girth {ring.circumference_mm:g} mm"
    if start:
        heading += ", continued: lay the first line on the last line of the piece before"
    paper.text(LEFT_MM, top - 2.5, f"{heading}.   Towards the thumb side →", ha="left", size=8)
    paper.box(LEFT_MM, bottom, stop - start + 2 * _TAB_MM, _STRIP_MM)
    for x, arc in ((left, start), (right, stop)):
        paper.line(x, bottom - 8, x, middle, linestyle=(0, (4, 2)))
        paper.line(x, bottom + _STRIP_MM - 2, x, bottom + _STRIP_MM)
        is_seam = arc in (0, ring.circumference_mm)
        paper.text(
            x + (6.5 if x == right else -6.5),
            middle,
            "line 0" if is_seam else "join",
            rotation=90,
            size=5.5,
        )
    own = sorted(
        (left + arc - start, channel)
        for arc, channel in zip(_arcs(ring), channels, strict=True)
        if start <= arc < stop
    )
    for x, channel in own:
        _draw_electrode(paper, x, middle, electrode, channel, upright=True)
    edges = [left, *(x for x, _ in own[:3] if x > left)]
    for near, far in list(pairwise(edges))[:2]:
        paper.dimension(near, bottom - 1.5, far, bottom - 1.5)
    paper.dimension(left, bottom - 6.5, right, bottom - 6.5)


def _draw_patch(paper: Paper, along: np.ndarray, arcs: np.ndarray, electrode: Electrode) -> None:
    xs = along - (along.min() + along.max()) / 2 + (LEFT_MM + RIGHT_MM) / 2
    ys = (arcs.min() + arcs.max()) / 2 - arcs + (TOP_MM + BOTTOM_MM) / 2
    left, bottom = xs.min() - _PATCH_MARGIN_MM, ys.min() - _PATCH_MARGIN_MM
    right, top = xs.max() + _PATCH_MARGIN_MM, ys.max() + _PATCH_MARGIN_MM
    paper.box(left, bottom, right - left, top - bottom)
    for channel, (x, y) in enumerate(zip(xs, ys, strict=True)):
        _draw_electrode(paper, x, y, electrode, channel, upright=False)
    for near, far in pairwise(np.unique(xs.round(6))):
        paper.dimension(near, bottom - 3, far, bottom - 3)
    for near, far in pairwise(np.unique(ys.round(6))):
        paper.dimension(left - 3, near, left - 3, far)
    for x in (left, right):
        paper.line(x, BOTTOM_MM, x, TOP_MM - 4, linestyle=(0, (4, 2)))
    paper.text((left + right) / 2, top + 20, "↑ the strap, round the limb")
    paper.dimension(left, bottom - 9, right, bottom - 9)
    paper.dimension(left - 9, bottom, left - 9, top)
    paper.text((left + right) / 2, top - 2.5, "along the fibres →")
    size = f"Electrodes {electrode.width_mm:g} mm across"
    paper.text((left + right) / 2, bottom - 17, size, size=8)


def _draw_electrode(
    paper: Paper, x: float, y: float, electrode: Electrode, channel: int, *, upright: bool
) -> None:
    across, along = electrode.width_mm, electrode.length_mm or electrode.width_mm
    width, height = (across, along) if upright else (along, across)
    style = {"fill": False, "lw": 0.5, "gid": f"channel {channel}"}
    if electrode.length_mm:
        paper.box(x - width / 2, y - height / 2, width, height, **style)
    else:
        paper.axes.add_patch(Circle((x, y), across / 2, **style))
    paper.line(x - 1.2, y, x + 1.2, y)
    paper.line(x, y - 1.2, x, y + 1.2)
    has_room = min(width, height) >= CUP.width_mm
    paper.text(
        x, y + (2.8 if has_room else height / 2 + 0.9), str(channel), size=6 if has_room else 5
    )


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    try:
        target = check_target(sys.argv[2], overwrite=False)
        write(pages(Montage.load(sys.argv[1]), Path(sys.argv[1]).stem), target)
    except InputError as error:
        sys.exit(f"Error: {str(error).replace(', or add --force', '')}")
