"""How a starting profile of any shape shows in each ring of a movie, over time.

The profile is a sum of hat functions, one on each ring. Each is solved once, and the
response has a row for every pair of a ring and a hat. Lengths are in spot radii.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import register_dataclass
from jax.typing import ArrayLike

import jufdm

from ..._models.ladder import TAU, deposit, unit_operator
from ..._models.lookup import cubic
from ..._models.response import Modal, Response
from ..._optimise.jacobians import by_own_jacobian
from ..movie_settings import MovieSettings

# By the time that a wall this many times as far out as the last ring, and as the spot's edge,
# has any effect, the profile is flat across the rings.
_WALL_IN_RINGS, _WALL_IN_SPOTS = 2.2, 14
# The mesh for each solver. The scan's cost goes as its cube.
_CELLS = {"modal": 384, "scan": 192}
# The scan starts with this share of the largest step, and doubles it this many times.
_FIRST_STEP, _OCTAVES, _ROWS = 1 / 256, 26, 18


class Shells(NamedTuple):
    """The pixels of every ring: the distance and weight of each, and where rings start."""

    distances: np.ndarray
    weights: np.ndarray
    firsts: np.ndarray


def ring_response(shells: Shells, unit: float, settings: MovieSettings, size: int) -> Response:
    """For `size` rings and as many hats; those that the movie lacks are zero.

    The last ring has no hat, as the profile is measured from its level there.
    """
    around = math.pi if settings.geometry == "sphere" else 1
    whole = around * (settings.cell_radius or math.inf)
    reach = min(whole, max(_WALL_IN_RINGS * shells.distances[-1], _WALL_IN_SPOTS * unit))
    cells = _CELLS[settings.solver]
    spacing = reach / cells
    op = unit_operator(
        settings.geometry if settings.scheme == "ufdm" else "line",
        cells,
        whole / around / spacing if reach < whole < math.inf else None,
    )

    pixels = zip(*(np.split(part, shells.firsts[1:]) for part in shells[:2]), strict=True)
    rings, radii = np.zeros((size, 2 * cells)), []
    for k, (distances, weights) in enumerate(pixels):
        rings[k] = deposit(weights[None] / weights.sum(), distances / spacing, 2 * cells)[0]
        radii.append(distances.mean() / spacing)
    hats = np.zeros_like(rings)
    for k, peak in enumerate(np.eye(len(radii))[:-1]):
        hats[k] = np.interp(op.grid.r, radii, peak)

    start, tau = (rings @ hats.T).ravel(), TAU * (unit / spacing) ** 2
    if settings.solver == "scan":
        return _Doubling(start, 0 * start, hats, rings, _positions(op, tau), op)
    rates, vectors, inverse = jufdm.eigenmodes(op)
    amplitudes = (rings @ vectors)[:, None] * (hats @ inverse.T)
    recovered = amplitudes.reshape(size**2, -1) @ -np.expm1(-np.outer(rates, tau))
    return Modal(start, 0 * start, recovered.real)


def _time_step(op: jufdm.Operator) -> float:
    return _FIRST_STEP * jufdm.safe_dt(op, 1.0)


def _positions(op: jufdm.Operator, tau: np.ndarray) -> np.ndarray:
    """The row of `_Doubling`'s runs, laid end to end, that holds each time."""
    steps = tau / _time_step(op)
    octave = np.clip(np.floor(np.log2(steps / 8)), 0, _OCTAVES - 1)
    return octave * (_ROWS + 1) + np.minimum(steps / 2**octave, _ROWS - 2)


@register_dataclass
@dataclass(frozen=True)
class _Doubling:
    """The response from the explicit stepper. Being linear, the step is a matrix, and
    squaring that doubles its length: a scan of squarings spans every time scale."""

    start: np.ndarray
    cell_mean: np.ndarray
    hats: np.ndarray
    rings: np.ndarray
    positions: np.ndarray
    op: jufdm.Operator = field(metadata={"static": True})

    def table(self, log_rate: Array) -> tuple[ArrayLike, Array]:
        held = jax.lax.stop_gradient(log_rate)
        return by_own_jacobian(lambda D, own: own.run(D), jnp.exp(log_rate - held), self), held

    def run(self, D: Array) -> Array:
        half = slice(self.op.grid.centre, None)
        mirrored = np.equal.outer(self.op.grid.r[half], self.op.grid.r).astype(float)
        matrix = jufdm.explicit(self.op, D, _time_step(self.op))(mirrored)[:, half]
        rings = self.rings @ mirrored.T

        def octave(matrix: Array, _: None) -> tuple[Array, Array]:
            rows = jufdm.rollout(
                lambda u: u @ matrix, self.hats[:, half], _ROWS, observe=lambda u: rings @ u.T
            )
            return matrix @ matrix, rows

        _, rows = jax.lax.scan(octave, matrix, length=_OCTAVES)
        left = cubic(rows.reshape(-1, self.start.size).T, self.positions)
        return self.start[:, None] - left
