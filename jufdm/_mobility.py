"""A mobility, from its values at the nodes to those on the faces between them."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from ._checks import floating, non_negative
from ._domain import Domain
from ._grids import Grid, Line

# The mobility at each node, as a function of the state.
MobilityLaw = Callable[[Array], ArrayLike]


def checked_mobility(mobility: ArrayLike, grid: Grid | Line | Domain) -> Array:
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


def mobility_at(law: MobilityLaw, u: Array, grid: Grid | Line | Domain) -> Array:
    """What `law` gives for the whole state `u`, in its shape."""
    mobility = jnp.asarray(law(u), u.dtype)
    if mobility.shape not in (u.shape, grid.shape):
        raise ValueError(
            f"The mobility function must return an array of shape {u.shape} or {grid.shape}, "
            f"but returned {mobility.shape}."
        )
    return jnp.broadcast_to(mobility, u.shape)


def on_faces(law: Callable[[Array], Array], u: Array, axis: int) -> Array:
    """The mobility from each cell to the next along `axis`, where it depends on the state.

    Both cells are asked about the state midway between them. So a front can enter an empty
    cell, while a cell that is closed for every state stays a wall.
    """
    midway = (u + jnp.roll(u, -1, axis)) / 2
    behind = open_part(law, midway)
    ahead = jnp.roll(open_part(law, jnp.roll(midway, 1, axis)), -1, axis)
    return in_series(behind, ahead)


def open_part(law: Callable[[Array], Array], u: Array) -> Array:
    """The mobility, with 0 where it is negligible or undefined.

    Ahead of a front the state is minute, or below 0 by a rounding error. A power of it, and
    the derivatives of a harmonic mean, would not be finite there.
    """
    fixed = lax.stop_gradient(u)
    trial = lax.stop_gradient(law(fixed))
    limits = jnp.finfo(u.dtype)
    is_open = trial > jnp.minimum(limits.tiny**0.25, limits.eps * jnp.nanmax(abs(trial)))
    return jnp.where(is_open, law(jnp.where(is_open, u, fixed)), 0)
