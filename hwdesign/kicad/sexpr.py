"""KiCad's files are nested lists: read them, search them and write them."""

import re
import uuid
from typing import Any

Node = list[Any]

_TOKEN = re.compile(r'[()]|"(?:[^"\\]|\\.)*"|[^\s()]+')
_NAMESPACE = uuid.uuid5(uuid.NAMESPACE_OID, "myomix")


class Text(str):
    """A string that is written in quotes, unlike a keyword."""


def parse(source: str) -> Node:
    """The first list in `source`. Numbers stay strings."""
    stack: list[Node] = [[]]
    for match in _TOKEN.finditer(source):
        token = match.group()
        if token == "(":
            stack.append([])
        elif token == ")":
            done = stack.pop()
            if len(stack) == 1:
                return done
            stack[-1].append(done)
        elif token[0] == '"':
            stack[-1].append(Text(re.sub(r"\\(.)", _unescape, token[1:-1])))
        else:
            stack[-1].append(token)
    raise ValueError("A bracket is never closed.")


def _unescape(match: re.Match[str]) -> str:
    return "\n" if match[1] == "n" else match[1]


def _write(item: Any) -> str:
    if isinstance(item, list):
        return "(" + " ".join(map(_write, item)) + ")"
    if isinstance(item, Text):
        return '"' + item.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'
    if isinstance(item, bool):
        return "yes" if item else "no"
    if isinstance(item, float):
        return f"{round(item, 6) + 0.0:f}".rstrip("0").rstrip(".")
    return str(item)


def dump(node: Node) -> str:
    """A file's text, with a line to each child so that a change makes a short diff."""
    return "(" + "\n  ".join(map(_write, node)) + "\n)\n"


def children(node: Node, name: str) -> list[Node]:
    return [item for item in node if isinstance(item, list) and item[0] == name]


def child(node: Node, name: str) -> Node:
    """The first child of that name, or an empty list."""
    return next(iter(children(node, name)), [])


def numbers(node: Node, name: str) -> list[float]:
    return [float(item) for item in child(node, name)[1:]]


def corners(shape: Node) -> list[tuple[float, float]]:
    """Points whose bounding box holds a drawn line, arc, circle or polygon."""
    named = [child(shape, name) for name in ("start", "mid", "end")]
    points = [(float(p[1]), float(p[2])) for p in named + children(child(shape, "pts"), "xy") if p]
    if child(shape, "center"):
        x, y = numbers(shape, "center")
        radius = abs(complex(*points[0]) - complex(x, y)) if points else numbers(shape, "radius")[0]
        return [(x - radius, y - radius), (x + radius, y + radius)]
    return points


def identifier(*names: object) -> Text:
    """A UUID that is the same on every run."""
    return Text(uuid.uuid5(_NAMESPACE, repr(names)))


def effects(size: float, *justify: str, hidden: bool = False, stroke: float = 0.0) -> Node:
    font: Node = ["font", ["size", size, size], *([["thickness", stroke]] if stroke else [])]
    node: Node = ["effects", font]
    if any(justify):
        node.append(["justify", *filter(None, justify)])
    return [*node, ["hide", True]] if hidden else node


def stroke(width: float = 0.0, kind: str = "default") -> Node:
    return ["stroke", ["width", width], ["type", kind]]
