"""A velocity, in any of the forms that it may be given in, as a field."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ._checks import as_pytree, concrete, floating
from ._domain import Domain
from ._grids import Grid, Line
from ._rates import takes_time

# The velocity, in any form that an array may take, as a function of the state and perhaps the time.
VelocityLaw = Callable[..., ArrayLike]


def checked_velocity(velocity: ArrayLike | VelocityLaw, grid: Grid | Line | Domain) -> Any:
    """A field, or a function as a pytree."""
    if not callable(velocity):
        return velocity_field(velocity, grid)
    takes_time(velocity)  # So that arguments in the wrong order are refused here.
    return as_pytree(velocity)


def velocity_at(velocity: Any, grid: Grid | Line | Domain, u: Array, t: Array) -> Array:
    """An operator's velocity as a field, for the whole state `u`."""
    if not callable(velocity):
        return velocity
    field = velocity_field(velocity(u, t) if takes_time(velocity) else velocity(u), grid)
    species = field.shape[: -grid.ndim - 1]
    if species and species != u.shape[: -grid.ndim][-1:]:
        raise ValueError(
            f"The velocity function returns {species[0]} rows, one for each species, but the "
            f"state has shape {u.shape}."
        )
    return field


def velocity_field(velocity: ArrayLike, grid: Grid | Line | Domain) -> Array:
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


def _wrong_shape(shape: tuple[int, ...], grid: Grid | Line | Domain) -> ValueError:
    if grid.ndim == 1:
        forms = f"a number, or a field of shape {grid.shape}"
    else:
        components = ", ".join("xyz"[: grid.ndim])
        forms = f"a vector ({components}), or a field of shape {(grid.ndim, *grid.shape)}"
    return ValueError(
        f"On {grid}, velocity must be {forms}, with any species axis first, but has shape {shape}."
    )
