"""What is held of the parameters before the data: priors, and that a field is smooth."""

import functools
import itertools
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._errors import InputError, number
from .._optimise.space import require_known
from .unknowns import Unknowns


class Beliefs:
    """`smooth` names the fields whose roughness is penalised, each with a strength."""

    def __init__(
        self, unknowns: Unknowns, priors: Mapping[str, Any] | None, smooth: str | Collection[str]
    ) -> None:
        if not isinstance(priors, Mapping | None):
            raise InputError('priors takes one for each name, as in {"k": (1.0, 0.2)}.')
        self.unknowns = unknowns
        self.smooth = list(dict.fromkeys([smooth] if isinstance(smooth, str) else smooth or ()))
        require_known(list(unknowns.shapes), priors or {}, dict.fromkeys(self.smooth))
        self.priors = {name: _log_prior(name, own) for name, own in (priors or {}).items()}
        for name in self.smooth:
            if max(unknowns.shapes[name], default=0) < 3:
                raise InputError(f"To be smooth, {name} must start as an array of 3 or more nodes.")

    def penalty(self, vector: Array, strengths: Array) -> Array:
        """-2 log of the density, less a constant."""
        scaled = self.unknowns.named(self.unknowns.on_own_scale(vector))
        rough = [strengths[k] * roughness(scaled[name]) for k, name in enumerate(self.smooth)]
        return sum(rough, self._of_priors(vector))

    def curvature(self, x: Any, strengths: Any) -> Array:
        """Of half the penalty, in coordinates. It is never negative, so steps go downhill."""
        slope = jax.grad(lambda x: self._of_priors(self.unknowns.decoded(x)) / 2)
        # A prior holds for each number alone, so one product gives the whole diagonal.
        total = jnp.diag(jnp.abs(jax.jvp(slope, (x,), (jnp.ones_like(x),))[1]))
        stretch = self.stretch(x)
        for k, name in enumerate(self.smooth):
            place = self.unknowns.places[name]
            own = roughness_matrix(self.unknowns.shapes[name]).copy()
            total = total.at[place, place].add(
                strengths[k] * stretch[place, None] * own * stretch[place]
            )
        return total

    def stretch(self, x: Any) -> Array:
        """The slope of each value on its own scale, by its coordinate."""
        return jnp.where(self.unknowns.positive.copy(), 1, self.unknowns.slopes(x))

    def log_of_defaults(self, vector: Array) -> Array:
        """With no prior, a parameter is even on its own scale."""
        unknowns = self.unknowns
        has_none = np.array([name not in self.priors for name in unknowns.space.names])
        is_even_in_log = has_none & unknowns.positive & unknowns.space.free
        return -jnp.sum(jnp.where(is_even_in_log, unknowns.on_own_scale(vector), 0))

    def _of_priors(self, vector: Array) -> Array:
        values = self.unknowns.named(vector)
        logs = [jnp.sum(prior(values[name])) for name, prior in self.priors.items()]
        return -2 * sum(logs, jnp.zeros((), vector.dtype))


def roughness(field: Array) -> Array:
    """The squares of all second differences, as in a thin plate. A slope costs nothing."""
    axes = itertools.product(range(field.ndim), repeat=2)
    return jnp.array(
        [jnp.sum(jnp.diff(jnp.diff(field, axis=a), axis=b) ** 2) for a, b in axes]
    ).sum()


@functools.lru_cache(maxsize=8)
def roughness_matrix(shape: tuple[int, ...]) -> np.ndarray:
    size = math.prod(shape)
    with jax.ensure_compile_time_eval(), jax.enable_x64(True):
        return np.asarray(jax.hessian(roughness)(np.zeros(shape))).reshape(size, size) / 2


def _log_prior(name: str, prior: Any) -> Callable[[Array], Array]:
    if hasattr(prior, "log_prob"):
        return prior.log_prob
    if callable(prior):
        return prior
    try:
        mean, deviation = map(float, prior)
    except (TypeError, ValueError):
        raise InputError(
            f"The prior of {name} must be a pair (mean, standard deviation), a NumPyro "
            "distribution, or a function that gives a log density."
        ) from None
    number(f"The standard deviation of the prior of {name}", deviation)
    return lambda value: -(((value - mean) / deviation) ** 2) / 2
