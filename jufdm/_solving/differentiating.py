"""Derivatives of a march, from steps that are chosen for them too.

By a few numbers, the whole Jacobian is marched beside the state, and serves forward and reverse
mode alike. By many, a few probes are marched to choose the steps, which are then taken again for
JAX to differentiate. Each further derivative comes back here, and adds a level to the jet.
"""

import functools
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero, zero_from_primal

from .closures import jvp_by_moved
from .course import Course
from .directions import MOST_DIRECTIONS, each_number, probes
from .gears import Plan
from .jets import Jet, Varied
from .march import Ending, Marched, march
from .retrace import gears_used, retrace

# A jet of up to this many values costs little more than a state alone.
_SMALL_JET = 4096


@functools.partial(jax.custom_jvp, nondiff_argnums=(1,))
def rows_of(varied: Varied[Course], plan: Plan) -> tuple[Jet, Ending]:
    """The jet of the rows. Those that were not reached are meaningless."""
    found = march(varied, plan)
    return found.kept, found.ending


@functools.partial(rows_of.defjvp, symbolic_zeros=True)
def _derivative_of_rows(plan: Plan, primals: Any, tangents: Any) -> Any:
    (varied,) = primals
    (changes,) = tangents
    inputs = _moved(varied, changes)
    count = sum(leaf.size for leaf in inputs.values())
    most = max(MOST_DIRECTIONS, _SMALL_JET // (varied.tree.start.size * varied.copies))
    if count > (most if plan.follows_derivatives else 0):
        route = _route_of(_probed(varied, inputs, plan), plan._replace(keeps_rows=False))
        kinds = gears_used(plan, route)

        def again(course: Course) -> Jet:
            return replace(varied, tree=course).lift(lambda one: retrace(one, route, kinds))

        rows, slopes = jvp_by_moved(again, varied.tree, changes.tree)
        return (rows, route.ending), (slopes, _unmoved(route.ending))
    if not count:
        found = rows_of(varied, plan)
        return found, _unmoved(found)

    jet, ending = rows_of(varied.along(each_number(inputs)), plan)
    rows = jet[: len(jet) // 2]
    jacobians = jet[len(jet) // 2 :]
    leaves = jax.tree.leaves(changes.tree)
    change = jnp.concatenate([jnp.ravel(leaves[place]) for place in inputs])

    def along_change(jacobian: Array) -> Array:
        return jnp.tensordot(change.astype(jacobian.dtype), jacobian, 1, precision="highest")

    return (rows, ending), (jax.tree.map(along_change, jacobians), _unmoved(ending))


@functools.partial(jax.custom_jvp, nondiff_argnums=(1,))
def _route_of(varied: Varied[Course], plan: Plan) -> Marched:
    return march(varied, plan)


@functools.partial(_route_of.defjvp, symbolic_zeros=True)
def _route_for_a_further_derivative(plan: Plan, primals: Any, tangents: Any) -> Any:
    (varied,) = primals
    (changes,) = tangents
    route = _route_of(_probed(varied, _moved(varied, changes), plan), plan)
    return route, _unmoved(route)


def _moved(varied: Varied[Course], changes: Varied[Course]) -> dict[int, Array]:
    """The inputs that are being differentiated, each once, by their places."""
    leaves = zip(jax.tree.leaves(varied.tree), jax.tree.leaves(changes.tree), strict=True)
    return {
        place: jnp.asarray(leaf)
        for place, (leaf, change) in enumerate(leaves)
        if varied.twins[place] == place
        and not isinstance(change, SymbolicZero)
        and jnp.issubdtype(jnp.result_type(leaf), jnp.floating)
    }


def _probed(varied: Varied[Course], inputs: dict[int, Array], plan: Plan) -> Varied[Course]:
    """What is only observed has no bearing on the steps."""
    if not plan.follows_derivatives:
        return varied
    driving = varied.inputs_of(
        lambda c: (c.equation.transport, c.equation.reaction, c.clock, c.start, c.times)
    )
    inputs = {place: leaf for place, leaf in inputs.items() if place in driving}
    return varied.along(probes(lax.stop_gradient(inputs))) if inputs else varied


def _unmoved(tree: Any) -> Any:
    return zero_from_primal(tree, symbolic_zeros=True)
