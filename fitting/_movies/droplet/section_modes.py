"""The modes of a droplet's section, and how the ball beneath carries each into the others.

The section's modes are J_m(kr) cos mφ and J_m(kr) sin mφ on the disc that the blurred edge
leaves clear. The bleach is a column: the same at every depth, and level from that disc out to
the rim. Modes mix only with those of the same order m.
"""

import functools
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import special

from ..._arrays import TINY
from ..._models.ball_modes import (
    RadialProblem,
    directions,
    polynomials,
    radial_problem,
    unit_interval,
)
from ..likelihood.mode_likelihood import Decay

# The section has this many angular orders, which resolve a spot near the rim.
ORDERS = 12
# Each has this many radial modes.
PER_ORDER = 10
# The ball has this many spherical harmonic degrees for each order.
_DEGREES = 16
# Each degree has this many polynomials. Together they resolve waves up to kR = 40.
_POLYNOMIALS = 14
# Finer detail decays as if it had this eigenvalue, times R².
_FINEST = 45.0**2
_POINTS = 64
_RADII = np.linspace(0, 1, 8 * _POINTS)
# The order of each block: one for m = 0, and for the others that of the cosine, then the sine.
BLOCK_ORDERS = (np.arange(2 * ORDERS - 1) + 1) // 2
# By order, the degrees that are even about the equator.
_DEGREES_OF = np.arange(ORDERS)[:, None] + 2 * np.arange(_DEGREES)


class SectionMixing(NamedTuple):
    """See `Mixing`.

    Attributes:
        radius: The droplet's in µm.
        radial: The ball's radial problems.
        onto: By order and degree, the polynomials' share of a column of each mode.
        back: By order and degree, how each polynomial shows in the section's modes.
        scales: What each mode was multiplied by, to even out its noise.
    """

    radius: Any
    radial: RadialProblem
    onto: Any
    back: Any
    scales: Any

    def left(self, decay: Decay, leak: Array) -> Array:
        eigenvalues, vectors = self.radial.modes(leak * self.radius)
        left = decay(jnp.append(eigenvalues, _FINEST) / self.radius**2).T
        finest = left[-1]
        left = (left[:-1] - finest).reshape(*eigenvalues.shape, -1)[_DEGREES_OF]
        onto, back = (
            jnp.einsum("mdnk,mdnp->mpdk", vectors[_DEGREES_OF], side)
            for side in (self.onto, self.back)
        )
        mixed = jnp.einsum("mpcdk,mdkt->mpct", onto[:, :, None] * back[:, None], left)
        mixed += finest * np.eye(PER_ORDER)[..., None]
        scales = self.scales.reshape(-1, PER_ORDER, 1)
        return mixed[BLOCK_ORDERS] * (scales[:, None] / scales[:, :, None])


@functools.cache
def wavenumbers() -> np.ndarray:
    """The k of each mode of a disc of radius 1, by order. The very first is uniform."""
    roots = np.array([special.jnp_zeros(order, PER_ORDER) for order in range(ORDERS)])
    roots[0] = np.append(0, roots[0, :-1])
    return roots


@functools.cache
def _profile_table(order: int) -> np.ndarray:
    """The modes of one order at `_RADII`, with a mean square of 1 over the disc."""
    waves = wavenumbers()[order][:, None]
    squares = (1 - (order / np.maximum(waves, TINY)) ** 2) * special.jv(order, waves) ** 2
    return special.jv(order, waves * _RADII) / np.sqrt(squares)


def _profiles(order: int, r: np.ndarray) -> np.ndarray:
    return np.array([np.interp(r, _RADII, row) for row in _profile_table(order)])


def section_basis(offsets: np.ndarray) -> np.ndarray:
    """A column for each mode, at these rows and columns from the centre, in radii of the disc."""
    r = np.hypot(*offsets.T)
    angle = np.arctan2(*offsets.T)
    columns = []
    for block, order in enumerate(BLOCK_ORDERS.tolist()):
        wave = np.sqrt(2) * (np.cos if block % 2 else np.sin)(order * angle) if order else 1
        columns.append(_profiles(order, r) * wave)
    return np.concatenate(columns).T


def section_mixing(radius: float, share: float, is_flat: bool = False) -> SectionMixing:
    """The mixing of a disc out to this `share` of the `radius`, over a ball unless it `is_flat`."""
    x, weights = unit_interval(_POINTS)
    dimensions = 3 - is_flat
    onto = []
    back = []
    for order, degrees in enumerate(_DEGREES_OF):
        whole, seen = (polynomials(degrees, _POLYNOMIALS, r, dimensions) for r in (x, share * x))
        if is_flat:
            at_equator = 1.0 * (degrees == order)
            columns = at_equator[:, None, None] * _profiles(order, x / share).T
        else:
            at_equator = directions(degrees, order, np.zeros(1))[:, 0]
            profiles = _profiles(order, np.outer(x, np.sqrt(1 - x**2)) / share)
            columns = np.einsum(
                "prz,dz->drp", profiles, 2 * weights * directions(degrees, order, x)
            )
        onto.append(whole * weights * x ** (dimensions - 1) @ columns)
        back.append(at_equator[:, None, None] * seen * 2 * weights * x @ _profiles(order, x).T)
    radial = radial_problem(int(_DEGREES_OF.max()) + 1, _POLYNOMIALS, dimensions)
    scales = np.ones(len(BLOCK_ORDERS) * PER_ORDER)
    return SectionMixing(np.float64(radius), radial, np.array(onto), np.array(back), scales)
