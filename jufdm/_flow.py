"""A velocity, in any of the forms that it may be given in, as a field."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ._checks import concrete, floating
from ._domain import Domain
from ._grids import Grid


def velocity_field(velocity: ArrayLike, grid: Grid | Domain) -> Array:
    """Any species axis, then a component for each axis of the array, then the grid."""
    with jax.ensure_compile_time_eval():
        given = floating(velocity)
        is_field = given.shape[-grid.ndim :] == grid.shape
        field = given if is_field else given.reshape(given.shape + (1,) * grid.ndim)
        if grid.ndim == 1:
            field = field[..., None, :]
        leading = field.shape[: -grid.ndim]
        if leading[-1:] != (grid.ndim,) or len(leading) > 2:
            raise _wrong_shape(given.shape, grid)
        # x runs along the last axis of an array.
        field = jnp.flip(jnp.broadcast_to(field, leading + grid.shape), -grid.ndim - 1)
        if isinstance(grid, Domain):
            field = jnp.where(grid.inside, field, 0)  # A map of a cell is often NaN outside it.
    if (known := concrete(field)) is not None and not np.isfinite(known).all():
        raise ValueError("velocity must be finite.")
    return field


def velocity_on_faces(field: Array, ndim: int) -> list[Array]:
    """For each axis, the velocity midway from each node to the next."""
    components = zip(range(-ndim, 0), jnp.unstack(field, axis=-ndim - 1), strict=True)
    return [(v + jnp.roll(v, -1, axis)) / 2 for axis, v in components]


def _wrong_shape(shape: tuple[int, ...], grid: Grid | Domain) -> ValueError:
    if grid.ndim == 1:
        forms = f"a number, or a field of shape {grid.shape}"
    else:
        components = ", ".join("xyz"[: grid.ndim])
        forms = f"a vector ({components}), or a field of shape {(grid.ndim, *grid.shape)}"
    return ValueError(
        f"On {grid}, velocity must be {forms}, with any species axis first, but has shape {shape}."
    )
