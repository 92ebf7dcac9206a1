"""How much of a bleach has left the region by time τ: the modal and scan solvers."""

import functools
import math
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import register_dataclass
from jax.typing import ArrayLike

import jufdm

from .._optimise.jacobians import by_own_jacobian
from . import ladder
from .bleach_profiles import Gaussian
from .ladder import TAU, Experiment, Mesh, Rung
from .lookup import cubic

# With Richardson's step, this mesh is accurate to about 1e-5 of the recovery.
MODAL_CELLS = 128
# This one is accurate to about 1e-4.
_SCAN_CELLS = 64
# A second derivative magnifies the step in error from rung to rung, and needs finer ones.
SMOOTH_CELLS = 256
# A bounded compartment is stepped until its slowest mode has fallen by exp(-14).
_SETTLED = 14.0
# So many solved widths give those between them to under 1e-6 of the recovery.
_WIDTHS_AN_OCTAVE = 10


class Response(Protocol):
    """A solved diffusion problem, with a row for each shape of the bleach."""

    @property
    def start(self) -> np.ndarray:
        """The mean of each shape over the region at the bleach."""

    @property
    def cell_mean(self) -> np.ndarray:
        """Its mean over the compartment, where it ends up."""

    def table(self, log_rate: Array) -> tuple[ArrayLike, Array]:
        """For the rate D/r_n²: how far each mean has fallen from `start` at every `TAU`,
        and the log of the rate that maps t onto these."""


class Modal(NamedTuple):
    """The response of each shape at every `TAU`, summed from the eigenmodes.

    Diffusion depends on D t alone, so this one table serves every D.
    """

    start: Any
    cell_mean: Any
    recovered: Any

    def table(self, log_rate: Array) -> tuple[ArrayLike, Array]:
        return self.recovered, log_rate


@register_dataclass
@dataclass(frozen=True)
class _Run:
    """Rungs that share an operator, and so are stepped together as one batch."""

    starts: np.ndarray
    regions: np.ndarray
    rung_of_node: np.ndarray
    row_of_node: np.ndarray
    op: jufdm.Operator = field(metadata={"static": True})
    steps: int = field(metadata={"static": True})
    save_every: int = field(metadata={"static": True})

    def __call__(self, D: Array) -> Array:
        rows = jufdm.rollout(
            jufdm.explicit(self.op, D, _time_step(self.op)),
            self.starts,
            self.steps,
            save_every=self.save_every,
            observe=lambda u: jnp.sum(u * self.regions[:, None], axis=-1),
        )
        position = self.rung_of_node * len(rows) + self.row_of_node
        by_shape = rows.transpose(2, 1, 0).reshape(rows.shape[2], -1)
        return cubic(by_shape, position)


class Scan(NamedTuple):
    """The response from the steppers, run anew at each step of a fit and differentiated through."""

    start: np.ndarray
    cell_mean: np.ndarray
    fine: tuple[_Run, ...]
    coarse: tuple[_Run, ...]
    extension: np.ndarray

    def table(self, log_rate: Array) -> tuple[ArrayLike, Array]:
        """The unit of time is chosen to make D equal to 1, and is then held.

        So the steppers always run at D = 1, with the same stable time step and the same
        values. What they add is the derivative by D, all of which comes through them.
        """
        held = jax.lax.stop_gradient(log_rate)
        return by_own_jacobian(lambda D, scan: scan.run(D), jnp.exp(log_rate - held), self), held

    def run(self, D: Array) -> Array:
        fine, coarse = (
            jnp.concatenate([run(D) for run in runs], axis=-1) for runs in (self.fine, self.coarse)
        )
        resolved = self.start[:, None] - ladder.extrapolate(fine, coarse)
        return jnp.hstack([resolved[:, : len(self.extension)] @ self.extension, resolved])


def modal_response(experiment: Experiment, is_smooth: bool = False) -> Modal:
    """The table for a fit, or one that `is_smooth` enough to differentiate twice."""
    profile = experiment.profile
    if is_smooth or not isinstance(profile, Gaussian) or math.isfinite(experiment.cell_radius):
        return _modal_response(experiment, is_smooth)
    # Each cell has its own r_e, and reading between solved widths is far quicker than solving.
    octave, within = divmod(math.log2(profile.width), 1)
    series = _over_an_octave(replace(experiment, profile=replace(profile, width=2**octave)))
    terms = np.cos(np.arange(_WIDTHS_AN_OCTAVE) * math.acos(2 * within - 1))
    return Modal(*(part @ terms for part in series))


