"""The kinetic models: how much of the bleach has left the region at each frame.

Each takes the `amounts` of the response's shapes, or None to give a row for each shape.
"""

import functools
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from .ladder import LOG_STEP, TAU
from .response import Response, interpolate

Values = Mapping[str, Array]

# Binding is summed over these decay rates, which span every tabulated time.
_RATES = np.geomspace(1 / TAU[-1], 1 / TAU[0], 96)
# Stand-ins for the log of a time that is zero or infinite.
NEVER, FOREVER = -200.0, 200.0


class Frames(NamedTuple):
    """When a recovery is observed, and the experiment that shapes it.

    Attributes:
        times: Seconds from the first post-bleach frame, negative before it.
        log_elapsed: The log of the seconds since the bleach, from NEVER to FOREVER.
        log_area: log r_n².
        response: The solved diffusion problem.
    """

    times: ArrayLike
    log_elapsed: ArrayLike
    log_area: ArrayLike
    response: Response


def _table(D: Array, frames: Frames) -> tuple[Array, Array]:
    table, log_rate = frames.response.table(jnp.log(D) - frames.log_area)
    return jnp.asarray(table), log_rate


def _mixed(amounts: Array | None, rows: ArrayLike) -> Array:
    return jnp.asarray(rows) if amounts is None else amounts @ rows


def _diffused(D: Array, amounts: Array | None, frames: Frames) -> Array:
    table, log_rate = _table(D, frames)
    position = (frames.log_elapsed + log_rate - math.log(TAU[0])) / LOG_STEP
    if amounts is not None and len(amounts) == 1:
        # The lookup then needs no derivative but that by D.
        return amounts[0] * interpolate(table[0], position)
    return interpolate(_mixed(amounts, table), position)


def diffusion(values: Values, amounts: Array | None, frames: Frames) -> Array:
    """u' = D ∇²u."""
    return _diffused(values["D"], amounts, frames)


def two_component(values: Values, amounts: Array | None, frames: Frames) -> Array:
    """Two species that diffuse apart. The slow one cannot overtake, so none can swap."""
    D, share = values["D"], values["slow_fraction"]
    slow = _diffused(jnp.minimum(values["D_slow"], D), amounts, frames)
    return share * slow + (1 - share) * _diffused(D, amounts, frames)


def reaction(values: Values, amounts: Array | None, frames: Frames) -> Array:
    """Exchange at the rate k_off with a pool that the bleach does not deplete."""
    exchanged = -jnp.expm1(-values["k_off"] * jnp.exp(frames.log_elapsed))
    return _mixed(amounts, frames.response.start)[..., None] * exchanged


def binding(values: Values, amounts: Array | None, frames: Frames) -> Array:
    """f' = D ∇²f - k_on f + k_off c and c' = k_on f - k_off c, from equilibrium.

    Binding acts on each mode of diffusion alone, and splits its decay into two.
    """
    k_on, k_off = values["k_on"], values["k_off"]
    tables, log_rate = _table(values["D"], frames)
    amplitudes = _mixed(amounts, tables) @ _onto_rates().T
    free_rate = jnp.exp(log_rate) * _RATES

    gap = jnp.sqrt((free_rate + k_on - k_off) ** 2 + 4 * k_on * k_off)
    fast = (free_rate + k_on + k_off + gap) / 2
    slow = free_rate * k_off / fast
    fast_share = (free_rate * k_off / (k_on + k_off) - slow) / gap

    times = jnp.exp(frames.log_elapsed)[:, None]
    left = fast_share * jnp.exp(-times * fast) + (1 - fast_share) * jnp.exp(-times * slow)
    return amplitudes @ (1 - left).T


@functools.cache
def _onto_rates() -> np.ndarray:
    """Maps a table onto amplitudes of 1 - exp(-rate τ), merging every rung's modes."""
    return np.linalg.pinv(-np.expm1(-np.outer(TAU, _RATES)), rcond=1e-8)


class Kinetics(NamedTuple):
    recovered: Callable[[Values, Array | None, Frames], Array]
    parameters: tuple[str, ...]


KINETICS = {
    "diffusion": Kinetics(diffusion, ("D",)),
    "reaction": Kinetics(reaction, ("k_off",)),
    "binding": Kinetics(binding, ("D", "k_on", "k_off")),
    "two-component": Kinetics(two_component, ("D", "D_slow", "slow_fraction")),
}
