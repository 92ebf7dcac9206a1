"""The bleach of a movie where rates vary in space, carried through `jufdm.solve`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import register_dataclass

from ..._models.kinetic_model import Values
from ..._models.kinetics.binding import MODEL as BINDING
from ..._models.lookup import cubic
from ..._models.networks.network import Network
from ..._models.networks.sites import SITES, Sites
from ..likelihood.mode_likelihood import Traced, Tracer
from .site_mesh import SiteMesh

# D/k_off is an area. Below this many squared spacings, the answer is linear in it.
_LEAST_RATIO = 0.3
# Above this many areas of the cell, the answer is linear in its inverse.
_MOST_RATIO = 30.0
# That range is first covered by this many solves.
_FIRST_RATIOS = 7
# More are added near the fit, up to this many in all, as each takes time.
_MOST_RATIOS = 10
# None is needed where the log of the ratio is this close to one that was solved.
_NEAR = 0.3
# Diffusion has done most of its work when D t is this share of the cell's area.
_MIXED = 0.05
# Each solve is kept at these readings of `_clock`.
_TICK = 0.1
_CLOCK = np.arange(-12, 8, _TICK)
# The formula for even binding needs some.
_HARDLY_BOUND = 1e-6


def tracer_for(network: Network, mesh: SiteMesh) -> Tracer:
    if not isinstance(network, Sites):
        return SolvedAnew(mesh, network)
    ratios = np.geomspace(_LEAST_RATIO, _MOST_RATIO * mesh.inside.sum(), _FIRST_RATIOS)
    log_ratios = np.log(ratios * mesh.spacing**2).tolist()
    return _by_ratios(mesh, {x: _solved_at(x, mesh) for x in log_ratios})


@register_dataclass
@dataclass(frozen=True)
class SolvedAnew:
    """Any network: each step of a fit finds its steady state, and solves for the bleach."""

    mesh: SiteMesh
    network: Network = field(metadata={"static": True})

    def traced(self, values: Values, eigenvalues: Array, times: Array) -> Traced:
        own = {name: values[name] for name in self.network._units}
        scheme = self.mesh.scheme(self.network._reactions, own)
        steady = scheme.steady_state()
        left = scheme.averaged(steady, self.mesh.inside).left(eigenvalues, times)
        return Traced(self.mesh.first_amplitudes, self.mesh.amplitudes(scheme, steady, times), left)

    def refined(self, values: Mapping[str, float]) -> None:
        return None


class ByRatio(NamedTuple):
    """The sites model. With 1/k_off as the unit of time, only D/k_off is left to solve for.

    So a few solves, each with its derivative by that ratio, serve a whole fit.

    Attributes:
        count: How many there are. The last is repeated, so that adding one compiles nothing.
        log_ratios: In rising order.
        solved: By ratio, the amplitudes and then their derivative, by mode and time.
    """

    mesh: SiteMesh
    count: Any
    log_ratios: Any
    solved: Any

    def traced(self, values: Values, eigenvalues: Array, times: Array) -> Traced:
        D = values["D"]
        k_off = values["k_off"]
        mixing = D * times / _mixed_area(self.mesh)
        position = (_clock(mixing, D / k_off, self.mesh) - _CLOCK[0]) / _TICK
        first = self.mesh.first_amplitudes
        # Before the table begins, the change is in proportion to the time.
        share = jnp.exp(_TICK * jnp.minimum(position - 1, 0))[:, None]
        later = first + share * (cubic(self._at(jnp.log(D / k_off)), position).T - first)
        weights = jnp.abs(self.mesh.depth)
        bound = jnp.sum(_bound(self.mesh) * weights) / jnp.sum(weights)
        even = {"D": D, "k_on": k_off * jnp.maximum(bound, _HARDLY_BOUND), "k_off": k_off}
        return Traced(first, later, BINDING._left(even, eigenvalues, times))

    def _at(self, log_ratio: Array) -> Array:
        """Hermite's cubic, through the two nearest solves and their derivatives."""
        within = log_ratio.clip(self.log_ratios[0], self.log_ratios[-1])
        k = jnp.sum(self.log_ratios <= within).clip(1, self.count - 1) - 1
        step = self.log_ratios[k + 1] - self.log_ratios[k]
        s = (within - self.log_ratios[k]) / step
        (low, low_slope) = self.solved[k]
        (high, high_slope) = self.solved[k + 1]
        bend = step * s * (1 - s) * ((1 - s) * low_slope - s * high_slope)
        below = jnp.minimum(log_ratio - within, 0)
        above = jnp.maximum(log_ratio - within, 0)
        beyond = jnp.expm1(below) * low_slope - jnp.expm1(-above) * high_slope
        return low + s**2 * (3 - 2 * s) * (high - low) + bend + beyond

    def refined(self, values: Mapping[str, float]) -> "ByRatio | None":
        known = self.log_ratios[: self.count]
        wanted = float(np.clip(math.log(values["D"] / values["k_off"]), known[0], known[-1]))
        if self.count == _MOST_RATIOS or np.abs(known - wanted).min() < _NEAR:
            return None
        solves = dict(zip(known.tolist(), self.solved, strict=False))
        return _by_ratios(self.mesh, solves | {wanted: _solved_at(wanted, self.mesh)})


def _by_ratios(mesh: SiteMesh, solves: Mapping[float, np.ndarray]) -> ByRatio:
    ratios = np.pad(sorted(solves), (0, _MOST_RATIOS - len(solves)), "edge")
    return ByRatio(mesh, np.int32(len(solves)), ratios, np.array([solves[x] for x in ratios]))


def _bound(mesh: SiteMesh) -> Array:
    """Bound molecules for each free one."""
    return jnp.maximum(mesh.place["brightness"] - 1, 0)


def _mixed_area(mesh: SiteMesh) -> Array:
    return _MIXED * jnp.sum(mesh.inside) * mesh.spacing**2


def _clock(mixing: Array, ratio: Array, mesh: SiteMesh) -> Array:
    """A log time that runs with diffusion, and once that is over, with the slower of the two steps.

    By it, a recovery changes little from one ratio to the next. `mixing` is D t over the area.
    """
    return jnp.log(mixing / (1 + mixing) + mixing / (1 + ratio / _mixed_area(mesh)))


def _mixing_at(clock: np.ndarray, ratio: Array, mesh: SiteMesh) -> Array:
    """The inverse of `_clock`: the positive root of a quadratic."""
    reading = np.exp(clock)
    slow = 1 / (1 + ratio / _mixed_area(mesh))
    middle = 1 + slow - reading
    return 2 * reading / (middle + jnp.sqrt(middle**2 + 4 * slow * reading))


def _solved_at(log_ratio: float, mesh: SiteMesh) -> np.ndarray:
    with jax.enable_x64(True):
        return np.array(_with_slope(np.float64(log_ratio), mesh))


@jax.jit
def _with_slope(log_ratio: Array, mesh: SiteMesh) -> tuple[Array, Array]:
    bound = _bound(mesh)

    def amplitudes(log_ratio: Array) -> Array:
        D = jnp.exp(log_ratio)
        times = _mixing_at(_CLOCK, D, mesh) * _mixed_area(mesh) / D
        scheme = mesh.scheme(SITES._reactions, {"D": D, "k_off": 1.0})
        return mesh.amplitudes(scheme, jnp.stack([jnp.ones_like(bound), bound]), times).T

    return jax.jvp(amplitudes, (log_ratio,), (jnp.ones_like(log_ratio),))
