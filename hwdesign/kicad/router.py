"""A grid router by negotiated congestion (PathFinder, McMurchie and Ebeling, 1995).

Nets may cross at first. Each round makes shared ground dearer and routes the offenders again,
until none is left. Nothing is random, and KiCad's DRC judges the result.
"""

import ctypes
import os
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hwdesign.kicad import copper
from hwdesign.kicad.copper import CLASSES, LAYERS, SIGNAL, NetClass, Pad, Plane, Track
from hwdesign.kicad.errors import DesignError
from hwdesign.kicad.geometry import Box

GRID = 0.127  # mm: a twentieth of a header's pitch, so that the channels repeat on it
ROUNDS = 120

_SLACK = 0.02  # mm by which a diagonal step may pass nearer to a corner than its ends do
_VIAS = {kind: NetClass("via", copper.VIA_DIAMETER, kind.clearance) for kind in CLASSES}
_KINDS = (*CLASSES, *dict.fromkeys(_VIAS.values()))
_VIA_TOLL, _PLANE_VIA_TOLL = 200, 40  # a straight step costs 10
_SOURCE, _TARGET = 1, 2
_SEVERAL = -1

Cell = tuple[int, int, int]  # layer, row, column
Window = tuple[slice, slice]
Tolls = NDArray[np.int32]


@dataclass(eq=False)
class Job:
    """Pads to join to each other, or each to a plane."""

    net: str
    pads: Sequence[Pad]
    kind: NetClass = SIGNAL
    plane: Plane | None = None
    # The same tracks are laid again for each of these nets, so many millimetres away.
    copies: Sequence[tuple[str, complex]] = ()
    keep_out: Sequence[Box] = ()
    paths: list[list[Cell]] = field(default_factory=list)

    def places(self) -> list[tuple[str, complex]]:
        return [(self.net, 0j), *self.copies]

    def tracks(self) -> list[Track]:
        first = [track for path in self.paths for track in self._straighten(path)]
        return [
            replace(track, net=net, start=track.start + shift, end=track.end + shift)
            for net, shift in self.places()
            for track in first
        ]

    def _straighten(self, path: list[Cell]) -> Iterator[Track]:
        def step(pair: tuple[Cell, Cell]) -> tuple[int, ...]:
            return tuple(b - a for a, b in zip(*pair, strict=True))

        for (layers_crossed, _, _), group in groupby(pairwise(path), step):
            pairs = list(group)
            start, end = pairs[0][0], pairs[-1][1]
            if layers_crossed:
                yield copper.via(self.net, _point(start))
            else:
                yield Track(self.net, (start[0],), _point(start), _point(end), self.kind.width)


def _point(cell: Cell) -> complex:
    return complex(cell[2], cell[1]) * GRID


def _cell(point: complex) -> tuple[int, int]:
    return round(point.imag / GRID), round(point.real / GRID)


def _moved(window: Window, shift: complex) -> Window:
    (rows, columns), (down, across) = window, _cell(shift)
    moved_rows = slice(rows.start + down, rows.stop + down)
    return moved_rows, slice(columns.start + across, columns.stop + across)


@cache
def _kernel() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        built, source = Path(folder, "search.so"), Path(__file__).with_name("search.c")
        compiler = os.environ.get("CC", "cc")
        subprocess.run([compiler, "-O2", "-shared", "-fPIC", source, "-o", built], check=True)
        return ctypes.CDLL(str(built))


def _search(
    toll: Tolls, via_toll: Tolls, marks: NDArray[np.uint8], goal: Sequence[int]
) -> list[Cell]:
    path = np.empty(toll.size, np.int32)
    arrays = [ctypes.c_void_p(array.ctypes.data) for array in (toll, via_toll, marks, path)]
    length = _kernel().find_path(*toll.shape, *arrays[:3], goal[1], goal[0], arrays[3])
    cells = zip(*np.unravel_index(path[:length], toll.shape), strict=True)
    return [(int(layer), int(row), int(column)) for layer, row, column in cells]


