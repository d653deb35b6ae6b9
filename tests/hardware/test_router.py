from itertools import combinations

import numpy as np
import pytest

from hwdesign.kicad import copper, router
from hwdesign.kicad.copper import ELECTRODE, FRONT, SIGNAL, THROUGH, Pad, Plane
from hwdesign.kicad.errors import DesignError
from hwdesign.kicad.geometry import Box
from hwdesign.kicad.router import Job, Router

BOARD = Box(0, 0, 20, 12)


def _pad(net, at, layers=(FRONT,)):
    return Pad(net, layers, Box.around([at]).grown(0.4))


def _route(ends, classes=None, walls=()):
    classes = classes or {}
    jobs = [
        Job(net, [_pad(net, at) for at in points], classes.get(net, SIGNAL))
        for net, points in ends.items()
    ]
    pads = [pad for job in jobs for pad in job.pads]
    return pads, Router(BOARD, [*pads, *walls], classes, []).route(jobs)


def _gap(track, other):
    if not set(track.layers) & set(other.layers):
        return np.inf
    return other.distance(np.linspace(track.start, track.end, 400)).min() - track.width / 2


def _is_joined(net, pads, tracks):
    reached, rest = (
        [next(pad for pad in pads if pad.net == net)],
        [t for t in tracks if t.net == net],
    )
    while near := [t for t in rest if any(_gap(t, other) < 0 for other in reached)]:
        reached, rest = reached + near, [t for t in rest if t not in near]
    return all(any(_gap(t, pad) < 0 for t in reached[1:]) for pad in pads if pad.net == net)


# Every net crosses every other.
CROSSING = {f"N{i}": [1.5 + (1.5 + 1.8 * i) * 1j, 18.5 + (10.5 - 1.8 * i) * 1j] for i in range(6)}


@pytest.mark.slow
def test_nets_that_cross_are_joined_and_keep_their_clearance():
    pads, tracks = _route(CROSSING, {"N2": ELECTRODE})
    assert all(_is_joined(net, pads, tracks) for net in CROSSING)
    pairs = [*combinations(tracks, 2), *((track, pad) for track in tracks for pad in pads)]
    for one, other in pairs:
        if one.net != other.net:
            kind = ELECTRODE if "N2" in (one.net, other.net) else SIGNAL
            assert _gap(one, other) >= kind.clearance


@pytest.mark.slow
def test_the_same_board_gives_the_same_tracks():
    assert _route(CROSSING) == _route(CROSSING)


def test_a_copy_avoids_what_stands_in_its_own_way():
    pads = [_pad(net, x + y * 1j) for net, x in (("A", 4), ("B", 11.62)) for y in (2, 10)]
    wall = _pad("", 11.62 + 6j, THROUGH)
    job = Job("A", pads[:2], copies=[("B", 7.62)])
    tracks = Router(BOARD, [*pads, wall], {}, []).route([job])
    assert _is_joined("A", pads, tracks) and _is_joined("B", pads, tracks)
    assert min(_gap(track, wall) for track in tracks) >= SIGNAL.clearance


def test_a_via_reaches_a_plane_outside_its_gaps_and_beside_the_pad():
    pad, gap = _pad("GND", 8 + 6j), Box(10, 0, 13, 12)
    plane = Plane("GND", "In1.Cu", Box(10, 0, 20, 12).corners)
    tracks = Router(BOARD, [pad], {}, [gap]).route([Job("GND", [pad], plane=plane)])
    (via,) = [track for track in tracks if track.is_via]
    assert 13 + copper.VIA_DIAMETER / 2 <= via.start.real < 14


def test_a_pad_with_no_way_out_is_named():
    with pytest.raises(DesignError, match=r"pad of A at 18\.0\+6\.0j is walled in"):
        _route({"A": [2 + 6j, 18 + 6j]}, walls=[Pad("", THROUGH, Box(9, 0, 11, 12))])


def test_nets_with_no_room_to_pass_are_named(monkeypatch):
    monkeypatch.setattr(router, "ROUNDS", 5)
    back = Pad("", (1,), BOARD)
    walls = [back, Pad("", THROUGH, Box(9, 0, 11, 5.7)), Pad("", THROUGH, Box(9, 6.3, 11, 12))]
    with pytest.raises(DesignError, match=r"No room for A at .*, B at"):
        _route({"A": [2 + 3j, 18 + 3j], "B": [2 + 9j, 18 + 9j]}, walls=walls)
