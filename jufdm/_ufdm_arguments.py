"""From a user's arguments to the 1D-uFDM's operator, with each of them checked."""

import math
from dataclasses import replace

from jax.typing import ArrayLike

from ._checks import as_pytree, static_length
from ._flow import VelocityLaw, checked_velocity
from ._geometry import DIRECTIONS_ACROSS, Geometry
from ._grids import Ring
from ._mobility import MobilityLaw, checked_mobility
from ._operator import Operator
from ._rims import Rim, require_rim
from ._ufdm import UFDM, symmetric

# Radii that agree to this share are the same but for rounding.
_SAME_RADIUS = 1e-12


def ufdm(
    ring: Ring,
    dy: float | None = None,
    *,
    geometry: Geometry = "plane",
    sphere_radius: float | None = None,
    clip: bool = False,
    mobility: ArrayLike | MobilityLaw | None = None,
    rim: Rim | None = None,
    velocity: ArrayLike | VelocityLaw | None = None,
) -> Operator:
    """∇²u = (u[i-1] - 2u[i] + u[i+1])/dx² + 2(ũ[i] - u[i])/dy², the 1D-uFDM.

    ũ is the value `dy` µm off the ring, which radial symmetry lets a spline read from
    the ring itself. States must be symmetric about x = 0.

    Args:
        ring: The mesh.
        dy: The distance to the phantom points in µm. Defaults to `ring.dx`.
        geometry: `"plane"` is a disc of radius length/2, `"sphere"` the surface with
            the ring as a great circle, and `"ball"` a ball of radius length/2, with
            twice the flux across.
        sphere_radius: For part of a sphere: the cap with this radius of curvature, in
            µm, that reaches length/2 from its pole.
        clip: Set negative phantom values to zero, as the paper does. This makes the
            operator non-linear, and wrong for states that may be negative.
        mobility: m, which makes the operator ∇·(m ∇u). It is the local diffusion
            coefficient over D: symmetric, and shaped like a state, with or without the
            species axis. It may be traced, and a function of the state may return it.
        rim: A `fixed_rim`, `leaky_rim` or `flux_rim` at r = length/2. By default it reflects.
        velocity: The speed away from the centre in µm/s, which adds -∇·(v u) to du/dt: a
            number, or a function of `ring.r` as an array. It may be traced. Put a species
            axis first, or all are carried. A function of `(u, t)` may return it.

    Returns:
        The operator, for `solve`, `steady_state`, a stepper or `modal`.

    Example:
        >>> ring = jufdm.Ring(12.0, 120)
        >>> u = jufdm.modal(jufdm.ufdm(ring), np.exp(-ring.x**2), D=0.1, times=10.0)
        >>> round(float(u[ring.centre]), 3)  # 1/(1 + 4 D t), as on a plane
        0.2
    """
    if not isinstance(ring, Ring):
        raise TypeError(f"ufdm needs a Ring, but got {ring!r}. A Square takes fdm.")
    if geometry not in DIRECTIONS_ACROSS:
        raise ValueError(
            f"geometry must be 'plane', 'sphere' or 'ball', not {geometry!r}. "
            "For diffusion along a line, use fdm(ring)."
        )
    dy = ring.dx if dy is None else static_length("dy", dy)
    if dy > ring.length / 4:
        raise ValueError(
            f"dy = {dy:g} µm puts the phantom points too far from a ring of "
            f"{ring.length:g} µm. Use at most {ring.length / 4:g}, or leave dy out."
        )
    op = UFDM(ring, dy, geometry, bool(clip), _curvature(ring, geometry, sphere_radius))
    if clip and (mobility is not None or velocity is not None):
        raise ValueError(
            "clip=True is the paper's scheme for a uniform D. Drop it, or mobility and velocity."
        )
    if callable(mobility):
        op = replace(op, mobility=as_pytree(mobility))
    elif mobility is not None:
        op = replace(op, mobility=symmetric("mobility", checked_mobility(mobility, ring), ring))
    if velocity is not None:
        flow = checked_velocity(velocity, ring)
        if not callable(flow):
            flow = symmetric("radial velocity", flow, ring)
        op = replace(op, velocity=flow)
    return op if rim is None else replace(op, rim=_checked_rim(op, rim))


def _checked_rim(op: UFDM, rim: Rim) -> Rim:
    require_rim(rim)
    if op.clip and rim.is_flux:
        raise ValueError(
            "clip=True is the paper's scheme, which has no flux_rim. Drop one of them."
        )
    if op.grid.length >= 2 * math.pi * op.sphere_radius * (1 - _SAME_RADIUS):
        raise ValueError("A whole sphere has no rim. Give a larger sphere_radius to make a cap.")
    return rim


def _curvature(ring: Ring, geometry: Geometry, sphere_radius: float | None) -> float:
    """The radius of curvature of the surface, checked."""
    whole = ring.length / (2 * math.pi)
    if sphere_radius is None:
        return whole if geometry == "sphere" else math.inf
    if geometry != "sphere":
        raise ValueError("sphere_radius needs geometry='sphere'.")
    sphere_radius = static_length("sphere_radius", sphere_radius)
    if sphere_radius < whole * (1 - _SAME_RADIUS):
        raise ValueError(
            f"A ring of {ring.length:g} µm is longer than a great circle of that "
            f"sphere. sphere_radius must be at least {whole:g}."
        )
    return sphere_radius
