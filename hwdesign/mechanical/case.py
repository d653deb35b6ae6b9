"""The case: a tub for the cells, a frame for the boards, a lid, and the button's plunger.

Solids are in the board's millimetres (outline.py), with z = 0 at the face of the Teensy's board.
Frame and lid part there, so every socket drops into its notch. All print flat, with no supports.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import permutations

from manifold3d import CrossSection, JoinType, Manifold, OpType

from hwdesign.kicad import outline
from hwdesign.kicad.outline import HEIGHT, WIDTH, Opening
from hwdesign.mechanical.lettering import lettering

WALL = 2.0
PLAY = 0.5  # between the case and what it holds
BAY_DEPTH = 18.0
STRAP_WIDTH, STRAP_SLOT = 40.0, 3.5
# The screws that hold the tub, clear of the strap and of every plug.
TUB_SCREWS = ((-6.0, 6.0), (WIDTH + 6.0, HEIGHT - 6.0))

_OUTSIDE = WALL + PLAY
_CEILING = outline.ABOVE + 1
_POST, _CLEAR, _TAPPED = 5.5, 2.9, 2.1  # diameters, for M2.5 screws that cut their own thread
_HOOD_DEPTH = 11.0  # for the battery's plug and the bend of its wires
_EAR = 9.5
_EAR_THICKNESS = 3.0
_ROD, _COLLAR, _GUIDE_BOTTOM = 4.0, 6.0, 9.0
_LIGHT = 2.0  # takes a piece of clear filament
_ENGRAVED = 0.6
_SEGMENTS = 32


def floor_z(boards: int) -> float:
    """The top of the frame's floor. The lowest board has its sockets' tails cut off."""
    return lowest_z(boards) - outline.BELOW_CUT - PLAY


def lowest_z(boards: int) -> float:
    """The back of the lowest board."""
    return -(boards - 1) * (outline.STACK_GAP + outline.THICKNESS) - outline.THICKNESS


def frame(boards: int = 1) -> Manifold:
    floor = floor_z(boards)
    bottom = floor - WALL
    shell = _slab(_outer(), bottom, 0) - _slab(_inner(), floor, 1) - _slab(_hood(), bottom - 1, 1)
    posts = (_rod(at, _POST, floor, lowest_z(boards)) for at in outline.HOLES)
    cuts = [_rod(at, _TAPPED, bottom - 1, 0) for at in outline.HOLES]
    cuts += [_rod(at, _CLEAR, bottom - 1, 0) for at in TUB_SCREWS]
    for opening in _through_walls():
        reach = lowest_z(boards) + outline.THICKNESS if opening.every_board else 0
        cuts.append(passage(opening, lowered=reach))
    return _union([shell, *posts, _slab(_lugs(), bottom, floor)]) - _union(cuts)


def lid() -> Manifold:
    top = _CEILING + WALL
    shell = _slab(_outer(), 0, top) - _slab(_inner() + _hood(), -1, _CEILING)
    posts = [_rod(at, _POST, 0, top) for at in outline.HOLES]
    posts.append(_rod(outline.BUTTON, _COLLAR + 1, _GUIDE_BOTTOM, top))
    posts.append(_rod(outline.LED, _LIGHT + 2.4, _GUIDE_BOTTOM / 2, top))
    bores = [*((at, _CLEAR) for at in outline.HOLES), (outline.BUTTON, _ROD + PLAY)]
    cuts = [_rod(at, size, -1, top + 1) for at, size in [*bores, (outline.LED, _LIGHT)]]
    cuts.append(_slab(lettering(), top - _ENGRAVED, top + 1))
    return _union([shell, *posts]) - _union([*cuts, *map(passage, _through_walls())])


def tub(boards: int = 1) -> Manifold:
    """The same for any stack; `boards` only places it."""
    top = floor_z(boards) - WALL
    bottom = top - BAY_DEPTH - WALL
    shell = _slab(_outer() + _lugs(), bottom, top)
    half = STRAP_WIDTH / 2
    ears = _rectangle(
        -_OUTSIDE - _EAR, HEIGHT / 2 - half - 5, WIDTH + _OUTSIDE + _EAR, HEIGHT / 2 + half + 5, 4
    )
    cuts = [_slab(_inner() + _hood(), bottom + WALL, top + 1)]
    cuts += [_rod(at, _TAPPED, top - 10, top + 1) for at in TUB_SCREWS]
    for x in (-_OUTSIDE - 1.5 - STRAP_SLOT, WIDTH + _OUTSIDE + 1.5):
        slot = _rectangle(x, HEIGHT / 2 - half, x + STRAP_SLOT, HEIGHT / 2 + half, 0.8)
        cuts.append(_slab(slot, bottom - 1, top))
    return _union([shell, _slab(ears, bottom, bottom + _EAR_THICKNESS)]) - _union(cuts)


def plunger() -> Manifold:
    """It goes into the lid from inside, and its collar keeps it there."""
    foot = outline.BUTTON_TOP
    rod = _rod(outline.BUTTON, _ROD, foot, _CEILING + WALL + 1.5)
    return _union([rod, _rod(outline.BUTTON, _COLLAR, foot, _GUIDE_BOTTOM - PLAY)])


def passage(opening: Opening, lowered: float = 0) -> Manifold:
    """The room that a plug needs, from the board's edge out through the wall."""
    near, far = opening.centre - opening.width / 2, opening.centre + opening.width / 2
    reach = _OUTSIDE + 1
    area = {
        "left": (-reach, near, 0, far),
        "right": (WIDTH, near, WIDTH + reach, far),
        "top": (near, -reach, far, 0),
        "bottom": (near, HEIGHT, far, HEIGHT + reach),
    }[opening.edge]
    return _slab(_rectangle(*area), opening.bottom + lowered, opening.top)


