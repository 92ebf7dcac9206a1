"""The same work by other means. Each fit returns D and its standard error.

The fits are of a disc of radius 1, with a start from the half time, as a user would do it.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy import interpolate, optimize, special

from tests.closed_forms import left_binding

# About the coarsest mesh on which the two PDE peers give D to 0.2%.
_REACH, _CELLS = 10.0, 80


def _prepared(t: np.ndarray, y: np.ndarray, radius: float = 1) -> tuple[Any, Any, list[float]]:
    t, y = t[t >= 0], y[t >= 0] / y[t < 0].mean()
    plateau = y[-len(y) // 10 :].mean()
    t_half = t[np.argmax(y > (y[0] + plateau) / 2)]
    return t, y, [radius**2 / (4 * t_half), 1 - y[0], (plateau - y[0]) / (1 - y[0])]


def _curve_fit(
    left: Callable[..., Any], t: Any, y: Any, start: list[float], **options: Any
) -> tuple[float, float]:
    def model(t: np.ndarray, *p: float) -> np.ndarray:
        return 1 - p[-2] * (p[-1] * left(t, *p[:-2]) + 1 - p[-1])

    found, covariance = optimize.curve_fit(model, t, y, start, **options)
    return found[0], covariance[0, 0] ** 0.5


def soumpasis(t: np.ndarray, y: np.ndarray, radius: float = 1) -> tuple[float, float]:
    def left(t: np.ndarray, D: float) -> np.ndarray:
        z = radius**2 / (2 * abs(D) * np.maximum(t, 1e-30))
        return 1 - special.i0e(z) - special.i1e(z)

    return _curve_fit(left, *_prepared(t, y, radius))


def sprague(t: np.ndarray, y: np.ndarray, radius: float) -> tuple[float, float]:
    """From one start, with the transform inverted along Talbot's contour."""
    t, y, (D, *levels) = _prepared(t, y, radius)
    rate = D / radius**2
    left = functools.partial(left_binding, radius=radius)
    return _curve_fit(left, t, y, [3 * D, rate, rate, *levels], bounds=(0, np.inf))


def py_pde(t: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    import pde

    grid = pde.PolarSymGrid(_REACH, _CELLS)
    inside = grid.axes_coords[0] < 1
    region = grid.cell_volumes * inside / np.sum(grid.cell_volumes * inside)

    @functools.cache
    def solved(D: float) -> np.ndarray:
        storage = pde.MemoryStorage()
        pde.DiffusionPDE(D).solve(
            pde.ScalarField(grid, 1.0 * inside),
            t[-1],
            solver="scipy",
            method="LSODA",
            rtol=1e-6,
            atol=1e-8,
            tracker=storage.tracker(t),
        )
        return np.array(storage.data) @ region

    t, y, start = _prepared(t, y)
    return _curve_fit(lambda _, D: solved(D), t, y, start, epsfcn=1e-6, ftol=1e-5)


def diffrax_optimistix(t: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    with jax.enable_x64(True):
        t, y, start = _prepared(t, y)
        return tuple(map(float, _diffrax_fit(t, y, np.array(start))))


@jax.jit
def _diffrax_fit(t: jax.Array, y: jax.Array, start: jax.Array) -> tuple[jax.Array, jax.Array]:
    import diffrax
    import optimistix

    dr = _REACH / _CELLS
    faces = np.arange(_CELLS + 1) * dr
    r = faces[1:] - dr / 2
    region = r * (r < 1) / np.sum(r * (r < 1))

    def rate(_: Any, u: jax.Array, D: jax.Array) -> jax.Array:
        return D * jnp.diff(faces * jnp.pad(jnp.diff(u), 1)) / (r * dr**2)

    def residuals(p: jax.Array, _: None = None) -> jax.Array:
        left = diffrax.diffeqsolve(
            diffrax.ODETerm(rate),
            diffrax.Tsit5(),
            0,
            t[-1],
            None,
            1.0 * (r < 1),
            p[0],
            saveat=diffrax.SaveAt(ts=t, fn=lambda _, u, __: region @ u),
            stepsize_controller=diffrax.PIDController(rtol=1e-6, atol=1e-8),
            adjoint=diffrax.ForwardMode(),
            max_steps=100_000,
        ).ys
        return 1 - p[1] * (p[2] * left + 1 - p[2]) - y

    found = optimistix.least_squares(
        residuals, optimistix.LevenbergMarquardt(1e-4, 1e-6), start
    ).value
    jacobian = jax.jacfwd(residuals)(found)
    return found[0], residuals(found).std() * jnp.linalg.inv(jacobian.T @ jacobian)[0, 0] ** 0.5


def spline_loop(x: np.ndarray, D: float, dt: float, steps: int) -> float:
    """The explicit 1D-uFDM from exp(-x²), as the paper does it. Gives the centre."""
    dx, u = x[1] - x[0], np.exp(-(x**2))
    off_ring = np.hypot(x, dx)
    for _ in range(steps):
        phantom = interpolate.CubicSpline(x, u)(off_ring)
        u = u + D * dt / dx**2 * (np.roll(u, 1) + np.roll(u, -1) + 2 * phantom - 4 * u)
    return u.max()
