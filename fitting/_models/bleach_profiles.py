"""The shapes of a bleach. Radii are in units of the nominal radius r_n.

The bleached share at radius r is `mix(depth, n) @ shapes(r)`, with n shapes. Diffusion
is linear, so each shape is solved once and only the mix changes during a fit. `extent` is
where a bleach ends. The lengths and radii may be NumPy's or JAX's.
"""

import math
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

# This dose leaves nothing at the centre.
AXELROD_DEEPEST = 30.0
# A polynomial of this many terms follows the profile up to that dose.
_AXELROD_TERMS = 12
# A Gaussian is integrated in this many pieces.
_GAUSSIAN_PIECES = 24
# They reach this many times its 1/e² radius.
_GAUSSIAN_REACH = 4


@dataclass(frozen=True)
class Disc:
    """Uniform inside r_n, nothing outside."""

    is_smooth = False
    extent = 1.0

    @property
    def breaks(self) -> Any:
        """Radii between which the shapes are smooth and slowly varying."""
        return np.ones(1)

    def shapes(self, r: Any) -> Any:
        return (r <= 1).astype(r.dtype)[None]


@dataclass(frozen=True)
class Gaussian:
    """exp(-2r²/width²)."""

    width: Any
    is_smooth = True
    extent = math.inf

    @property
    def breaks(self) -> Any:
        return self.width * np.linspace(0, _GAUSSIAN_REACH, _GAUSSIAN_PIECES + 1)

    def shapes(self, r: Any) -> Any:
        return r.__array_namespace__().exp(-2 * (r / self.width) ** 2)[None]


@dataclass(frozen=True)
class Axelrod(Gaussian):
    """1 - exp(-K exp(-2r²/width²)), as a polynomial in log(1 + K)."""

    def shapes(self, r: Any) -> Any:
        xp = r.__array_namespace__()
        nodes = np.polynomial.chebyshev.chebpts1(_AXELROD_TERMS)
        K = np.expm1((nodes[:, None] + 1) / 2 * np.log1p(AXELROD_DEEPEST))
        samples = -xp.expm1(-K * super().shapes(r)) * (1 + K) / K
        return xp.linalg.solve(np.vander(nodes, increasing=True), samples)


@dataclass(frozen=True)
class Measured:
    """Linear between the rows of a table, scaled to unit depth; nothing beyond it."""

    radii: Any
    bleached: tuple[float, ...]
    is_smooth = False

    @property
    def extent(self) -> Any:
        return self.radii[-1]

    @property
    def breaks(self) -> Any:
        return np.array(self.radii) if isinstance(self.radii, tuple) else self.radii

    def shapes(self, r: Any) -> Any:
        return r.__array_namespace__().interp(r, self.breaks, np.array(self.bleached), right=0)[
            None
        ]


@dataclass(frozen=True)
class Halves(Disc):
    """Half of a droplet, seen in the half that `is_bleached` or in the other.

    It has a shape for each half, as some of the bleach may spill into the second.
    """

    is_bleached: bool = True


Profile = Disc | Gaussian | Measured


def mix(depth: Array, count: int) -> Array:
    """How much of each of a profile's `count` shapes a bleach of this depth holds."""
    if count == 1:
        return depth[None]
    x = 2 * jnp.log1p(depth) / np.log1p(AXELROD_DEEPEST) - 1
    return depth / (1 + depth) * jnp.stack([x**n for n in range(count)])
