"""The response of a droplet: the 1D-uFDM's ball, with a rim that leaks.

The modes depend on the Biot number κR/D, so there is a table for each of many. The slowest
mode is kept apart, as its rate spans every decade while all else levels off at both ends.
"""

import functools
import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import special

import jufdm

from . import ladder
from .ball_modes import RadialProblem, directions, polynomials, radial_problem, unit_interval
from .bleach_profiles import Disc, Halves
from .ladder import TAU, Experiment, Mesh
from .lookup import quintic
from .response import MODAL_CELLS, Modal, sum_modes

# Beyond these Biot numbers the droplet is well mixed, or its rim as if held, to within 1e-4.
_LOG_STEP = 0.5
_LOG_BIOTS = np.arange(-11, 12.1, _LOG_STEP)
_BIOTS = np.exp(_LOG_BIOTS)
# The difference between two halves is summed over this many spherical harmonic degrees.
_DEGREES = 80
# Each degree has this many radial polynomials.
_POLYNOMIALS = 40
# Together they resolve the difference from this τ on.
_RESOLVED_HALVES = 2e-3
# The first moments are extended from the first resolved node, and this many further on.
_ANCHOR = 6


class LeakyResponse(NamedTuple):
    """As `Modal`, but the last axis of each table runs over the Biot numbers.

    Attributes:
        start: The mean of each shape of the bleach over the region.
        cell_mean: Its mean over the droplet at the bleach.
        reach: The droplet's radius over the region's.
        log_rate: The log of the slowest mode's eigenvalue, less that of biot/(1 + biot).
        slowest: How much of each shape lies in that mode.
        rest: What is left in the other modes at every `TAU`.
        whole: The same for the mean over the whole droplet.
    """

    start: Any
    cell_mean: Any
    reach: Any
    log_rate: Any
    slowest: Any
    rest: Any
    whole: "LeakyResponse | None" = None

    def at(self, log_biot: Array) -> Modal:
        position = jnp.reshape((log_biot - _LOG_BIOTS[0]) / _LOG_STEP, 1)
        log_rate, slowest, rest = (
            quintic(table, position)[..., 0] for table in (self.log_rate, self.slowest, self.rest)
        )
        rate = jnp.exp(log_rate - jnp.logaddexp(0, -log_biot))
        left = slowest[:, None] * jnp.exp(-rate * TAU.copy()) + rest
        return Modal(self.start, self.cell_mean, self.start[:, None] - left)

    def near(self, biot: float) -> Modal:
        """In NumPy, at the nearest Biot number that has a table."""
        k = int(np.abs(_LOG_BIOTS - math.log(biot)).argmin())
        rate = np.exp(self.log_rate[k]) * _BIOTS[k] / (1 + _BIOTS[k])
        left = self.slowest[:, k, None] * np.exp(-rate * TAU) + self.rest[..., k]
        return Modal(self.start, self.cell_mean, self.start[:, None] - left)


