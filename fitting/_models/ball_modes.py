"""The modes of a leaky ball that are not the same in every direction.

The 1D-uFDM has only those that are. The others are R(r) Y_lm, and each R is found among the
polynomials r^l P(r²). The ball has a radius of 1, and leaks by -∂u/∂r = biot × u.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from scipy import special


class RadialProblem(NamedTuple):
    """For each degree l: the polynomials' matrix of -∇², and their values at the rim."""

    stiffness: Any
    rim: Any

    def modes(self, biot: Any) -> tuple[Any, Any]:
        """Eigenvalues, and each mode's polynomials as a column, in NumPy or JAX."""
        xp = self.rim.__array_namespace__()
        leak = self.rim[:, :, None] * self.rim[:, None]
        _, vectors = xp.linalg.eigh(self.stiffness + biot * leak)
        # Rayleigh's quotient keeps the digits of a slow mode, which the fast ones would swamp.
        inside = xp.sum(vectors * (self.stiffness @ vectors), axis=1)
        return inside + biot * xp.sum(self.rim[:, :, None] * vectors, axis=1) ** 2, vectors


def polynomials(degrees: Any, count: int, r: np.ndarray, dimensions: int = 3) -> np.ndarray:
    """Indexed by degree, polynomial and radius. They are orthonormal over the ball, or a disc."""
    degree = np.reshape(degrees, (-1, 1, 1))
    n = np.arange(count)[:, None]
    values = special.eval_jacobi(n, 0, degree + dimensions / 2 - 1, 2 * r**2 - 1)
    return np.sqrt(4 * n + 2 * degree + dimensions) * r**degree * values


def unit_interval(points: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss's nodes and weights from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes + 1) / 2, weights / 2


def directions(degrees: np.ndarray, order: int, cosines: np.ndarray) -> np.ndarray:
    """Legendre's functions of each degree, whose squares integrate to 1 from -1 to 1."""
    degree = degrees[:, None]
    ratio = np.exp(special.gammaln(degree - order + 1) - special.gammaln(degree + order + 1))
    return np.sqrt((degree + 0.5) * ratio) * special.lpmv(order, degree, cosines)


@functools.cache
def radial_problem(degrees: int, count: int, dimensions: int = 3) -> RadialProblem:
    """For each of the first `degrees`, with `count` polynomials."""
    degree = np.arange(degrees)[:, None, None]
    n = np.arange(count)[:, None]
    r, weights = unit_interval(degrees + 2 * count + 2)
    values = polynomials(degree, count, r, dimensions)
    power = degree + dimensions / 2 - 1
    lowered = special.eval_jacobi(np.maximum(n - 1, 0), 1, power + 1, 2 * r**2 - 1) * (n > 0)
    rim = polynomials(degree, count, np.ones(1), dimensions)
    slopes = degree * values / r + rim * r**degree * 2 * r * (n + power + 1) * lowered
    weights = weights * r ** (dimensions - 1)
    around = degree * (degree + dimensions - 2) * (values * weights / r**2) @ values.mT
    return RadialProblem(slopes * weights @ slopes.mT + around, rim[..., 0])
