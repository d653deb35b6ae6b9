"""A part on the board: where its pads fall, and its entry in the board file."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from hwdesign.circuit.netlist import Part
from hwdesign.kicad import library
from hwdesign.kicad.copper import FRONT, THROUGH, Pad
from hwdesign.kicad.geometry import Box, turned, xy
from hwdesign.kicad.schematic import file_name, symbol_path
from hwdesign.kicad.sexpr import Node, Text, child, children, corners, effects, identifier, numbers
from hwdesign.kicad.sheet import fields

_LIBRARY_ONLY = ("version", "generator", "generator_version", "layer", "property", "attr")


@dataclass(frozen=True)
class Placed:
    part: Part
    at: complex
    angle: int = 0

    @property
    def name(self) -> str:
        return library.on_board(self.part.footprint)

    def point(self, local: complex) -> complex:
        return self.at + turned(local, self.angle)

    @cached_property
    def pads(self) -> list[tuple[str, Pad]]:
        """Each with its number. Holes have none."""
        found = []
        for pad in children(library.footprint(self.name), "pad"):
            layers = child(pad, "layers")[1:]
            if not any(layer.endswith(".Cu") for layer in layers):
                continue
            x, y, *angle = numbers(pad, "at")
            half = complex(*numbers(pad, "size")) / 2
            drawn = [complex(*p) for shape in child(pad, "primitives")[1:] for p in corners(shape)]
            turn = int(angle[0]) if angle else 0
            box = Box.around(
                self.point(complex(x, y) + turned(p, turn)) for p in [half, -half, *drawn]
            )
            rounding = min(xy(half)) if pad[3] in ("circle", "oval") else 0.0
            if pad[2] == "np_thru_hole":
                box, rounding = box.grown(0.15), rounding + 0.15
            sides = (FRONT,) if pad[2] == "smd" else THROUGH
            found.append((str(pad[1]), Pad(self.part.pins.get(pad[1], ""), sides, box, rounding)))
        return found

    def pad(self, number: str) -> Pad:
        return dict(self.pads)[number]

    @cached_property
    def courtyards(self) -> list[Box]:
        shapes = [
            item
            for item in library.footprint(self.name)[2:]
            if child(item, "layer")[1:] == ["F.CrtYd"]
        ]
        apart = all(shape[0] == "fp_rect" for shape in shapes)
        return [
            Box.around(self.point(complex(*p)) for shape in group for p in corners(shape))
            for group in ([[shape] for shape in shapes] if apart else [shapes])
        ]

    def node(self, origin: complex, nets: Mapping[tuple[str, str], Node]) -> Node:
        """`nets` has the net entry of each reference and pad number."""
        part, source = self.part, library.footprint(self.name)
        attributes = child(source, "attr") or ["attr"]
        attributes = [word for word in attributes if word != "exclude_from_bom"]
        attributes += ["exclude_from_bom"] * (not part.number) + ["dnp"] * (not part.fitted)
        items = [item for item in source[2:] if item[0] not in _LIBRARY_ONLY]
        for key, text in fields(part).items():
            look = [["layer", Text("F.Fab")], ["hide", True], effects(1.0, stroke=0.15)]
            items.append(["property", Text(key), Text(text), ["at", 0, 0, 0], *look])
        node: Node = ["footprint", Text(self.name)]
        node += [["layer", Text("F.Cu")], attributes]
        node += [["uuid", identifier(part.reference)], ["at", *xy(origin + self.at), self.angle]]
        if part.symbol:
            node += [["path", Text(symbol_path(part))], ["sheetfile", Text(file_name(part.block))]]
        else:
            attributes.append("board_only")
        for index, item in enumerate(items):
            if item[0] in ("pad", "property", "fp_text"):
                # Unlike their places, these items' angles are the board's.
                x, y, angle = [*numbers(item, "at"), 0][:3]
                place = ["at", x, y, (angle + self.angle) % 360]
                item = [place if entry is child(item, "at") else entry for entry in item]
            if item[0] == "pad" and (part.reference, item[1]) in nets:
                item = [*item, nets[part.reference, item[1]]]
            if item[0] in ("pad", "property") or item[0].startswith("fp_"):
                item = [entry for entry in item if entry != child(item, "uuid")]
                item.append(["uuid", identifier(part.reference, index)])
            node.append(item)
        return node
