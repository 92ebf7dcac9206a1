"""Droplets that exchange with their surroundings, from series of spherical Bessel functions.

The bleached share obeys ∂b/∂t = D ∇²b inside, and -D ∂b/∂r = κ b at the surface.
"""

import functools

import numpy as np
from scipy import ndimage, special

PIXEL, SIDE, T = 0.2, 80, np.arange(-6, 44) * 0.15
j = special.spherical_jn


def soft(distance):
    return special.erfc(distance / 0.3) / 2


@functools.cache
def roots(degree, biot, most):
    """kR of the modes of one degree, by bisection."""

    def rim(z):
        return z * j(degree, z, derivative=True) + biot * j(degree, z)

    z = np.arange(1e-4 + 0.9 * degree, most, 0.25)
    low = z[np.flatnonzero(np.diff(np.sign(rim(z))))]
    high = low + 0.25
    for _ in range(45):
        middle = (low + high) / 2
        is_below = np.sign(rim(middle)) == np.sign(rim(low))
        low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
    return low


def _left_in_ball(tau, biot, spot, seen):
    """The mean within `seen` of a bleach within `spot`, in a droplet of radius 1."""
    k = roots(0, biot, 3000)
    bleached, region = (a**2 * j(1, k * a) / k for a in (spot, seen))
    norms = (1 - np.sin(2 * k) / (2 * k)) / (2 * k**2)
    return np.exp(-np.outer(tau, k**2)) @ (bleached * region / norms) * 3 / seen**3


def curve(t, D, permeability, R, radius=None, seen=None, depth=0.7, mobile=1.0):
    """A ball of `radius` is bleached, or all of the droplet. `seen` is the region's radius."""
    spot = (radius or R) / R
    seen = spot if seen is None else seen / R
    start = min(spot / seen, 1) ** 3
    left = np.where(
        t > 0, _left_in_ball(D * t.clip(0) / R**2, permeability * R / D, spot, seen), start
    )
    return 1 - (t >= 0) * depth * (mobile * left + (1 - mobile) * start)


def halves(t, D, permeability, R, depth=0.7, spill=0.0):
    """The means of the bleached half and of the other."""
    tau, biot = D * t.clip(0) / R**2, permeability * R / D
    x, w = np.polynomial.legendre.leggauss(400)
    x, w, difference = (x + 1) / 2, w / 2, 0
    for degree in range(1, 120, 2):
        modes = j(degree, np.outer(k := roots(degree, biot, 150), x))
        share = (2 * degree + 1) * (special.eval_legendre(degree, x) @ w) ** 2
        amounts = 3 * (modes @ (w * x**2)) ** 2 / (modes**2 @ (w * x**2))
        difference += share * np.exp(-np.outer(tau, k**2)) @ amounts
    together = np.where(t > 0, _left_in_ball(tau, biot, 1, 1), 1) * (1 + spill)
    difference = np.where(t > 0, difference, 1) * (1 - spill)
    return [1 - (t >= 0) * depth * (together + sign * difference) / 2 for sign in (1, -1)]


DOSES = {
    "whole": lambda x, y: np.ones_like(x),
    "half": lambda x, y: soft(0.8 * x + 0.6 * y),
    "spot": lambda x, y: soft(np.hypot(x, y) - 1.2),
    "off centre": lambda x, y: soft(np.hypot(x - 1.2, y + 1.0) - 1.2),
}
_DEGREES, _ANGLES, _FINE = 36, 96, 2


def section(dose, D, biot, R, t=T, centre=(0.3, -0.2), side=SIDE, mobile=1.0):
    """The equatorial plane of a droplet, on a fine mesh. `dose(x, y)` holds at every depth."""
    y, x = (np.indices((_FINE * side,) * 2) - (_FINE * side - 1) / 2) * PIXEL / _FINE
    x, y = x - centre[0], y - centre[1]
    inside = np.hypot(x, y) < R
    r, angle = np.hypot(x, y)[inside] / R, np.arctan2(y, x)[inside]

    cosines, weights = np.polynomial.legendre.leggauss(80)
    radii, volumes = (cosines + 1) / 2, weights / 2 * ((cosines + 1) / 2) ** 2
    out = R * np.outer(radii, np.sqrt(1 - cosines**2))[..., None]
    turn = 2 * np.pi * np.arange(_ANGLES) / _ANGLES
    start = -np.expm1(-1.5 * dose(out * np.cos(turn), out * np.sin(turn)))
    by_order = np.fft.rfft(start) / _ANGLES
    nodes, elapsed = np.linspace(0, 1, 200), t[t >= 0]
    profiles = np.zeros((_DEGREES, len(elapsed), len(nodes)), complex)
    for degree in range(_DEGREES):
        k = roots(degree, biot, 55)
        modes, shown = j(degree, np.outer(k, radii)), j(degree, np.outer(k, nodes))
        decays = np.exp(-D * np.outer(elapsed, k**2) / R**2)
        for order in range(degree % 2, degree + 1, 2):
            legendre = special.lpmv(order, degree, cosines)
            part = by_order[..., order] @ (weights * legendre) / (weights @ legendre**2)
            amounts = modes @ (volumes * part) / (modes**2 @ volumes)
            profiles[order] += amounts * decays @ shown * special.lpmv(order, degree, 0)
    nearest = (r * (len(nodes) - 1)).round().astype(int)
    moving = sum(
        (2 - (order == 0)) * (profile[:, nearest] * np.exp(1j * order * angle)).real
        for order, profile in enumerate(profiles)
    )
    frames = np.array([1.0 * inside] * len(t))
    fixed = -np.expm1(-1.5 * dose(x, y))[inside]
    frames[-len(elapsed) :, inside] -= mobile * moving + (1 - mobile) * fixed
    return frames


def in_field(frames, dilute=0.03, fading=0.15):
    """With the dilute phase around it, blurred, binned and faded."""
    frames = ndimage.gaussian_filter(np.maximum(frames, dilute), (0, 1.3, 1.3), mode="nearest")
    count, side = len(frames), frames.shape[1] // _FINE
    fades = np.exp(-fading * np.linspace(0, 1, count))[:, None, None]
    return frames.reshape(count, side, _FINE, side, _FINE).mean(axis=(2, 4)) * fades
