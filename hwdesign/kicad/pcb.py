"""Writes the board file."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from hwdesign.kicad import copper, outline
from hwdesign.kicad.copper import LAYERS, Track
from hwdesign.kicad.footprint import Placed
from hwdesign.kicad.geometry import Box, turned, xy
from hwdesign.kicad.project import title_block
from hwdesign.kicad.sexpr import Node, Text, dump, effects, identifier, stroke
from hwdesign.kicad.silkscreen import Label
from hwdesign.kicad.tool import PinNets
from hwdesign.kicad.tracks import BOARD, NOTCH, PLANES

ORIGIN = 20 + 20j  # of the board's top left corner, on KiCad's page

_COPPER = {0: ("F.Cu", "signal"), 4: ("In1.Cu", "power"), 6: ("In2.Cu", "power")}
_COPPER[2] = ("B.Cu", "signal")
_OTHER = {1: "F.Mask", 3: "B.Mask", 5: "F.SilkS", 7: "B.SilkS", 13: "F.Paste", 15: "B.Paste"}
_OTHER |= {17: "Dwgs.User", 25: "Edge.Cuts", 27: "Margin", 29: "B.CrtYd", 31: "F.CrtYd"}
_OTHER |= {33: "B.Fab", 35: "F.Fab"}


def write(
    file: Path,
    title: str,
    placed: Sequence[Placed],
    tracks: Sequence[Track],
    gaps: Sequence[Box],
    labels: Sequence[Label],
    pin_nets: PinNets,
) -> None:
    """Nets take the names that the schematic gave them. The zones are left to be filled."""
    numbers = {name: number for number, name in enumerate(["", *sorted(set(pin_nets.values()))])}
    entries: dict[tuple[str, str], Node] = {
        pin: ["net", numbers[name], Text(name)] for pin, name in pin_nets.items()
    }
    by_source = {
        net: entries[item.part.reference, pin]
        for item in placed
        for pin, net in item.part.pins.items()
    }
    layers = [[number, Text(name), kind] for number, (name, kind) in _COPPER.items()]
    layers += [[number, Text(name), "user"] for number, name in _OTHER.items()]
    node: Node = ["kicad_pcb", ["version", 20241229], ["generator", Text("myomix")]]
    node += [["general", ["thickness", outline.THICKNESS]], ["paper", Text("A4")]]
    node += [title_block(title), ["layers", *layers]]
    origin = ["aux_axis_origin", *xy(ORIGIN + outline.HEIGHT * 1j)]
    node.append(["setup", ["pad_to_mask_clearance", 0], ["tenting", "front", "back"], origin])
    node += [["net", number, Text(name)] for name, number in numbers.items()]
    node += [item.node(ORIGIN, entries) for item in placed]
    drawn = [*_edge(), *map(_label, labels), *map(_gap, gaps)]
    drawn += [_track(track, by_source[track.net][1]) for track in tracks]
    drawn += [_plane(plane, by_source[plane.net], rank) for rank, plane in enumerate(PLANES)]
    node += [[*item, ["uuid", identifier(dump(item))]] for item in drawn]
    file.write_text(dump(node), encoding="utf-8")


def _point(name: str, point: complex) -> Node:
    return [name, *xy(ORIGIN + point)]


def _edge() -> Iterator[Node]:
    look = [stroke(0.05, "solid"), ["layer", Text("Edge.Cuts")]]
    radius = outline.CORNER_RADIUS
    centres = BOARD.grown(-radius).corners
    for index, centre in enumerate(centres):
        start, mid, end = (
            centre + radius * turned(way, -90 * index) for way in (-1, -(0.5**0.5) * (1 + 1j), -1j)
        )
        yield ["gr_arc", _point("start", start), _point("mid", mid), _point("end", end), *look]
        notch = [NOTCH.corners[corner] for corner in (1, 0, 3, 2)] if index == 1 else []
        for point in [*notch, end - centre + centres[(index + 1) % 4]]:
            yield ["gr_line", _point("start", end), _point("end", point), *look]
            end = point


def _label(label: Label) -> Node:
    layer = ["layer", Text("B.SilkS" if label.back else "F.SilkS")]
    look = effects(label.size, "mirror" * label.back, stroke=round(label.size * 0.15, 2))
    return ["gr_text", Text(label.text), [*_point("at", label.at), label.angle], layer, look]


def _track(track: Track, net: int) -> Node:
    if track.is_via:
        size = [["size", track.width], ["drill", copper.VIA_DRILL]]
        layers = ["layers", *map(Text, LAYERS)]
        return ["via", _point("at", track.start), *size, layers, ["net", net]]
    ends = [_point("start", track.start), _point("end", track.end)]
    layer = ["layer", Text(LAYERS[track.layers[0]])]
    return ["segment", *ends, ["width", track.width], layer, ["net", net]]


def _polygon(corners: Sequence[complex]) -> Node:
    return ["polygon", ["pts", *(_point("xy", corner) for corner in corners)]]


def _plane(plane: copper.Plane, net: Node, priority: int) -> Node:
    # Among tracks a pour joins only vias: pads have the inner planes, and stay easy to solder.
    to_pads = [False] * (plane.layer in LAYERS)
    return [
        "zone",
        ["net", net[1]],
        ["net_name", net[2]],
        ["layer", Text(plane.layer)],
        ["hatch", "edge", 0.5],
        ["priority", priority],
        ["connect_pads", *to_pads, ["clearance", 0.25]],
        ["min_thickness", 0.2],
        ["fill", True, ["thermal_gap", 0.3], ["thermal_bridge_width", 0.4]],
        _polygon(plane.corners),
    ]


def _gap(box: Box) -> Node:
    allowed = [[name, "allowed"] for name in ("tracks", "vias", "pads", "footprints")]
    rules = ["keepout", *allowed, ["copperpour", "not_allowed"]]
    layers = ["layers", *map(Text, sorted({plane.layer for plane in PLANES}))]
    return ["zone", ["net", 0], layers, ["hatch", "edge", 0.5], rules, _polygon(box.corners)]
