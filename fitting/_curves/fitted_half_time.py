"""t½ by the model: when half of all that will recover has done so, with its interval."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._models.observation import FOREVER, NEVER, Observation
from .._optimise.noise import f_point
from .._optimise.solve import Solution
from .._optimise.space import Space, named_values
from .._results.estimates import limit_alone
from .._results.parts import Estimate
from .signal import Signal

# The recovery is followed from and to this many factors of e beyond the frames.
_LOG_MARGIN = 14
# With so many steps, a line between two of them is right to 0.02%.
_STEPS = 768
# Past this error of its log, the curvature at the minimum says nothing of t½.
_VAGUE = 1.0


def by_its_rate(t_half: float, rate: Estimate) -> Estimate:
    """The rate's own interval, turned over."""
    low, high = (
        t_half * rate.value / end if end > 0 else math.inf for end in (rate.high, rate.low)
    )
    error = t_half * rate.standard_error / rate.value
    return limit_alone(Estimate(t_half, low or -math.inf, high, "s", error, rate.fixed))


def by_its_slopes(
    t_half: float, slopes: Sequence[float], solution: Solution, unfinished_after: float | None
) -> Estimate:
    """t½ with an interval, from the slopes of its log along each coordinate.

    A recovery with no known end is `unfinished_after` a time.
    """
    covariance = np.array(solution.best.covariance)
    scaled = np.multiply(slopes, solution.errors) / np.sqrt(np.abs(covariance.diagonal()) + 1e-300)
    error = math.sqrt(abs(scaled @ covariance @ scaled))
    if unfinished_after is not None or not error < _VAGUE:
        low = min(t_half, unfinished_after or 0)
        return Estimate(low=low if low > 0 else -math.inf, unit="s")
    factor = math.exp(error * math.sqrt(f_point(1, solution.noise.freedom, 0.95)))
    return Estimate(t_half, t_half / factor, t_half * factor, "s", t_half * error, not error)


def log_half_time(
    signal: Signal, space: Space, x: Sequence[float], seen: Observation
) -> tuple[float, np.ndarray]:
    """The log of t½ at the coordinates `x`, and its slope along each."""
    with jax.enable_x64(True):
        slopes, value = _compiled(signal, space.names, space.positive)(
            np.array(x), space.scales, seen
        )
    return float(value), np.asarray(slopes)


@functools.lru_cache(maxsize=32)
def _compiled(signal: Signal, names: tuple[str, ...], positive: tuple[bool, ...]) -> Callable:
    def crossing(x: Array, scales: Array, seen: Observation) -> tuple[Array, Array]:
        values: Mapping[str, Array] = named_values(x, names, positive, scales)
        last = seen.log_elapsed[-1]
        steps = last + jnp.linspace(-2, 1, _STEPS) * _LOG_MARGIN
        logs = jnp.append(steps, np.array([NEVER, FOREVER]))
        seen = replace(seen, times=jnp.exp(logs), log_elapsed=logs)
        recovered = signal.model._recovered(values, signal.amounts(values, seen), seen)
        # What a pool gives back at once is no part of the recovery.
        above = (recovered - recovered[-2]) / (recovered[-1] - recovered[-2]) - 0.5
        k = jnp.argmax(above > 0).clip(1, _STEPS - 1)
        found = logs[k] - (logs[k] - logs[k - 1]) * above[k] / (above[k] - above[k - 1])
        return found, found

    return jax.jit(jax.jacfwd(crossing, has_aux=True))
