"""Rate functions for `react`. They are pytrees, with their constants as leaves."""

import abc
from collections.abc import Callable
from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass
from jax.typing import ArrayLike

from ._checks import floating

Rate = Callable[..., Array]


class Exchange(abc.ABC):
    """A reaction in which the first of two species gains what the second loses."""

    @abc.abstractmethod
    def flux(self, first: Array, second: Array) -> Array: ...

    def __call__(self, u: Array) -> Array:
        u = floating(u)
        if u.ndim < 2 or len(u) != 2:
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
        The rate, for `react`.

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
        The rate, for `react`.

    Example:
        >>> jufdm.binding(k_on=2.0, k_off=0.5)(np.array([[1.0], [4.0]])).tolist()
        [[0.0], [-0.0]]
    """
    return Binding(floating(k_on), floating(k_off))
