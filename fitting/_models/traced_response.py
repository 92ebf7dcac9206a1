"""The modal response as a JAX function of the experiment's lengths.

It climbs the same ladder as `modal_response`. The modes are those of a mesh with unit
spacing, so the lengths only move the bleach and the region over the nodes.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import jufdm

from . import ladder
from .ladder import TAU, Experiment
from .response import MODAL_CELLS, SMOOTH_CELLS, Modal

# Each cap of a sphere has its own modes, so a rung's reach is rounded up to that of the whole
# sphere over a power of √2.
_CAPS_AN_OCTAVE = 2
# The last of this many caps is so small that it is flat.
_CAPS = 17


def traced_response(experiment: Experiment) -> Modal:
    """For an `experiment` whose profile and cell radius may hold traced lengths."""
    unbounded = Experiment(experiment.profile, experiment.geometry, math.inf)
    rungs = ladder.rungs(unbounded, MODAL_CELLS // 2, is_smooth=True)
    fine, coarse = (_left(experiment, rungs, n) for n in (SMOOTH_CELLS, SMOOTH_CELLS // 2))
    start = _mean_within(experiment, 1.0)
    is_bounded = not isinstance(experiment.cell_radius, float)
    cell_mean = _mean_within(experiment, experiment.reach) if is_bounded else 0 * start
    resolved = start[:, None] - ladder.extrapolate(fine, coarse)
    extension = ladder.early_extension(experiment, rungs)
    early = resolved[:, : len(extension)] @ extension
    return Modal(start, cell_mean, jnp.hstack([early, resolved]))


def _left(experiment: Experiment, rungs: list[ladder.Rung], cells: int) -> Array:
    """The region's mean of each shape at every resolved `TAU`, on meshes of `cells` cells."""
    wanted = np.array([rung.reach for rung in rungs])
    whole = experiment.reach
    if experiment.geometry == "sphere":
        cap = jnp.floor(_CAPS_AN_OCTAVE * jnp.log2(whole / wanted)).clip(0)
        reaches = whole * 2 ** (-cap / _CAPS_AN_OCTAVE)
        smaller = (cells / math.pi * 2 ** (k / _CAPS_AN_OCTAVE) for k in range(1, _CAPS))
        curvatures = [None, *smaller]
        which = jnp.minimum(cap, _CAPS - 1).astype(int)
    else:
        reaches = jnp.where(wanted < whole, wanted, whole)
        curvatures = [None]
        which = jnp.zeros(len(rungs), int)
    modes = [
        jufdm.eigenmodes(ladder.unit_operator(experiment.geometry, cells, c)) for c in curvatures
    ]
    rates = jnp.asarray(np.array([m.rates for m in modes]))
    vectors = jnp.asarray(np.array([m.vectors for m in modes]))
    # From a node's share of the mass, by the weights that the operator conserves.
    projections = jnp.asarray(
        np.array([m.inverse * m.inverse[0].sum() / m.inverse[0] for m in modes])
    )

    def amplitudes(reach: Array, k: Array) -> Array:
        edges = jnp.linspace(0, reach, cells + 1)
        r, sizes = ladder.gauss_points(experiment, jnp.minimum(edges, 1))
        region = _deposit(sizes[None] / sizes.sum(), r / reach * cells, 2 * cells)
        r, masses = _bleached(experiment, edges)
        start = _deposit(masses, r / reach * cells, 2 * cells)
        return jnp.matmul(start, projections[k].T, precision="highest") * jnp.matmul(
            region, vectors[k], precision="highest"
        )

    rung_of_node = np.repeat(np.arange(len(rungs)), [TAU[rung.nodes].size for rung in rungs])
    spread = TAU[rungs[0].nodes.start :] * (cells / reaches[rung_of_node]) ** 2
    decays = jnp.exp(-spread[:, None] * rates[which[rung_of_node]])
    by_node = jax.vmap(amplitudes)(reaches, which)[rung_of_node]
    return jnp.sum(by_node * decays[:, None], axis=-1).T


def _bleached(experiment: Experiment, edges: Array) -> tuple[Array, Array]:
    """Radii out to the last edge, and at each its part of every shape's mean over them all."""
    profile = experiment.profile
    pieces = jnp.sort(jnp.append(edges, jnp.minimum(profile.breaks, edges[-1])))
    # Ending the integral where the bleach ends keeps a sharp edge differentiable.
    r, sizes = ladder.gauss_points(experiment, jnp.minimum(pieces, profile.extent))
    return r, profile.shapes(r) * sizes / ladder.gauss_points(experiment, edges)[1].sum()


def _mean_within(experiment: Experiment, reach: float) -> Array:
    return _bleached(experiment, jnp.linspace(0, reach, ladder.MEAN_EDGES))[1].sum(axis=1)


def _deposit(amounts: Array, positions: Array, points: int) -> Array:
    nodes, shares = ladder.cubic_shares(positions, points)
    return jnp.zeros((len(amounts), points)).at[:, nodes].add(shares * amounts[:, None])
