"""Run a user's function in float64 beside their own float32 work.

JAX keeps its converted copy of a NumPy constant for as long as any traced function holds
it, and hands that copy out again after the precision has changed. A function that reads
such a constant then fails to compile. Only clearing JAX's caches lets go of the copy.
"""

import gc
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import jax
import numpy as np


def drop_stale_constants(function: Callable[..., Any], *arguments: Any) -> None:
    """Clear JAX's caches, but only if `function` does not compile in the present precision."""
    try:
        with warnings.catch_warnings(action="ignore"):
            jax.jit(lambda *arguments: function(*arguments)).lower(*arguments)
    except Exception:  # If the fault is the function's own, its real call will show it.
        jax.clear_caches()
        gc.collect()


@contextmanager
def in_float64(function: Callable[..., Any], values: Mapping[str, Any]) -> Iterator[None]:
    """Work on `function(**values)` in float64, and leave it usable in the caller's precision."""

    def check() -> None:
        arrays = {name: np.array(value, float) for name, value in values.items()}
        drop_stale_constants(lambda arrays: function(**arrays), arrays)

    was_float32 = not jax.config.values["jax_enable_x64"]
    try:
        with jax.enable_x64(True):
            check()
            yield
    finally:
        if was_float32:
            check()


def private_copy(tree: Any) -> Any:
    """`tree` with new NumPy objects on the same memory, for arrays that are cached."""
    return jax.tree.map(lambda leaf: leaf.view() if isinstance(leaf, np.ndarray) else leaf, tree)