class Router:
    """For each kind of track, and for vias, maps of where its centre would be too near others."""

    def __init__(
        self,
        board: Box,
        fixed: Sequence[Pad | Track],
        classes: Mapping[str, NetClass],
        gaps: Sequence[Box],
    ) -> None:
        """`gaps` are where there is no plane."""
        rows, columns = _cell(complex(board.right, board.bottom))
        across, down = np.meshgrid(np.arange(columns + 1), np.arange(rows + 1))
        self._points = np.asarray((across + 1j * down) * GRID, np.complex128)
        self._classes = classes
        self._numbers: dict[str, int] = {}
        shape = (len(LAYERS), *self._points.shape)
        self._owner = {kind: np.zeros(shape, np.int16) for kind in _KINDS}
        self._crowd = {kind: np.zeros(shape, np.int16) for kind in _KINDS}
        self._history = np.zeros(shape, np.int32)
        self._pressure = 4
        self._laid: dict[Job, list[tuple[NDArray[np.int16], NDArray[np.bool_]]]] = {}
        self._covered: dict[str, NDArray[np.bool_]] = {}
        gaps = [gap.grown(copper.VIA_DIAMETER / 2) for gap in gaps]
        self._planed = ~self._within(gaps, self._window(board))
        for kind in _KINDS:
            inside = board.grown(-copper.EDGE_CLEARANCE - kind.width / 2 - _SLACK)
            self._owner[kind][:, ~self._within([inside], self._window(board))] = _SEVERAL
        for item in fixed:
            self._fix(item)

    def route(self, jobs: Sequence[Job]) -> list[Track]:
        waiting = list(jobs)
        for _ in range(ROUNDS):
            for job in waiting:
                self._occupy(job, np.subtract)
                self._lay(job, self._connect(job))
            clashes = {job: cells for job in jobs if (cells := self._clashes(job))}
            if not clashes:
                self._tidy(jobs)
                return [track for job in jobs for track in job.tracks()]
            for cells in clashes.values():
                for layer, row, column in cells:
                    self._history[layer, row - 1 : row + 2, column - 1 : column + 2] += 1
            self._pressure = min(self._pressure * 5 // 4 + 1, 2000)
            waiting = list(clashes)
        spots = [f"{job.net} at {_point(cells[0]):.1f}" for job, cells in clashes.items()]
        raise DesignError(f"No room for {', '.join(spots)}. Move the parts there apart.")

    def _tidy(self, jobs: Sequence[Job]) -> None:
        """Take out the detours that past quarrels left."""
        self._history[:] = 0
        self._pressure = 100_000
        for job in [*jobs, *jobs]:
            self._occupy(job, np.subtract)
            before, job.paths = job.paths, self._connect(job)
            self._lay(job, before if self._crowded(job) else job.paths)

    def _number(self, net: str) -> int:
        return self._numbers.setdefault(net, len(self._numbers) + 1) if net else _SEVERAL

    def _window(self, box: Box) -> Window:
        top, left = _cell(complex(box.left, box.top))
        bottom, right = _cell(complex(box.right, box.bottom))
        rows, columns = self._points.shape
        return slice(max(top, 0), min(bottom + 1, rows)), slice(
            max(left, 0), min(right + 1, columns)
        )

    def _within(self, boxes: Sequence[Box], window: Window) -> NDArray[np.bool_]:
        x, y = self._points[:1, window[1]].real, self._points[window[0], :1].imag
        inside = np.zeros((y.size, x.size), bool)
        for box in boxes:
            inside |= ((box.left <= x) & (x <= box.right)) & ((box.top <= y) & (y <= box.bottom))
        return inside

    def _halos(self, item: Pad | Track) -> Iterator[tuple[NetClass, Window, NDArray[np.bool_]]]:
        window = self._window(item.box.grown(1.2))
        distance = item.distance(self._points[window]).round(6)
        own = self._classes.get(item.net, SIGNAL).clearance
        for kind in _KINDS:
            yield kind, window, distance < kind.width / 2 + max(own, kind.clearance) + _SLACK

    def _fix(self, item: Pad | Track) -> None:
        number = self._number(item.net)
        for kind, window, near in self._halos(item):
            # A via in a pad would draw its solder away, and two drills must not touch.
            barred = kind.name == "via" and (isinstance(item, Pad) or item.is_via)
            for layer in item.layers:
                owner = self._owner[kind][layer][window]
                shared = barred | ((owner != 0) & (owner != number))
                owner[near] = np.where(shared, _SEVERAL, number)[near]

    def _lay(self, job: Job, paths: list[list[Cell]]) -> None:
        job.paths = paths
        self._laid[job] = [
            (self._crowd[kind][layer][_moved(window, shift)], near)
            for track in replace(job, copies=()).tracks()
            for kind, window, near in self._halos(track)
            for _, shift in job.places()
            for layer in track.layers
        ]
        self._occupy(job, np.add)

    def _occupy(self, job: Job, change: np.ufunc) -> None:
        for crowd, near in self._laid.get(job, ()):
            change(crowd, near, out=crowd)

    def _crowded(self, job: Job) -> list[Cell]:
        """Where a job, itself off the maps, is too near another."""
        found = []
        for path in job.paths:
            cells = np.array(path)
            at_via = np.append(np.diff(cells[:, 0]) != 0, False)
            cells[:, 0] %= len(LAYERS)
            for _, shift in job.places():
                layers, rows, columns = (cells + np.array([0, *_cell(shift)])).T
                clash = self._crowd[job.kind][layers, rows, columns] > 0
                clash |= at_via & self._crowd[_VIAS[job.kind]][:, rows, columns].any(axis=0)
                found += list(zip(layers[clash], rows[clash], columns[clash], strict=True))
        return found

    def _clashes(self, job: Job) -> list[Cell]:
        self._occupy(job, np.subtract)
        found = self._crowded(job)
        self._occupy(job, np.add)
        return found

    def _tolls(self, job: Job, kind: NetClass, window: Window) -> Tolls:
        """What each cell costs, over all of the job's copies; -1 where one is barred."""
        toll = np.zeros_like(self._history[:, *window])
        barred = np.zeros(toll.shape, bool) | self._within(job.keep_out, window)
        for net, shift in job.places():
            there = (slice(None), *_moved(window, shift))
            owner, history = self._owner[kind][there], self._history[there]
            barred |= (owner != 0) & (owner != self._number(net))
            crowded = self._crowd[kind][there] > 0
            toll = np.maximum(toll, history + crowded * (self._pressure * (8 + history) // 8))
        return np.where(barred, -1, np.minimum(toll, 1_000_000)).astype(np.int32)

    def _over_plane(self, job: Job, plane: Plane, window: Window) -> NDArray[np.bool_]:
        if plane.net not in self._covered:
            self._covered[plane.net] = plane.covers(self._points) & self._planed
        copies = [self._covered[plane.net][_moved(window, shift)] for _, shift in job.places()]
        return np.asarray(np.all(copies, axis=0))

    def _reach(self, job: Job) -> Window:
        """The part of the board that a job may use, such that its copies stay on the board."""
        box = Box.around(corner for pad in job.pads for corner in pad.box.corners)
        box = box.grown(4 if job.copies else 12)
        for _, shift in job.copies:
            far = self._points[-1, -1] - shift
            box = Box(
                max(box.left, -shift.real),
                max(box.top, -shift.imag),
                min(box.right, far.real),
                min(box.bottom, far.imag),
            )
        return self._window(box)

    def _connect(self, job: Job) -> list[list[Cell]]:
        window = self._reach(job)
        top, left = window[0].start, window[1].start
        toll, by_layer = (self._tolls(job, kind, window) for kind in (job.kind, _VIAS[job.kind]))
        via_toll = 6 * by_layer.max(axis=0) + (_PLANE_VIA_TOLL if job.plane else _VIA_TOLL)
        via_toll[(by_layer < 0).any(axis=0)] = -1
        pads, joined = list(job.pads), np.zeros(toll.shape, bool)

        def spot(pad: Pad) -> tuple[int, int]:
            row, column = _cell(pad.box.centre)
            return row - top, column - left

        if job.plane:
            # The plane is one more layer, all of it joined already.
            covered = self._over_plane(job, job.plane, window)
            toll = np.concatenate([toll, np.where(covered, 0, -1).astype(np.int32)[None]])
            joined = np.concatenate([joined, covered[None]])
            done = [pad for pad in pads if len(pad.layers) > 1 and covered[spot(pad)]]
            pads = [pad for pad in pads if pad not in done]
        else:
            done = [pads.pop(0)]
        for pad in done:
            joined[list(pad.layers), *spot(pad)] = True
        paths = []
        while pads:
            if not job.plane:
                pads.sort(key=lambda pad: min(abs(pad.box.centre - d.box.centre) for d in done))
            pad = pads.pop(0)
            ends = np.zeros(toll.shape, bool)
            ends[list(pad.layers), *spot(pad)] = True
            source, target = (ends, joined) if job.plane else (joined, ends)
            marks = (source * np.uint8(_SOURCE) + target * np.uint8(_TARGET)).astype(np.uint8)
            path = _search(toll, via_toll, marks, (-1, -1) if job.plane else spot(pad))
            if not path:
                raise DesignError(f"The pad of {job.net} at {pad.box.centre:.1f} is walled in.")
            joined |= ends
            joined[tuple(np.array(path).T)] = True
            for (layer, row, column), (other, _, _) in pairwise(path):
                if layer != other:
                    joined[: len(LAYERS), row, column] = True
                    via_toll[max(row - 5, 0) : row + 6, max(column - 5, 0) : column + 6] = -1
            done.append(pad)
            paths.append([(layer, row + top, column + left) for layer, row, column in path])
        return paths
