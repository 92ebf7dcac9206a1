"""A mobility, from its values at the nodes to those on the faces between them."""

from typing import Any

import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ._checks import floating, non_negative
from ._domain import Domain
from ._grids import Grid


def checked_mobility(mobility: ArrayLike, grid: Grid | Domain) -> Array:
    if np.shape(mobility := floating(mobility))[-grid.ndim :] != grid.shape:
        raise ValueError(
            f"mobility must be shaped like a state, ending in {grid.shape}, but has shape "
            f"{mobility.shape}. A factor that is the same everywhere belongs in D."
        )
    return non_negative("mobility", mobility)


def in_series(a: Any, b: Any) -> Any:
    """The conductance of the face between two cells: the harmonic mean, in NumPy or JAX.

    It is exact for a jump that lies on the face, and zero if either cell is closed.
    """
    total = a + b
    return 2 * a * (b / (total + (total == 0)))
