"""Argument checks for values that may be concrete or traced."""

import math
import operator
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike


def concrete(value: ArrayLike) -> np.ndarray | None:
    """The value as a NumPy array, or None while JAX is tracing it."""
    try:
        return np.asarray(value, dtype=float)
    except jax.errors.TracerArrayConversionError:
        return None


def nan_unless(valid: ArrayLike, value: Array) -> Array:
    """The stand-in for an exception under a trace.

    A product, where `jnp.where` would leave a finite gradient beside the NaN.
    """
    return value * jnp.where(valid, 1.0, jnp.nan).astype(value.dtype)


def floating(value: ArrayLike) -> Array:
    """The value as an array, with integers promoted and a float dtype kept.

    A concrete value stays concrete inside `jit`, so that it can still be checked.
    """
    if isinstance(value, np.ndarray):
        # JAX remembers its conversion of an array object, even across a change of precision.
        value = value.view()
    with jax.ensure_compile_time_eval():
        array = jnp.asarray(value)
        return array.astype(jnp.result_type(array, float))


def non_negative(name: str, value: ArrayLike) -> Array:
    """Refuse a negative or non-finite value: an error if concrete, NaN if traced."""
    known = concrete(value)
    array = floating(value)
    if known is None:
        return nan_unless(array >= 0, array)
    if (is_bad := ~(np.isfinite(known) & (known >= 0))).any():
        raise ValueError(f"{name} must be finite and not negative, but got {known[is_bad][0]}.")
    return array


def as_pytree(function: Callable[..., Any]) -> Callable[..., Any]:
    """A plain function as a pytree with no leaves. One that is a pytree already is kept."""
    is_leaf = any(leaf is function for leaf in jax.tree.leaves(function))
    return jax.tree_util.Partial(function) if is_leaf else function


def static_length(name: str, value: Any) -> float:
    """A positive length that shapes a mesh, and so cannot be traced."""
    if concrete(value) is None:
        raise TypeError(
            f"{name} shapes the mesh, so it cannot be traced. To differentiate with "
            "respect to size, keep the mesh and divide D by the scale squared."
        )
    if not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be positive and finite, but got {value}.")
    return float(value)


def static_count(name: str, value: Any, *, least: int) -> int:
    """A whole number that sets the size of an array or a loop."""
    try:
        count = operator.index(value)
    except TypeError:
        raise TypeError(
            f"{name} must be a Python int, but got {value!r}. Round it, or mark it "
            "static if it is an argument of a jitted function."
        ) from None
    if count < least:
        raise ValueError(f"{name} must be at least {least}, but got {count}.")
    return count
