"""Exact recoveries, made without finite differences.

Each `left_*` is the bleached share remaining in the region for a bleach of unit depth,
as a function of tau = D t / r_n², with lengths in units of r_n.
"""

import numpy as np
from scipy import special


def _safe(tau):
    return np.maximum(np.asarray(tau, float), 1e-30)


def left_disc(tau):
    z = 1 / (2 * _safe(tau))
    return 1 - special.i0e(z) - special.i1e(z)


def left_gaussian(tau, width):
    return width**2 / 2 * -np.expm1(-2 / (width**2 + 8 * np.asarray(tau)))


def left_strip(tau):
    s = np.sqrt(_safe(tau))
    return special.erf(1 / s) + s / np.sqrt(np.pi) * np.expm1(-1 / s**2)


def left_gaussian_line(tau, width):
    a = np.sqrt(2 / (width**2 + 8 * np.asarray(tau)))
    return width * np.sqrt(np.pi / 8) * special.erf(a)


def left_gaussian_ball(tau, width):
    within = special.gammainc(1.5, 2 / (width**2 + 8 * np.asarray(tau)))
    return (np.pi * width**2 / 2) ** 1.5 * within / (4 * np.pi / 3)


def _series(tau, steady, rates, weights):
    tau = np.asarray(tau, float)
    total = steady + np.exp(-tau[..., None] * rates) @ weights
    return np.where(tau > 0, total, 1.0)


def left_disc_in_cell(tau, cell, modes=3000):
    roots = special.jn_zeros(1, modes)
    weights = (2 * special.j1(roots / cell) / (roots * special.j0(roots))) ** 2
    return _series(tau, 1 / cell**2, (roots / cell) ** 2, weights)


def left_cap(tau, sphere, modes=3000):
    n, edge = np.arange(1, modes), np.cos(1 / sphere)
    integrals = special.eval_legendre(n - 1, edge) - special.eval_legendre(n + 1, edge)
    weights = integrals**2 / (2 * (2 * n + 1) * (1 - edge))
    return _series(tau, (1 - edge) / 2, n * (n + 1) / sphere**2, weights)


def left_strip_in_rod(tau, half_length, modes=3000):
    k = np.arange(1, modes) * np.pi / half_length
    return _series(tau, 1 / half_length, k**2, 2 / half_length * (np.sin(k) / k) ** 2)


def left_ball_in_droplet(tau, droplet, modes=3000):
    roots = (np.arange(1, modes) + 0.5) * np.pi
    for _ in range(30):  # tan x = x
        roots = np.arange(1, modes) * np.pi + np.arctan(roots)
    k = roots / droplet
    weights = 6 * special.spherical_jn(1, k) ** 2 / (droplet * np.sin(roots) ** 2)
    return _series(tau, 1 / droplet**3, k**2, weights)


def bleached_axelrod(tau, width, K):
    """Not of unit depth: the series of Gaussians that makes 1 - exp(-K g)."""
    terms = [
        -((-K) ** n) / special.factorial(n) * left_gaussian(tau, width / np.sqrt(n))
        for n in range(1, 80)
    ]
    return np.sum(terms, axis=0)


def left_binding(t, D, k_on, k_off, radius):
    """Sprague's transform for a disc, inverted along Talbot's contour."""
    t = np.asarray(t, float)
    count = 24
    theta = np.arange(1, count) * np.pi / count
    cot = 1 / np.tan(theta)
    nodes = np.append(1, theta * (cot + 1j)) * 2 * count / 5
    weights = np.append(0.5, 1 + 1j * (theta + (theta * cot - 1) * cot)) * np.exp(nodes)

    later = np.where(t > 0, t, 1.0)
    p = nodes / later[:, None]
    free = k_off / (k_on + k_off)
    q = radius * np.sqrt(p / D * (1 + k_on / (p + k_off)))
    product = special.kve(1, q) * special.ive(1, q) * np.exp(-1j * q.imag)
    left = free / p * (1 - 2 * product) * (1 + k_on / (p + k_off))
    left += (1 - free) / (p + k_off)
    return np.where(t > 0, 2 / (5 * later) * (left @ weights).real, 1.0)


def curve(t, left, depth=0.7, mobile=0.85):
    """The signal at `t`, for `left` as a function of the time since the bleach."""
    t = np.asarray(t, float)
    after = 1 - depth * (mobile * left(np.maximum(t, 0)) + (1 - mobile) * left(0 * t))
    return np.where(t < 0, 1.0, after)


def disc_curve(t, D=1.0, radius=1.0, **levels):
    return curve(t, lambda t: left_disc(D * t / radius**2), **levels)


def frames(count=200, interval=0.05, before=10):
    return np.arange(-before, count) * interval
