"""Points are complex numbers: x to the right and y down, as KiCad draws them."""

from collections.abc import Iterable
from dataclasses import dataclass


def turned(point: complex, degrees: int) -> complex:
    """Turned anticlockwise on the page by a multiple of 90 degrees."""
    return point * (1, -1j, -1, 1j)[degrees // 90 % 4]


def xy(point: complex) -> tuple[float, float]:
    return float(point.real), float(point.imag)


@dataclass(frozen=True)
class Box:
    left: float
    top: float
    right: float
    bottom: float

    @staticmethod
    def around(points: Iterable[complex]) -> "Box":
        xs, ys = zip(*map(xy, points), strict=True)
        return Box(min(xs), min(ys), max(xs), max(ys))

    @property
    def centre(self) -> complex:
        return complex(self.left + self.right, self.top + self.bottom) / 2

    @property
    def corners(self) -> list[complex]:
        """Clockwise from the top left."""
        upper = [complex(self.left, self.top), complex(self.right, self.top)]
        return [*upper, complex(self.right, self.bottom), complex(self.left, self.bottom)]

    def grown(self, by: float) -> "Box":
        return Box(self.left - by, self.top - by, self.right + by, self.bottom + by)

    def overlaps(self, other: "Box") -> bool:
        across = self.left < other.right and other.left < self.right
        return across and self.top < other.bottom and other.top < self.bottom