@functools.lru_cache(maxsize=32)
def _over_an_octave(narrowest: Experiment) -> list[np.ndarray]:
    """Each field of the response as a Chebyshev series in the log of the bleach's width."""
    profile = narrowest.profile
    nodes = np.polynomial.chebyshev.chebpts1(_WIDTHS_AN_OCTAVE)
    assert isinstance(profile, Gaussian)
    profiles = (replace(profile, width=profile.width * 2 ** ((x + 1) / 2)) for x in nodes)
    solved = [_modal_response(replace(narrowest, profile=own), False) for own in profiles]
    to_terms = np.linalg.inv(np.polynomial.chebyshev.chebvander(nodes, len(nodes) - 1)).T
    return [np.stack(part, axis=-1) @ to_terms for part in zip(*solved, strict=True)]


@functools.lru_cache(maxsize=256)
def _modal_response(experiment: Experiment, is_smooth: bool) -> Modal:
    rungs = ladder.rungs(experiment, MODAL_CELLS // 2, is_smooth)
    cells = SMOOTH_CELLS if is_smooth else MODAL_CELLS
    fine, coarse = (
        np.hstack([sum_modes(ladder.mesh(experiment, r, n), TAU[r.nodes]) for r in rungs])
        for n in (cells, cells // 2)
    )
    start, cell_mean = ladder.means(experiment)
    resolved = start[:, None] - ladder.extrapolate(fine, coarse)
    extension = ladder.early_extension(experiment, rungs)
    return Modal(start, cell_mean, np.hstack([resolved[:, : len(extension)] @ extension, resolved]))


@functools.lru_cache(maxsize=32)
def scan_response(experiment: Experiment) -> Scan:
    rungs = ladder.rungs(experiment, _SCAN_CELLS // 2)
    # A quarter of the time step goes with half the spacing, so Richardson's step
    # cancels the error in time together with the error in space.
    return Scan(
        *ladder.means(experiment),
        fine=_runs(experiment, rungs, _SCAN_CELLS, save_every=4),
        coarse=_runs(experiment, rungs, _SCAN_CELLS // 2, save_every=1),
        extension=ladder.early_extension(experiment, rungs),
    )


def sum_modes(mesh: Mesh, tau: np.ndarray) -> np.ndarray:
    rates, vectors, inverse = jufdm.eigenmodes(mesh.op)
    amplitudes = (mesh.starts @ inverse.T) * (mesh.region @ vectors)
    return (amplitudes @ np.exp(-np.outer(rates, tau / mesh.spacing**2))).real


def _time_step(op: jufdm.Operator) -> float:
    """Half the limit for D = 1: nearer to it, zigzags at a sharp edge would linger."""
    return jufdm.safe_dt(op, 1.0) / 2


def _runs(
    experiment: Experiment, rungs: list[Rung], cells: int, save_every: int
) -> tuple[_Run, ...]:
    pairs = [(r, ladder.mesh(experiment, r, cells)) for r in rungs]
    batches = groupby(pairs, lambda pair: (pair[0].is_whole_cell, pair[1].op))
    return tuple(_run(list(batch), save_every) for _, batch in batches)


def _run(pairs: list[tuple[Rung, Mesh]], save_every: int) -> _Run:
    rungs, meshes = zip(*pairs, strict=True)
    op = meshes[0].op
    if rungs[0].is_whole_cell:
        duration = _SETTLED / jufdm.eigenmodes(op).rates[1].real
    else:
        duration = (op.grid.length / 2) ** 2 / ladder.WALL_DELAY
    row_time = _time_step(op) * save_every
    last_row = math.ceil(duration / row_time)
    rows = [
        np.minimum(TAU[rung.nodes] / mesh.spacing**2 / row_time, last_row) for rung, mesh in pairs
    ]
    return _Run(
        starts=np.array([mesh.starts for mesh in meshes]),
        regions=np.array([mesh.region for mesh in meshes]),
        rung_of_node=np.repeat(np.arange(len(rows)), [row.size for row in rows]),
        row_of_node=np.concatenate(rows),
        op=op,
        steps=(last_row + 2) * save_every,
        save_every=save_every,
    )
