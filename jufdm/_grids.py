"""Uniform periodic meshes."""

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


def shells(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """Along one axis: how many nodes out each node lies, and its share of that shell.

    A node shares its shell with its mirror image, unless it is its own.
    """
    shell = np.abs(np.arange(grid.points) - grid.centre)
    return shell, 1 / np.bincount(shell)[shell]
