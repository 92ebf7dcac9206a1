"""The shapes of a bleach. Radii are in units of the nominal radius r_n.

The bleached share at radius r is `mix(depth, n) @ shapes(r)`, with n shapes. Diffusion
is linear, so each shape is solved once and only the mix changes during a fit.
"""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array

AXELROD_DEEPEST = 30.0
_AXELROD_TERMS = 12
# Where a Gaussian is integrated, in units of its 1/e² radius.
_GAUSSIAN_BREAKS = np.linspace(0, 4, 25)


@dataclass(frozen=True)
class Disc:
    """Uniform inside r_n, nothing outside."""

    is_smooth = False

    @property
    def breaks(self) -> np.ndarray:
        """Radii between which the shapes are smooth and slowly varying."""
        return np.ones(1)

    def shapes(self, r: np.ndarray) -> np.ndarray:
        return (r < 1).astype(float)[None]


@dataclass(frozen=True)
class Gaussian:
    """exp(-2r²/width²)."""

    width: float
    is_smooth = True

    @property
    def breaks(self) -> np.ndarray:
        return self.width * _GAUSSIAN_BREAKS

    def shapes(self, r: np.ndarray) -> np.ndarray:
        return np.exp(-2 * (r / self.width) ** 2)[None]


@dataclass(frozen=True)
class Axelrod(Gaussian):
    """1 - exp(-K exp(-2r²/width²)), as a polynomial in log(1 + K)."""

    def shapes(self, r: np.ndarray) -> np.ndarray:
        nodes = np.polynomial.chebyshev.chebpts1(_AXELROD_TERMS)
        K = np.expm1((nodes[:, None] + 1) / 2 * np.log1p(AXELROD_DEEPEST))
        samples = -np.expm1(-K * super().shapes(r)) * (1 + K) / K
        return np.linalg.solve(np.vander(nodes, increasing=True), samples)


@dataclass(frozen=True)
class Measured:
    """Linear between the rows of a table, scaled to unit depth; nothing beyond it."""

    radii: tuple[float, ...]
    bleached: tuple[float, ...]
    is_smooth = False

    @property
    def breaks(self) -> np.ndarray:
        return np.array(self.radii)

    def shapes(self, r: np.ndarray) -> np.ndarray:
        return np.interp(r, self.radii, self.bleached, right=0)[None]


Profile = Disc | Gaussian | Measured


def mix(depth: Array, count: int) -> Array:
    """How much of each of a profile's `count` shapes a bleach of this depth holds."""
    if count == 1:
        return depth[None]
    x = 2 * jnp.log1p(depth) / np.log1p(AXELROD_DEEPEST) - 1
    return depth / (1 + depth) * jnp.stack([x**n for n in range(count)])
