"""Uniform meshes: two periodic ones, an interval, and a single point."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from jax.tree_util import register_static

from ._checks import static_count, static_length


@dataclass(frozen=True)
class Grid:
    """A periodic mesh with one node at the origin."""

    length: float
    points: int
    ndim: ClassVar[int]

    def __post_init__(self) -> None:
        # Plain Python numbers keep the grid hashable, which `jit` and the caches need.
        object.__setattr__(self, "length", static_length("length", self.length))
        object.__setattr__(self, "points", static_count("points", self.points, least=4))
        if self.points % 2:
            raise ValueError(
                "points must be even, so that one node lies at the centre and one "
                f"opposite it, but got {self.points}. Use {self.points + 1}."
            )

    @property
    def dx(self) -> float:
        """The distance between neighbouring nodes."""
        return self.length / self.points

    @property
    def centre(self) -> int:
        """The index of the node at x = 0."""
        return self.points // 2 - 1

    @property
    def x(self) -> np.ndarray:
        """The nodes along one axis, from dx - length/2 to length/2."""
        return (np.arange(self.points) - self.centre) * self.dx

    @property
    def shape(self) -> tuple[int, ...]:
        """The trailing axes of a state on this grid."""
        return (self.points,) * self.ndim

    @property
    def r(self) -> np.ndarray:
        """Each node's distance from the centre, in the shape of a state."""
        x = self.x
        return np.abs(x) if self.ndim == 1 else np.hypot(x[:, None], x)


@register_static
@dataclass(frozen=True)
class Ring(Grid):
    """The focal plane: a closed line, with one node at x = 0.

    Args:
        length: The circumference in µm.
        points: The number of nodes, which must be even.

    Example:
        >>> ring = jufdm.Ring(length=12.0, points=120)
        >>> ring.dx, ring.shape, float(ring.x[ring.centre])
        (0.1, (120,), 0.0)
    """

    ndim: ClassVar[int] = 1

    @classmethod
    def from_area(cls, area: float, points: int, *, geometry: str = "plane") -> "Ring":
        """The ring on which the 1D-uFDM models a surface of `area` µm².

        On a plane that surface is the disc of radius length/2, so a square of side L
        is matched by a ring of length 2L/√π. On a sphere the ring is a great circle.
        """
        area = static_length("area", area)
        if geometry == "plane":
            return cls(2 * math.sqrt(area / math.pi), points)
        if geometry == "sphere":
            return cls(math.sqrt(area * math.pi), points)
        raise ValueError(f"geometry must be 'plane' or 'sphere', not {geometry!r}.")


@register_static
@dataclass(frozen=True)
class Square(Grid):
    """The full membrane: a periodic square, with one node at the origin.

    Args:
        length: The side in µm.
        points: The number of nodes along a side, which must be even.

    Example:
        >>> jufdm.Square(length=12.0, points=120).r.shape
        (120, 120)
    """

    ndim: ClassVar[int] = 2


@register_static
@dataclass(frozen=True)
class Line:
    """The interval from x = 0 to `length`, as equal cells with a node in the middle of each.

    Its two ends are closed, unless `fdm` is given a rim.

    Args:
        length: In µm.
        points: The number of cells.

    Example:
        >>> jufdm.Line(length=2.0, points=4).x.tolist()
        [0.25, 0.75, 1.25, 1.75]
    """

    length: float
    points: int
    ndim: ClassVar[int] = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "length", static_length("length", self.length))
        object.__setattr__(self, "points", static_count("points", self.points, least=2))

    @property
    def dx(self) -> float:
        """The width of a cell."""
        return self.length / self.points

    @property
    def x(self) -> np.ndarray:
        """The nodes, from dx/2 to length - dx/2."""
        return (np.arange(self.points) + 0.5) * self.dx

    @property
    def shape(self) -> tuple[int, ...]:
        """The trailing axis of a state on this grid."""
        return (self.points,)


@register_static
@dataclass(frozen=True)
class Point:
    """No space at all, for a system of ordinary differential equations.

    A state is one number for each species, and D has no effect.

    Example:
        >>> well_mixed = jufdm.fdm(jufdm.Point())
        >>> u = jufdm.solve(well_mixed, [1.0, 0.0], 0.0, 10.0, jufdm.binding(3.0, 1.0))
        >>> [round(float(level), 3) for level in u]
        [0.25, 0.75]
    """

    ndim: ClassVar[int] = 0
    shape: ClassVar[tuple[int, ...]] = ()


def leading_axes(shape: tuple[int, ...], ndim: int) -> tuple[int, ...]:
    """The part of a shape that comes before the `ndim` axes of a grid."""
    return shape[: max(len(shape) - ndim, 0)]


def shells(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Along one axis: how many nodes out each node lies, and its share of that shell.

    A node shares its shell with its mirror image, unless it is its own.
    """
    shell = np.abs(np.arange(grid.points) - grid.centre)
    return shell, 1 / np.bincount(shell)[shell]
