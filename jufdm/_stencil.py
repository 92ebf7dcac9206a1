"""Transport as the flux between neighbouring cells, which conserves mass as it is written."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jax.tree_util import register_dataclass

# Below this Péclet number of a cell, four terms of the series reach rounding error.
_SLOW_FLOW = 0.05
# Above this one, less than a rounding error diffuses upstream.
_FAST_FLOW = 40.0


class Faces(NamedTuple):
    """Along one axis, the flux from cell i to cell i + 1 is onward u[i] - back u[i + 1].

    The last face leads round to the first cell, and is closed unless the grid is periodic.
    With no flow, the two are equal and `back` is None.
    """

    onward: Array
    back: Array | None = None

    @property
    def both(self) -> tuple[Array, Array]:
        return self.onward, self.onward if self.back is None else self.back

    def flux(self, u: Array, following: Array) -> Array:
        if self.back is None:
            return self.onward * (u - following)  # Exactly 0 where the state is flat.
        return self.onward * u - self.back * following


@register_dataclass
@dataclass(frozen=True, eq=False)
class Stencil:
    """The `faces` along each axis, and the `loss` from each cell through a rim.

    All are in the operator's unit of size per second.
    """

    faces: list[Faces]
    is_periodic: bool = field(metadata={"static": True})
    loss: Any = 0.0

    def inflow(self, u: Array) -> Array:
        """What each cell gains through its faces."""
        gained = jnp.zeros_like(u)
        for axis, faces in enumerate(self.faces, -len(self.faces)):
            flux = faces.flux(u, self._moved(u, -1, axis))
            gained += self._moved(flux, 1, axis) - flux
        return gained

    def outflow(self) -> Array:
        """What leaves each cell through its faces, for each unit that it holds."""
        sides = enumerate((faces.both for faces in self.faces), -len(self.faces))
        return jnp.asarray(sum(on + self._moved(back, 1, axis) for axis, (on, back) in sides))

    def emptying_rate(self, sizes: Array) -> Array:
        """The greatest share of its content that any cell gives away in a second."""
        return jnp.max((self.outflow() + self.loss) / jnp.where(sizes > 0, sizes, jnp.inf))

    def _moved(self, values: Array, by: int, axis: int) -> Array:
        return rolled(values, by, axis) if self.is_periodic else shifted(values, by, axis)


def rolled(values: Array, by: int, axis: int) -> Array:
    """`jnp.roll` by one place, as a sum that XLA turns into vector code. That is thrice as fast."""
    return shifted(values, by, axis) + shifted(values, by - by * values.shape[axis], axis)


def shifted(values: Array, by: int, axis: int = -1) -> Array:
    """`jnp.roll` with zeros for what would come round."""
    padding = [(0, 0, 0)] * values.ndim
    padding[axis] = (by, -by, 0)
    return lax.pad(values, jnp.zeros((), values.dtype), padding)


def faces_with(conductance: Array, flow: Array | None, dtype: Any) -> Faces:
    """Scharfetter and Gummel's faces, which are exact for a steady flux between two nodes.

    Neither coefficient is ever negative. They are central differences in a slow flow, and
    upwind ones in a fast flow.
    """
    conductance = jnp.asarray(conductance, dtype)
    if flow is None:
        return Faces(conductance)
    flow = jnp.asarray(flow, dtype)
    speed = abs(flow)
    is_slow = speed <= _SLOW_FLOW * conductance
    is_fast = speed > _FAST_FLOW * conductance
    can_divide = ~is_fast & (conductance > jnp.finfo(dtype).tiny ** 0.5)
    peclet = flow / jnp.where(can_divide, conductance, 1)

    # Each branch gets harmless values where it is not used, or its derivative would be NaN.
    small = jnp.where(is_slow, peclet, 0)
    central = conductance + flow * small * (1 / 12 - small**2 * (1 / 720 - small**2 / 30240))
    is_between = can_divide & ~is_slow
    middling = jnp.where(is_between, abs(peclet), 1)
    upstream = jnp.where(is_between, speed * jnp.exp(-middling) / -jnp.expm1(-middling), 0)
    return Faces(
        jnp.where(is_slow, central + flow / 2, upstream + jnp.maximum(flow, 0)),
        jnp.where(is_slow, central - flow / 2, upstream + jnp.maximum(-flow, 0)),
    )
