"""When a recovery is observed, and the solved diffusion problem that shapes it."""

import functools
import math
from dataclasses import dataclass, field
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import register_dataclass
from jax.typing import ArrayLike

from .ladder import LOG_STEP, TAU
from .lookup import cubic, quintic

# This stands for the log of a time that is zero.
NEVER = -200.0
# This stands for the log of a time that is infinite.
FOREVER = 200.0
# A response is written as a sum of decays with these rates, which span every tabulated time.
_RATES = np.geomspace(1 / TAU[-1], 1 / TAU[0], 96)
# Singular values below this share of the largest would only fit the table's own error.
_SMALLEST_SINGULAR_VALUE = 1e-8


@register_dataclass
@dataclass(frozen=True)
class Observation:
    """The methods take the `amounts` of the bleach's shapes, or None for a row for each.

    Attributes:
        times: Seconds from the first post-bleach frame, negative before it.
        log_elapsed: The log of the seconds since the bleach, from NEVER to FOREVER.
        log_area: log r_n².
        response: The solved diffusion problem: a `Response`, or a droplet's `LeakyResponse`.
        is_smooth: Look the response up by a quintic, which second derivatives need. A fit
            takes only first ones, and a cubic is quicker.
    """

    times: Any
    log_elapsed: Any
    log_area: Any
    response: Any
    is_smooth: bool = field(default=False, metadata={"static": True})

    def diffused(self, D: Array, amounts: Array | None) -> Array:
        """How much of the bleach plain diffusion has taken out of the region at each time."""
        table, log_rate = self.response.table(jnp.log(D) - self.log_area)
        position = (self.log_elapsed + log_rate - math.log(TAU[0])) / LOG_STEP
        look_up = quintic if self.is_smooth else cubic
        if amounts is not None and len(amounts) == 1:
            # The lookup then needs no derivative but that by D.
            return amounts[0] * look_up(jnp.asarray(table)[0], position)
        return look_up(mixed(amounts, table), position)

    def spectrum(self, D: ArrayLike, amounts: Array | None) -> tuple[Array, Array]:
        """Eigenvalues in 1/µm², and how much of the region's bleach lies in each mode.

        The result does not depend on `D`, which only sets the pace of the scan solver.
        """
        table, log_rate = self.response.table(jnp.log(D) - self.log_area)
        eigenvalues = jnp.exp(log_rate) / D * _RATES.copy()
        # One factor at a time: their product would swamp float32 with rounding.
        left, right = (jnp.asarray(factor, eigenvalues.dtype) for factor in _onto_rates())
        coefficients = jnp.matmul(mixed(amounts, table), left, precision="highest")
        amplitudes = jnp.matmul(coefficients, right, precision="highest")

        # What diffusion never removes is the uniform mode. A model may divide by its eigenvalue.
        uniform = mixed(amounts, self.response.start) - amplitudes.sum(axis=-1)
        nearly_zero = float(jnp.finfo(eigenvalues.dtype).tiny) ** (1 / 3)
        return (
            jnp.append(eigenvalues, nearly_zero),
            jnp.concatenate([amplitudes, uniform[..., None]], axis=-1),
        )


def mixed(amounts: Array | None, rows: ArrayLike) -> Array:
    return jnp.asarray(rows) if amounts is None else amounts @ jnp.asarray(rows)


def log_elapsed(times: np.ndarray, delay: float) -> np.ndarray:
    """For frames at these `times`, where the bleach was `delay` before time 0."""
    return np.log(np.maximum(times + delay, math.exp(NEVER)))


@functools.cache
def _onto_rates() -> tuple[np.ndarray, np.ndarray]:
    """The factors of the map from a table to amplitudes of 1 - exp(-rate τ)."""
    left, sizes, right = np.linalg.svd(-np.expm1(-np.outer(TAU, _RATES)), full_matrices=False)
    kept = sizes > _SMALLEST_SINGULAR_VALUE * sizes[0]
    return left[:, kept] / sizes[kept], right[kept]
