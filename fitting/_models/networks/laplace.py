"""From the Laplace transform of a decay back to time, along a hyperbola.

The trapezoid rule converges geometrically there, and needs no eigenvalues. So it is as smooth
where two rates coincide as anywhere else, and does not mind how stiff they are. The hyperbola is
that of Weideman and Trefethen (Math. Comp. 76, 2007).
"""

import functools
import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

# The error that the rule is laid out for, as a share of the start.
_ERROR = 1e-9
# One hyperbola serves times that differ by up to this factor, which holds most recordings.
_WINDOW = 2e3
# Times before these seconds are left to the caller.
EARLIEST = 1e-12
# Any time after these seconds stands for the end.
_LATEST = 1e20
_MOST_WINDOWS = math.ceil(math.log(_LATEST / EARLIEST, _WINDOW))


def inverted(transform: Callable[[Array], Array], t: Array, spread: float) -> Array:
    """A function at the times `t`, from its transform. It is 0 before `EARLIEST`.

    Args:
        transform: Takes a column of z to z times the transform, with a row for each.
        t: Seconds, as a vector.
        spread: The poles lie within this angle of the negative real axis.
    """
    complex_type = jnp.result_type(t, 1j)
    nodes, weights = (jnp.asarray(part.copy(), complex_type) for part in _hyperbola(spread))
    fixed = lax.stop_gradient(t)
    is_end = fixed > _LATEST
    end = fixed.max().clip(_LATEST, jnp.finfo(t.dtype).max ** 0.5)

    def add_window(found: Array, is_left: Array) -> tuple[Array, Array]:
        last = jnp.max(jnp.where(is_left & ~is_end, fixed, EARLIEST))
        is_in = is_left & ~is_end & (fixed >= last / _WINDOW)
        kernel = jnp.exp(jnp.where(is_in, t / last, 0)[:, None] * nodes) * weights * is_in[:, None]
        # The transform near 0 gives the end.
        kernel = jnp.column_stack([kernel, is_left & is_end])
        rows = transform(jnp.append(nodes / last, 1 / end)[:, None])
        product = functools.partial(jnp.matmul, precision="highest")
        found += product(kernel.real, rows.real) - product(kernel.imag, rows.imag)
        return found, is_left & ~is_end & ~is_in

    @jax.checkpoint
    def step(carry: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], None]:
        return lax.cond(carry[1].any(), add_window, lambda *same: same, *carry), None

    columns = jax.eval_shape(transform, nodes[:, None]).shape[1]
    start = jnp.zeros((len(t), columns), t.dtype), fixed >= EARLIEST
    return lax.scan(step, start, length=min(_MOST_WINDOWS, len(t)))[0][0]


@functools.cache
def _hyperbola(spread: float) -> tuple[np.ndarray, np.ndarray]:
    """The nodes on its upper half for times up to 1, and their weights."""
    opening = math.pi / 2 - spread
    angles = np.linspace(opening / 2, opening, 200)[1:-1]
    inner = 4 * angles - 2 * opening
    outer = 2 * (opening - angles)
    lengths = np.arccosh((outer * _WINDOW + inner) / (inner * np.sin(angles)))
    best = np.argmax(outer / lengths)
    step = math.pi * outer[best] / -math.log(_ERROR)
    u = step * (np.arange(math.ceil(lengths[best] / step)) + 0.5)
    size = math.pi * inner[best] / step
    turned = 1j * u - angles[best]
    nodes = size * (1 + np.sin(turned))
    return nodes, step / math.pi * size * np.cos(turned) / nodes
