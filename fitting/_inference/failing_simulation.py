"""Under `jit` a failing simulation only gives NaN. With plain numbers it can say why."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._errors import InputError
from .._results import catalogue
from .._results.parts import Notice
from .datasets import ONLY, in_words
from .objective import Objective

# A fit that has stopped is probed this far along each coordinate: 2% of a positive parameter.
_PROBE = 0.02


def require_arguments(simulation: Any, names: Sequence[str]) -> None:
    if not callable(simulation):
        raise InputError("simulation must be a function that takes the parameters by name.")
    signature = inspect.signature(simulation)
    for bind in (signature.bind_partial, signature.bind):
        try:
            bind(**dict.fromkeys(names))
        except TypeError as error:
            raise InputError(
                f"The simulation takes {', '.join(signature.parameters)}, and start gives "
                f"{', '.join(names)} ({error}). Make them match."
            ) from None


def require_sound_start(objective: Objective) -> None:
    unknowns = objective.unknowns
    vector = unknowns.decoded(np.array(unknowns.starts[0]))
    values = unknowns.named(vector)
    where = ", ".join(f"{n} = {float(v):.3g}" if not v.ndim else n for n, v in values.items())
    try:
        output = objective.simulation(**values)
    except ValueError as error:
        raise InputError(f"The simulation fails at the start ({where}). {error}") from error

    output = output if isinstance(output, Mapping) else {ONLY: output}
    for own in objective.datasets:
        if own.name not in output:
            returned = "one array" if ONLY in output else ", ".join(map(repr, output))
            raise InputError(
                f"The simulation returns {returned}, and so nothing for {in_words(own.name)}. "
                "It and observed must be one array each, or dicts with the same names."
            )
        if (shape := np.shape(output[own.name])) != own.observed.shape:
            raise InputError(
                f"The simulation returns shape {shape}, but {in_words(own.name)} have "
                f"{own.observed.shape}."
            )
        if not np.isfinite(output[own.name]).all():
            raise InputError(
                f"The simulation is not finite at the start ({where}), for {in_words(own.name)}. "
                "Choose a start, and a time step, at which it is stable."
            )
    for name, prior in objective.beliefs.priors.items():
        if not np.isfinite(prior(values[name])).all():
            raise InputError(f"The prior of {name} rules out its start. Choose one that it allows.")


def why_stopped(objective: Objective, x: Sequence[float]) -> Notice:
    unknowns = objective.unknowns
    reached = unknowns.decoded(np.array(x))
    for name, place in unknowns.places.items():
        if not unknowns.space.free[place].all():
            continue
        at = {"name": name, "value": float(reached[place].mean())}
        direction = np.zeros(len(x))
        direction[place] = 1
        for shift in (0, _PROBE, -_PROBE):
            vector = unknowns.decoded((x + shift * direction).clip(*unknowns.space.box))
            if error := _failure(functools.partial(objective.predict, vector)):
                return catalogue.SIMULATION_FAILS(**at, error=error)
            if error := _failure(functools.partial(_derivative, objective, vector, name)):
                return catalogue.DERIVATIVE_FAILS(**at, error=error)
    return catalogue.NO_CONVERGENCE()


def _failure(run: Callable[[], Array]) -> str:
    try:
        return "" if np.isfinite(run()).all() else "It is not finite there."
    except ValueError as refusal:
        return str(refusal)


def _derivative(objective: Objective, vector: Array, name: str) -> Array:
    values = objective.unknowns.named(vector)

    def varied(own: Array) -> Any:
        return objective.simulation(**values | {name: own})

    _, slopes = jax.jvp(varied, (values[name],), (jnp.ones_like(values[name]),))
    return jnp.concatenate([own.ravel() for own in jax.tree.leaves(slopes)])