def for_printing(solid: Manifold, *, upside_down: bool = False) -> Manifold:
    """The board's y runs down the page, which is left-handed, so one axis has to turn."""
    turned = solid.mirror((0, 0, 1) if upside_down else (0, 1, 0))
    x, y, z, *_ = turned.bounding_box()
    return turned.translate((-x, -y, -z))


def _through_walls() -> list[Opening]:
    """The battery's plug stays inside, under the hood. A rib too thin to print is left out."""
    openings = [opening for opening in outline.OPENINGS if opening.name != "battery"]
    for first, second in permutations(openings.copy(), 2):
        start = first.centre + first.width / 2
        rib = second.centre - second.width / 2 - start
        if first.edge == second.edge and 0 < rib < WALL:
            lower = min(first, second, key=lambda opening: opening.top)
            openings.append(replace(lower, centre=start + rib / 2, width=rib + PLAY))
    return openings


def _inner() -> CrossSection:
    return _rectangle(-PLAY, -PLAY, WIDTH + PLAY, HEIGHT + PLAY, outline.CORNER_RADIUS)


def _hood() -> CrossSection:
    half = next(each.width for each in outline.OPENINGS if each.name == "battery") / 2 + PLAY
    return _rectangle(outline.BATTERY_X - half, -_HOOD_DEPTH, outline.BATTERY_X + half, 0)


def _outer() -> CrossSection:
    return _grown(_inner() + _hood(), WALL)


def _lugs() -> CrossSection:
    lugs = [_rectangle(x - 4, y - 4, x + 4, y + 4, 1.5) for x, y in TUB_SCREWS]
    return lugs[0] + lugs[1]


def _rectangle(x: float, y: float, to_x: float, to_y: float, radius: float = 0) -> CrossSection:
    core = CrossSection.square((to_x - x - 2 * radius, to_y - y - 2 * radius))
    placed = core.translate((x + radius, y + radius))
    return _grown(placed, radius) if radius else placed


def _grown(area: CrossSection, by: float) -> CrossSection:
    return area.offset(by, JoinType.Round, 2, _SEGMENTS)


def _slab(area: CrossSection, bottom: float, top: float) -> Manifold:
    return area.extrude(top - bottom).translate((0, 0, bottom))


def _rod(at: tuple[float, float], diameter: float, bottom: float, top: float) -> Manifold:
    return _slab(CrossSection.circle(diameter / 2, _SEGMENTS).translate(at), bottom, top)


def _union(solids: Iterable[Manifold]) -> Manifold:
    return Manifold.batch_boolean(list(solids), OpType.Add)
