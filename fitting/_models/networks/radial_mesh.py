"""The curve of a scheme whose rates vary, with the bleach at the centre of a round cell."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import register_dataclass

import jufdm

from ..._errors import InputError, flag
from ..._optimise.jacobians import by_own_jacobian
from .. import ladder
from ..kinetic_model import Marked
from ..observation import FOREVER, Observation
from ..parameter import SEARCH_MARGIN
from .reactions import Reactions
from .varying_rates import AFTER_A_BLEACH, MeshedScheme, place_of

# There are at least so many cells from the centre to the far side.
_FEWEST_CELLS = 256
# At least so many of them lie within the region.
_CELLS_IN_REGION = 24
# More than this would take minutes for a fit.
_MOST_CELLS = 2048
# That of a step. The curve's error in time is then far below that of the mesh.
_TOLERANCE = 1e-4


@register_dataclass
@dataclass(frozen=True)
class RadialMesh:
    """A `ladder.Mesh` of the whole cell, with its spacing in µm.

    `overlap` weighs the nodes by each shape of the bleach within the region. That is not `start`
    times `region` where both have an edge. A steady state with less than the `least_contrast` is
    refused, as NaN.
    """

    spacing: Any
    start: Any
    region: Any
    overlap: Any
    least_contrast: Any
    op: jufdm.Operator = field(metadata={"static": True})


def _cells_for(experiment: ladder.Experiment) -> int:
    """A power of two, so that like experiments compile once."""
    if _CELLS_IN_REGION * experiment.reach > _MOST_CELLS:
        raise InputError(
            f"The cell reaches {experiment.reach:.0f} times as far as the region, and where rates "
            f"vary the mesh allows {_MOST_CELLS // _CELLS_IN_REGION}. Give a smaller "
            f"{flag('cell_radius')}: so far out, the wall hardly matters."
        )
    return max(2 ** math.ceil(math.log2(_CELLS_IN_REGION * experiment.reach)), _FEWEST_CELLS)


@functools.lru_cache(maxsize=32)
def radial_mesh(experiment: ladder.Experiment, radius: float) -> RadialMesh:
    whole = ladder.Rung(experiment.reach, slice(None), is_whole_cell=True)
    mesh = ladder.mesh(experiment, whole, _cells_for(experiment))
    r, sizes = ladder.quadrature(experiment, np.linspace(0, 1, 2 * math.ceil(1 / mesh.spacing)))
    shapes = experiment.profile.shapes(r) * sizes / sizes.sum()
    overlap = ladder.deposit(shapes, r / mesh.spacing, mesh.op.grid.points)
    return RadialMesh(mesh.spacing * radius, mesh.starts, mesh.region, overlap, 0.0, mesh.op)


def on_radial_mesh(
    reactions: Reactions, values: Mapping[str, Array], mesh: RadialMesh
) -> MeshedScheme:
    spacing = jnp.asarray(mesh.spacing)
    return MeshedScheme(reactions, mesh.op, {**values, **place_of(mesh.op.grid, spacing)}, spacing)


def contrast_of(light: Array) -> Array:
    return jnp.ptp(light) / light.max()


def marked_on_mesh(
    reactions: Reactions, values: Mapping[str, Array], amounts: Array, seen: Observation
) -> Marked:
    """The solves are differentiated by the scheme's own parameters alone, which is cheaper."""
    count = len(values)
    is_one_shape = len(amounts) == 1

    def marked(x: Array, seen: Observation) -> Array:
        own = jnp.ones(1) if is_one_shape else x[count:]
        return _shares(reactions, dict(zip(values, x[:count], strict=True)), own, seen)

    x = jnp.array(list(values.values()), amounts.dtype)
    if is_one_shape:
        shares = amounts[0] * by_own_jacobian(marked, x, seen)
    else:
        shares = by_own_jacobian(marked, jnp.append(x, amounts), seen)
    region, cell = shares[0]
    later = shares[1:]
    return Marked(region, region - later[:, 0], cell, cell - later[:, 1])


def _shares(
    reactions: Reactions, values: Mapping[str, Array], amounts: Array, seen: Observation
) -> Array:
    """The bleached share of the region's light and of the cell's: at the bleach, and each time."""
    mesh = seen.response
    scheme = on_radial_mesh(reactions, values, mesh)
    steady = scheme.steady_state()
    light = scheme.fluorescence(steady)
    weights = jnp.stack([mesh.region, jufdm.mass_weights(mesh.op)]).astype(light.dtype)
    unbleached = jnp.where(contrast_of(light) >= mesh.least_contrast, weights @ light, jnp.nan)

    # No rate is looked for that would outlast this.
    is_end = seen.log_elapsed >= FOREVER
    end = jnp.where(is_end, -jnp.inf, seen.log_elapsed).max() + math.log(SEARCH_MARGIN)
    times = jnp.exp(jnp.where(is_end, end, seen.log_elapsed))
    depth = amounts @ mesh.start
    later = scheme.darkened(
        steady, depth, times, lambda missing: weights @ missing, rtol=_TOLERANCE, **AFTER_A_BLEACH
    )
    missing = jnp.vstack([weights @ (depth * light), later])

    # What the mesh loses of a sharp edge fades as its finest pattern does.
    lost = amounts @ mesh.overlap - depth * mesh.region
    finest = jnp.reshape((math.pi / mesh.spacing) ** 2, 1)
    left = scheme.averaged(steady, jnp.abs(lost)).left(finest, times)
    return missing.at[:, 0].add(lost @ light * jnp.append(1, left)) / unbleached
