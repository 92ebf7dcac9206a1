"""The modes of an operator. They do not depend on D."""

import functools
import math
from typing import NamedTuple

import jax
import numpy as np

from ._checks import concrete, static_count
from ._fdm import FiniteVolumes
from ._grids import shells
from ._operator import Operator
from ._ufdm import UFDM, faces_of, folded_matrix, potential

# A dense decomposition of more nodes than this takes minutes and gigabytes.
MOST_DENSE_NODES = 4096
# Lanczos' method beats the dense one for fewer modes than this share of the nodes.
_SPARSE_SHARE = 0.2
# Rates below this share of the fastest are those of a conserved mass, but for rounding.
_ZERO_RATE = 1e-13
# The shift that makes the matrix invertible, as a share of the fastest rate.
_SHIFT = 1e-8


class Modes(NamedTuple):
    """Decay rates in 1/µm², the modes as columns, and the rows that project on them."""

    rates: np.ndarray
    vectors: np.ndarray
    inverse: np.ndarray


def eigenmodes(op: Operator, count: int | None = None) -> Modes:
    """op(u) = -vectors @ (rates × (inverse @ u)), where a 2D or 3D state is flattened.

    Mode k decays as exp(-D rates[k] t). The 1D-uFDM has only the symmetric modes, and for
    a ball with dy < dx a few fast ones are complex. With a rim, they are the modes of
    the difference from the value outside. The modes of `fdm` are 0 outside a `Domain`,
    and orthogonal under `mass_weights`.

    Args:
        op: A concrete operator, without clipping.
        count: How many of the slowest modes to find. In 2D or 3D they then come from a sparse
            solver. The default is all, for at most 4096 nodes.

    Returns:
        `rates` of shape (count,) in 1/µm², slowest first; `vectors` of shape
        (nodes, count); and `inverse` of shape (count, nodes). All are read-only NumPy
        float64.

    Example:
        >>> box = jufdm.Domain(np.ones((50, 100)), dx=np.pi / 100)
        >>> jufdm.eigenmodes(jufdm.fdm(box), count=4).rates.round(2).tolist()
        [0.0, 1.0, 4.0, 4.0]
    """
    count = None if count is None else static_count("count", count, least=1)
    require_plain_diffusion(op)
    if not has_modes(op):
        raise ValueError(
            "Modes need a mobility and a leak that are concrete, and the same for every "
            "species. Use `solve` or `rollout`, or on a Ring `modal`."
        )
    if jax.tree.leaves(op):
        return _modes(op, count)
    return (_ring_modes if op.grid.ndim == 1 else _plane_modes)(op, count)


def require_plain_diffusion(op: Operator) -> None:
    if not op._is_scaled_by_D:
        raise ValueError(
            "Modes are for diffusion alone: with no flow, no mobility that depends on the state, "
            "no flux_rim, no rim on `fdm`, and not at a Point. Use `solve` or `growth_rates`."
        )


def has_modes(op: Operator) -> bool:
    """Whether the operator is one matrix, and that is known."""
    fields = [(op.mobility, op.grid.ndim), (op.rim and op.rim.leak, 0)]
    return all(f is None or (concrete(f) is not None and f.ndim == n) for f, n in fields)


def _modes(op: Operator, count: int | None) -> Modes:
    if isinstance(op, UFDM):
        modes = _ufdm_modes(op)
    else:
        modes = _fdm_modes(FiniteVolumes(op.grid, op.mobility), count)
    if count is not None:
        if count > len(modes.rates):
            raise ValueError(f"{op.grid} has only {len(modes.rates)} modes, not {count}.")
        modes = Modes(modes.rates[:count], modes.vectors[:, :count], modes.inverse[:count])
    for array in modes:
        array.flags.writeable = False
    return modes


_ring_modes = functools.lru_cache(maxsize=128)(_modes)
# A few hundred modes of an image take tens of megabytes.
_plane_modes = functools.lru_cache(maxsize=2)(_modes)


def require_dense(op: Operator, nodes: int) -> None:
    if nodes > MOST_DENSE_NODES:
        remedy = "a coarser mesh" if isinstance(op, UFDM) else "only the slowest few hundred modes"
        raise ValueError(
            f"All the modes of {op.grid} need too large a dense matrix, as it has over "
            f"{MOST_DENSE_NODES} nodes. Ask for {remedy}, or use `solve` or `rollout`, "
            "whose cost is linear."
        )


def _ufdm_modes(op: UFDM) -> Modes:
    if op.clip:
        raise ValueError("Clipping is not linear, so it has no modes. Use clip=False.")
    require_dense(op, op.grid.points)
    matrix = folded_matrix(op._plain)
    leak = 0.0
    if op.mobility is not None:
        faces = faces_of(np.asarray(op.mobility, float))
        matrix = matrix @ potential(np.eye(len(matrix)), faces).T
    if op.rim is not None and op.rim.leak is not None:
        matrix = matrix.copy()
        leak = float(op.rim.leak)
        matrix[-1, -1] -= 2 * leak / op.grid.dx
    free = len(matrix) - op._is_held

    values, vectors = np.linalg.eig(matrix[:free, :free])
    if not values.imag.any():  # NumPy 2.5 returns complex arrays even then.
        values = values.real
        vectors = vectors.real
    order = np.argsort(-values.real)
    rates = -values[order]
    vectors = vectors[:, order]
    if not (leak or op._is_held):
        rates[0] = 0  # The uniform state: rounding here would grow without bound.
    held = (0, len(matrix) - free)
    inverse = np.pad(np.linalg.inv(vectors), [(0, 0), held])
    shell, share = shells(op.grid)
    return Modes(rates, np.pad(vectors, [held, (0, 0)])[shell], inverse[:, shell] * share)


def _fdm_modes(op: FiniteVolumes, count: int | None) -> Modes:
    """Solve L φ = λ ρ φ through the symmetric matrix ρ^-½ L ρ^-½."""
    inside = np.flatnonzero(op._density)
    root = np.sqrt(op._density.ravel()[inside])
    matrix = op._stiffness(op.mobility)[inside][:, inside] / root[:, None] / root
    fastest = 2 * matrix.diagonal().max() or 1.0

    if count is None or count > _SPARSE_SHARE * len(inside):
        require_dense(op, len(inside))
        rates, unit = np.linalg.eigh(matrix.toarray())
    else:
        from scipy.sparse.linalg import eigsh

        start = np.random.default_rng(0).standard_normal(len(inside))
        rates, unit = eigsh(matrix.tocsc(), count, sigma=-_SHIFT * fastest, v0=start)
        order = np.argsort(rates)
        rates = rates[order]
        unit = unit[:, order]

    vectors = np.zeros((math.prod(op.grid.shape), len(rates)))
    vectors[inside] = unit / root[:, None]
    rates = np.where(rates > _ZERO_RATE * fastest, rates, 0)
    return Modes(rates, vectors, vectors.T * op._density.ravel())