@functools.lru_cache(maxsize=64)
def leaky_response(experiment: Experiment) -> LeakyResponse:
    if isinstance(experiment.profile, Halves):
        return _of_halves(experiment.profile)
    *inner, last = rungs = ladder.rungs(experiment, MODAL_CELLS // 2)
    start, cell_mean = ladder.means(experiment)

    def solved(cells: int) -> tuple[np.ndarray, ...]:
        mesh = ladder.mesh(experiment, last, cells)
        rates, slowest, left = _leaking(mesh, mesh.region)
        for rung in inner:  # These end before the rim is felt.
            sealed = sum_modes(ladder.mesh(experiment, rung, cells), TAU[rung.nodes])
            left[:, rung.nodes] = sealed[..., None]
        volumes = jufdm.eigenmodes(mesh.op).inverse[0].real
        return rates, slowest, left, *_leaking(mesh, volumes / volumes.sum())[1:]

    rates, slowest, left, *whole = map(
        ladder.extrapolate, solved(MODAL_CELLS), solved(MODAL_CELLS // 2)
    )
    first = rungs[0].nodes.start
    fallen = start[:, None, None] - left
    if experiment.reach == 1:
        early = _extended(fallen, _leak_from_a_plane(), first)
    else:
        extension = ladder.early_extension(experiment, rungs)
        early = np.einsum("snb,ne->seb", fallen[:, first : first + len(extension)], extension)
    left[:, :first] = start[:, None, None] - early

    def response(start: np.ndarray, slowest: np.ndarray, left: np.ndarray) -> LeakyResponse:
        rest = left - slowest[:, None] * np.exp(-np.outer(TAU, rates))
        log_rate = np.log(rates * (1 + _BIOTS) / _BIOTS)
        return LeakyResponse(
            start, cell_mean, np.float64(experiment.reach), log_rate, slowest, rest
        )

    return response(start, slowest, left)._replace(whole=response(cell_mean, *whole))


def _leaking(mesh: Mesh, region: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The slowest rate, each shape's part in it, and what is left of each at every `TAU`."""
    found = []
    for rates, vectors, inverse in _leaky_modes(mesh.op.grid.points // 2):
        rates = rates / mesh.spacing**2
        amplitudes = (mesh.starts @ inverse.T) * (region @ vectors)
        found.append((rates[0], amplitudes[:, 0], amplitudes @ np.exp(-np.outer(rates, TAU))))
    slowest_rates, slowest, left = (np.stack(part, axis=-1) for part in zip(*found, strict=True))
    return slowest_rates, slowest, left


@functools.cache
def _leaky_modes(cells: int) -> list[Any]:
    ring = jufdm.Ring(2 * cells, 2 * cells)
    with jax.enable_x64(True):
        rims = [jufdm.leaky_rim(biot / cells) for biot in _BIOTS]
        return [jufdm.eigenmodes(jufdm.ufdm(ring, geometry="ball", rim=rim)) for rim in rims]


def _leak_from_a_plane() -> np.ndarray:
    """What leaves through a flat surface by each τ, as the first moments of a droplet do."""
    x = np.sqrt(TAU)[:, None] * _BIOTS
    # The closed form cancels to rounding where its series takes over.
    series = x**2 * (1 - 4 * x / (3 * math.sqrt(math.pi)))
    return np.where(x < 1e-3, series, special.erfcx(x) - 1 + 2 * x / math.sqrt(math.pi))


def _extended(values: np.ndarray, law: np.ndarray, first: int) -> np.ndarray:
    """The nodes before the `first`, where `values` over their early `law` is linear in √τ."""
    near, far = (values[..., [k], :] / law[k] for k in (first, first + _ANCHOR))
    root = np.sqrt(TAU)[:, None]
    along = (root[:first] - root[first]) / (root[first + _ANCHOR] - root[first])
    return (near + along * (far - near)) * law[:first]


def _of_halves(profile: Halves) -> LeakyResponse:
    """The sum of the two halves is a whole bleach, and their difference has the odd degrees."""
    whole = leaky_response(Experiment(Disc(), "droplet", 1.0))
    difference = _difference_of_halves()
    signs = np.array([1, -1] if profile.is_bleached else [-1, 1])
    both = np.full(2, 0.5)
    own = whole._replace(
        start=(1 + signs) / 2,
        cell_mean=both,
        slowest=both[:, None] * whole.slowest,
        rest=(whole.rest + signs[:, None, None] * difference) / 2,
    )
    summed = own._replace(start=both, rest=both[:, None, None] * whole.rest, whole=None)
    return own._replace(whole=summed)


@functools.cache
def _difference_of_halves() -> np.ndarray:
    """What is left of it at every `TAU`, for each Biot number."""
    degrees = np.arange(_DEGREES)
    x, weights = unit_interval(2 * _DEGREES)
    shares = 2 * (directions(degrees, 0, x) @ weights) ** 2 * (degrees % 2)
    volumes = polynomials(degrees, _POLYNOMIALS, x) @ (weights * x**2)
    first = int(TAU.searchsorted(_RESOLVED_HALVES))
    left = np.zeros((len(TAU), len(_BIOTS)))
    odd = RadialProblem(*(part[1::2] for part in radial_problem(_DEGREES, _POLYNOMIALS)))
    for k, biot in enumerate(_BIOTS):
        rates, vectors = odd.modes(biot)
        amounts = 3 * shares[1::2, None] * np.einsum("ln,lnk->lk", volumes[1::2], vectors) ** 2
        left[first:, k] = np.exp(-np.outer(TAU[first:], rates)) @ amounts.ravel()

    # At first it falls as a whole bleach does, and also through the plane between the halves.
    whole = leaky_response(Experiment(Disc(), "droplet", 1.0))
    together = 1 - np.transpose([whole.near(biot).recovered[0] for biot in _BIOTS])
    left[:first] = together[:first] - _extended(together - left, np.sqrt(TAU)[:, None], first)
    return left
