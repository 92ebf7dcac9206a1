"""A compartment of any outline, on square pixels or cubic voxels."""

import hashlib
from typing import Any

import numpy as np
from jax.tree_util import register_static
from jax.typing import ArrayLike

from ._checks import concrete, static_length

# A pixel with less than this share of the greatest density is outside. It holds no mass
# that matters, and dividing by its density could overflow.
_NEGLIGIBLE_DENSITY = 1e-12


@register_static
class Domain:
    """A 2D or 3D compartment of any outline, weighted by a density ρ.

    On it, `fdm` solves ρ ∂u/∂t = D ∇·(ρ ∇u), with no flux through the outline or the
    edge of the array. For a cell, ρ is its thickness or its pre-bleach image, and u is
    the unbleached share. Values of a state outside the outline are left as they are.

    Args:
        density: An array over (y, x) or (z, y, x) that is 0 outside the compartment. A boolean
            mask will do. It shapes the mesh, so it cannot be traced.
        dx: The width of a pixel in µm, which is also the distance between planes.

    Example:
        >>> y, x = np.mgrid[-20:21, -30:31] * 0.1
        >>> cell = jufdm.Domain(np.hypot(x / 3, y / 2) < 1, dx=0.1)
        >>> round(float(jufdm.mass_weights(jufdm.fdm(cell)).sum()))  # its area, 6π µm²
        19
    """

    ndim: int = 2

    def __init__(self, density: ArrayLike, dx: float) -> None:
        known = concrete(density)
        if known is None:
            raise TypeError(
                "The density shapes the mesh, so it cannot be traced. Build the Domain "
                "outside jit. To differentiate by a field, pass it to fdm as mobility."
            )
        if known.ndim not in (2, 3):
            raise ValueError(f"density must be a 2D or 3D array, but has shape {known.shape}.")
        if not np.all(np.isfinite(known) & (known >= 0)) or not known.any():
            raise ValueError(
                "density must be finite, not negative, and positive somewhere. Set it to 0 "
                "outside the compartment, as with np.where(mask, image, 0)."
            )
        self._density = np.where(known > _NEGLIGIBLE_DENSITY * known.max(), known, 0.0)
        self.ndim = known.ndim
        self._dx = static_length("dx", dx)
        self._key = (known.shape, self._dx, hashlib.sha256(self._density.tobytes()).digest())

    @property
    def density(self) -> np.ndarray:
        """ρ at each pixel."""
        return self._density.copy()

    @property
    def inside(self) -> np.ndarray:
        """Whether each pixel belongs to the compartment."""
        return self._density > 0

    @property
    def dx(self) -> float:
        """The width of a pixel in µm."""
        return self._dx

    @property
    def shape(self) -> tuple[int, ...]:
        """The trailing axes of a state: any planes, then rows, then columns."""
        return self._density.shape

    @property
    def x(self) -> np.ndarray:
        """Each pixel's position along its row, in µm from the middle of the array."""
        return self._position(-1)

    @property
    def y(self) -> np.ndarray:
        """Each pixel's position down its column, in µm from the middle of the array."""
        return self._position(-2)

    @property
    def z(self) -> np.ndarray:
        """Each pixel's position across the planes, in µm from the middle one. In 2D it is 0."""
        return self._position(0) if self.ndim == 3 else np.zeros(self.shape)

    @property
    def r(self) -> np.ndarray:
        """Each pixel's distance from the middle of the array in µm."""
        return np.hypot(np.hypot(self.x, self.y), self.z)

    def _position(self, axis: int) -> np.ndarray:
        return (np.indices(self.shape)[axis] - (self.shape[axis] - 1) / 2) * self.dx

    def __eq__(self, other: Any) -> bool:
        return isinstance(other, Domain) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        return f"Domain(shape={self.shape}, dx={self.dx:g})"
