"""How a rate is called, and two ready-made ones, which are pytrees of their constants."""

import abc
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.tree_util import register_dataclass
from jax.typing import ArrayLike

from ._checks import floating
from ._domain import Domain
from ._grids import Grid

Rate = Callable[..., Array]


def takes_time(rate: Callable[..., object]) -> bool:
    """Whether `rate` needs a second argument."""
    if not callable(rate):
        raise TypeError(f"A rate or a step must be a function of the state, but got {rate!r}.")
    try:
        parameters = inspect.signature(rate).parameters.values()
    except (TypeError, ValueError):
        return False
    positional = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    needed = [p.name for p in parameters if p.kind in positional and p.default is p.empty]
    if len(needed) == 2 and needed[0] in ("t", "time"):
        raise TypeError("A rate takes the state first and the time second: write rate(u, t).")
    return len(needed) == 2


def reads_time(rate: Rate, u: Array) -> bool:
    """Whether `rate` makes any use of a second argument."""
    if not takes_time(rate):
        return False
    jaxpr = jax.make_jaxpr(lambda u, t: rate(u, t))(u, 0.0).jaxpr
    return any(v is jaxpr.invars[-1] for step in jaxpr.eqns for v in step.invars)


def evaluated(rate: Rate, grid: Grid | Domain, u: Array, t: Array | None) -> Array:
    """du/dt for the whole state `u`, checked, and 0 outside a `Domain`."""
    outline = grid if isinstance(grid, Domain) and not grid.inside.all() else None
    if outline is not None:
        u = jnp.where(outline.inside, u, _off_zero(lax.stop_gradient(u), outline))
    found = rate(u) if t is None else rate(u, t)
    if isinstance(found, Mapping):
        raise TypeError("rate must return one array, not a dict. Stack one row for each species.")
    found = jnp.asarray(found)
    if found.shape != u.shape:
        raise ValueError(
            f"rate must return du/dt in the shape of the state, {u.shape}, but "
            f"returned {found.shape}. Stack one row for each species."
        )
    return found if outline is None else jnp.where(outline.inside, found, 0)


def off_centre(t: float) -> ValueError:
    return ValueError(
        f"At t = {t:g} s the rate is not symmetric about x = 0, as the 1D-uFDM needs. Build "
        "sources and rates from `ring.r`, or use `fdm` on a Square or a Domain for one that "
        "is off centre."
    )


def _off_zero(u: Array, grid: Domain) -> Array:
    """`u` with each 0 raised by too little to change a sum.

    A root or a logarithm has no derivative at 0, and masking it out would leave 0 × ∞.
    """
    size = jnp.max(abs(u), tuple(range(-grid.ndim, 0)), keepdims=True, where=grid.inside, initial=0)
    return jnp.where(u == 0, size * jnp.finfo(u.dtype).eps ** 2, u)


class Exchange(abc.ABC):
    """A reaction in which the first of two species gains what the second loses."""

    @abc.abstractmethod
    def flux(self, first: Array, second: Array) -> Array: ...

    def __call__(self, u: Array) -> Array:
        u = floating(u)
        if u.shape[:1] != (2,):
            raise ValueError(
                f"This reaction needs two species on the first axis, but the state has "
                f"shape {u.shape}."
            )
        # A product with signs fuses into one operation, where a stack would not.
        signs = jnp.array([1, -1], u.dtype).reshape((2,) + (1,) * (u.ndim - 1))
        return signs * self.flux(u[0], u[1])


@register_dataclass
@dataclass(frozen=True, eq=False)
class SubstrateDepletion(Exchange):
    activation: Array
    release: Array

    def flux(self, first: Array, second: Array) -> Array:
        return self.activation * first**2 * second - self.release * first


@register_dataclass
@dataclass(frozen=True, eq=False)
class Binding(Exchange):
    k_on: Array
    k_off: Array

    def flux(self, first: Array, second: Array) -> Array:
        return self.k_off * second - self.k_on * first


def substrate_depletion(activation: ArrayLike = 1.0, release: ArrayLike = 1.0) -> Rate:
    """du1/dt = activation u1² u2 - release u1 = -du2/dt, for a state [u1, u2].

    The defaults are the paper's, where D = [0.01, 1] µm²/s.

    Args:
        activation: In 1/s over the unit of u squared: a number, or one for each node.
        release: In 1/s, likewise.

    Returns:
        The rate, for `solve`, `steady_state` or `react`.

    Example:
        >>> jufdm.substrate_depletion()(np.array([[2.0], [3.0]])).tolist()
        [[10.0], [-10.0]]
    """
    return SubstrateDepletion(floating(activation), floating(release))


def binding(k_on: ArrayLike, k_off: ArrayLike) -> Rate:
    """d(bound)/dt = k_on free - k_off bound = -d(free)/dt, for a state [free, bound].

    Binding sites that stay in place have D = [D, 0].

    Args:
        k_on: The binding rate in 1/s: a number, or one for each node.
        k_off: The unbinding rate in 1/s, likewise.

    Returns:
        The rate, for `solve`, `steady_state` or `react`.

    Example:
        >>> jufdm.binding(k_on=2.0, k_off=0.5)(np.array([[1.0], [4.0]])).tolist()
        [[0.0], [-0.0]]
    """
    return Binding(floating(k_on), floating(k_off))
