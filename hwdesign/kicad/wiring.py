"""Draws a sheet's wires: square, with few bends, round the symbols and their text."""

import heapq
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import count, pairwise
from math import ceil, floor

from hwdesign.kicad.errors import DesignError
from hwdesign.kicad.geometry import Box, xy

_HEADINGS = (1 + 0j, -1 + 0j, 1j, -1j)
_BEND, _CROSSING, _ALONGSIDE = 4.0, 6.0, 0.7

Wire = tuple[complex, complex]


class Wiring:
    """Points are whole steps of the sheet's grid."""

    def __init__(self, page: Box) -> None:
        self._page = page
        self._walls: set[complex] = set()
        self._owners: defaultdict[complex, set[str]] = defaultdict(set)
        self._links: defaultdict[tuple[str, complex], set[complex]] = defaultdict(set)
        self._ends: set[complex] = set()

    def wall(self, box: Box) -> None:
        self._walls.update(_inside(box))

    def terminal(self, net: str, point: complex, outward: complex) -> None:
        """Keep a pin, and the step in front of it, for its net."""
        self._ends.add(point)
        self._walls.add(point)
        self._owners[point + outward].add(net)

    def join(self, net: str, terminals: Sequence[tuple[complex, complex]]) -> None:
        """Wire up points, each with the way that it faces, nearest first."""
        waiting = dict(terminals)
        # The longest straight run goes first, and the rest hang from it.
        pairs = [(a, b) for a, way in terminals for b in waiting if waiting[b] == -way]
        trunks = [
            (a, b) for a, b in pairs if waiting[a] == 1 and a.imag == b.imag and b.real > a.real
        ]
        first, far = max(trunks, key=lambda pair: _steps(*pair), default=(terminals[0][0], None))
        outward = waiting[first]
        del waiting[first]
        tree = {first + outward}
        if waiting:
            self._lay(net, [first, first + outward])
        while waiting:
            start = min(waiting, key=lambda point: min(_steps(point, other) for other in tree))
            start = far if far is not None and far in waiting else start
            outward = waiting.pop(start)
            if start in tree and start + outward == first:
                continue
            path = self._search(net, start + outward, outward, tree)
            self._lay(net, [start, *path])
            tree.update(point for point in path if self._owners[point] == {net})

    def _lay(self, net: str, path: Sequence[complex]) -> None:
        for here, there in pairwise(path):
            self._links[net, here].add(there - here)
            self._links[net, there].add(here - there)
            self._owners[there].add(net)

    def _toll(self, net: str, point: complex, heading: complex) -> float | None:
        if point in self._walls or not self._page.overlaps(Box.around([point])):
            return None
        others = self._owners[point] - {net}
        across = {heading * 1j, heading * -1j}
        if any(self._links.get((other, point)) != across for other in others):
            return None
        beside = sum(bool(self._owners[point + side] - {net}) for side in across)
        return 1 + (_CROSSING if others else beside * _ALONGSIDE)

    def _search(
        self, net: str, start: complex, heading: complex, tree: set[complex]
    ) -> list[complex]:
        goal, order = Box.around(tree), count()
        heap = [(0.0, next(order), 0.0, heading, [start])]
        seen = set()
        while heap:
            _, _, spent, heading, path = heapq.heappop(heap)
            here = path[-1]
            if here in tree and (here == start or len(self._links[net, here]) < 3):
                return path
            if (here, heading) in seen or here in tree:
                continue
            seen.add((here, heading))
            crossing = bool(self._owners[here] - {net})
            for turn in [heading] if crossing else _HEADINGS:
                there = here + turn
                if turn != -heading and (toll := self._toll(net, there, turn)) is not None:
                    cost = spent + toll + _BEND * (turn != heading)
                    left = max(goal.left - there.real, there.real - goal.right, 0)
                    left += max(goal.top - there.imag, there.imag - goal.bottom, 0)
                    heapq.heappush(heap, (cost + left, next(order), cost, turn, [*path, there]))
        raise DesignError(f"No way for a wire of {net} from {xy(start)}. Move its symbols apart.")

    def wires(self) -> Iterator[tuple[str, Wire]]:
        """Straight runs between pins, bends and junctions."""
        for (net, start), headings in list(self._links.items()):
            for heading in (1 + 0j, 1j):
                if heading in headings and self._stops(net, start, heading):
                    end = start + heading
                    while not self._stops(net, end, heading):
                        end += heading
                    yield net, (start, end)

    def _stops(self, net: str, point: complex, heading: complex) -> bool:
        return point in self._ends or self._links[net, point] != {heading, -heading}

    def junctions(self) -> list[complex]:
        ends = Counter(point for _, wire in self.wires() for point in wire)
        return [point for point, wires in ends.items() if wires + (point in self._ends) > 2]


def _steps(one: complex, other: complex) -> float:
    return abs((one - other).real) + abs((one - other).imag)


def _inside(box: Box) -> Iterator[complex]:
    for x in range(ceil(box.left - 0.01), floor(box.right + 0.01) + 1):
        for y in range(ceil(box.top - 0.01), floor(box.bottom + 0.01) + 1):
            yield complex(x, y)
