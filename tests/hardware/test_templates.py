import re
import zlib

import numpy as np
import pytest

from hwdesign.manifest import OUTPUTS, ROOT
from hwdesign.mechanical.paper import BOTTOM_MM, RIGHT_MM
from hwdesign.mechanical.templates import SHIPPED, pages
from myomix import Montage


def _on_paper(name):
    """Each channel's centre, in millimetres of the printed page, and that page's number."""
    found = {}
    for number, paper in enumerate(pages(Montage.load(name), name, SHIPPED[name])):
        for patch in paper.axes.patches:
            if patch.get_gid():
                corners = patch.get_window_extent().get_points() / paper.figure.dpi * 25.4
                assert patch.get_gid() not in found
                found[patch.get_gid()] = [*corners.mean(axis=0), number]
    return np.array([found[f"channel {channel}"] for channel in range(len(found))])


@pytest.mark.slow
@pytest.mark.parametrize("name", SHIPPED)
def test_every_electrode_is_printed_once_within_the_margins(name):
    places = _on_paper(name)
    assert len(places) == Montage.load(name).channels
    assert places[:, 0].max() < RIGHT_MM and places[:, 1].min() > BOTTOM_MM


@pytest.mark.slow
def test_printed_distances_are_those_of_the_studies():
    def apart(name, first, second):
        places = _on_paper(name)
        return tuple((places[second] - places[first]).round(2))

    assert apart("thumb-40", 0, 9) == (9 * 19.5, 0, 0)
    assert apart("finger-64", 0, 19) == (round(19 * 8.68, 2), 0, 0)
    assert apart("array-11", 0, 4) == (40, 0, 0)
    assert apart("array-11", 9, 6) == (0, 20, 0)
    assert apart("bipolar-2", 0, 1) == (20, 0, 0)


def test_a_ring_longer_than_the_page_joins_up_to_its_girth():
    x = _on_paper("thumb-40")[20:30, 0]
    (cut,) = np.flatnonzero(np.diff(x) < 0)
    assert np.delete(np.diff(x), cut) == pytest.approx(25.5)
    # Each piece starts at the same line, and the first ends midway between two electrodes.
    assert x[cut + 1] - x[0] == pytest.approx(25.5 / 2)


@pytest.mark.parametrize("name", SHIPPED)
def test_the_pdf_fits_a4_and_letter_and_its_ruler_is_100_mm(name):
    pdf = (ROOT / OUTPUTS / f"templates/{name}.pdf").read_bytes()
    sizes = np.array(re.findall(rb"MediaBox \[ 0 0 (\S+)\s+(\S+)\s+\]", pdf), float) / 72 * 25.4
    assert (sizes <= (279.41, 210.01)).all()
    drawn = b"".join(map(zlib.decompress, re.findall(rb"stream\n(x.*?)\nendstream", pdf, re.S)))
    level_lines = np.array(re.findall(rb"(\S+) (\S+) m\n(\S+) \2 l\n", drawn), float) / 72 * 25.4
    rulers = [to_x - x for x, y, to_x in level_lines if 0 < y < BOTTOM_MM / 1.5]
    assert rulers == pytest.approx([100] * len(sizes), abs=0.01) and rulers
