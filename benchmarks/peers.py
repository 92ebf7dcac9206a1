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
# Diffusion depends on D t alone, so a peer too can solve once. Its table is even in √(D t).
_ROOT_TIMES = np.linspace(0, 4, 1001)
# As many times as jufdm evaluates a model at.
_NODES = 40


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
    """From one start. The transform is inverted along Talbot's contour at a few times only."""
    t, y, (D, *levels) = _prepared(t, y, radius)
    rate, nodes = D / radius**2, np.geomspace(t[1], t[-1], _NODES)
    to_frames = interpolate.CubicSpline(np.log(nodes), np.eye(_NODES))(np.log(t[1:]))

    def left(_: np.ndarray, *rates: float) -> np.ndarray:
        return np.append(1, to_frames @ left_binding(nodes, *rates, radius=radius))

    return _curve_fit(left, t, y, [3 * D, rate, rate, *levels], bounds=(0, np.inf))


def _py_pde_left(t: np.ndarray, D: float, reach: float = _REACH) -> np.ndarray:
    import pde

    grid = pde.PolarSymGrid(reach, round(_CELLS * reach / _REACH))
    inside, storage = grid.axes_coords[0] < 1, pde.MemoryStorage()
    pde.DiffusionPDE(D).solve(
        pde.ScalarField(grid, 1.0 * inside),
        t[-1],
        solver="scipy",
        method="LSODA",
        rtol=1e-6,
        atol=1e-8,
        tracker=storage.tracker(t),
    )
    region = grid.cell_volumes * inside
    return np.array(storage.data) @ region / region.sum()


def py_pde(t: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    t, y, start = _prepared(t, y)
    solved = functools.cache(lambda D: _py_pde_left(t, D))
    return _curve_fit(lambda _, D: solved(D), t, y, start, epsfcn=1e-6, ftol=1e-5)


@functools.cache
def _py_pde_table() -> np.ndarray:
    return _py_pde_left(_ROOT_TIMES**2, 1.0, 2 * _REACH)


def py_pde_tabulated(t: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    table = _py_pde_table()
    return _curve_fit(
        lambda t, D: np.interp(np.sqrt(abs(D) * t), _ROOT_TIMES, table), *_prepared(t, y)
    )


def _diffrax_left(t: Any, D: Any, reach: float = _REACH) -> jax.Array:
    import diffrax

    dr = _REACH / _CELLS
    faces = np.arange(round(reach / dr) + 1) * dr
    r = faces[1:] - dr / 2
    region = r * (r < 1) / np.sum(r * (r < 1))

    def rate(_: Any, u: jax.Array, D: jax.Array) -> jax.Array:
        return D * jnp.diff(faces * jnp.pad(jnp.diff(u), 1)) / (r * dr**2)

    return diffrax.diffeqsolve(
        diffrax.ODETerm(rate),
        diffrax.Tsit5(),
        0,
        t[-1],
        None,
        1.0 * (r < 1),
        D,
        saveat=diffrax.SaveAt(ts=t, fn=lambda _, u, __: region @ u),
        stepsize_controller=diffrax.PIDController(rtol=1e-6, atol=1e-8),
        adjoint=diffrax.ForwardMode(),
        max_steps=100_000,
    ).ys


@functools.cache
def _diffrax_table() -> jax.Array:
    return _diffrax_left(_ROOT_TIMES**2, 1.0, 2 * _REACH)


def diffrax_optimistix(
    t: np.ndarray, y: np.ndarray, tabulated: bool = False
) -> tuple[float, float]:
    with jax.enable_x64(True):
        t, y, start = _prepared(t, y)
        table = _diffrax_table() if tabulated else None
        return tuple(map(float, _optimistix_fit(t, y, np.array(start), table)))


@jax.jit
def _optimistix_fit(
    t: jax.Array, y: jax.Array, start: jax.Array, table: jax.Array | None
) -> tuple[jax.Array, jax.Array]:
    import optimistix

    def left(D: jax.Array) -> jax.Array:
        if table is None:
            return _diffrax_left(t, D)
        position = jnp.sqrt(jnp.abs(D)) * jnp.sqrt(t) / _ROOT_TIMES[1]
        return jax.scipy.ndimage.map_coordinates(table, [position], 1, "nearest")

    def residuals(p: jax.Array, _: None = None) -> jax.Array:
        return 1 - p[1] * (p[2] * left(p[0]) + 1 - p[2]) - y

    solver = optimistix.LevenbergMarquardt(1e-4, 1e-6)
    found = optimistix.least_squares(residuals, solver, start).value
    jacobian = jax.jacfwd(residuals)(found)
    return found[0], residuals(found).std() * jnp.linalg.inv(jacobian.T @ jacobian)[0, 0] ** 0.5


def _spline_step(x: np.ndarray, u: np.ndarray, D: float, dt: float) -> np.ndarray:
    """The explicit 1D-uFDM as the paper does it, along the first axis."""
    dx = x[1] - x[0]
    phantom = interpolate.CubicSpline(x, u)(np.hypot(x, dx))
    return u + D * dt / dx**2 * (np.roll(u, 1, 0) + np.roll(u, -1, 0) + 2 * phantom - 4 * u)


def spline_loop(x: np.ndarray, D: float, dt: float, steps: int) -> float:
    """The centre, from exp(-x²), with a new spline at every step."""
    u = np.exp(-(x**2))
    for _ in range(steps):
        u = _spline_step(x, u, D, dt)
    return u.max()


def matrix_loop(x: np.ndarray, D: float, dt: float, steps: int) -> float:
    """The same with the step as one matrix, on one half of the symmetric ring."""
    radii, first, of_node = np.unique(np.abs(x).round(9), return_index=True, return_inverse=True)
    step, u = _spline_step(x, np.eye(len(radii))[of_node], D, dt)[first], np.exp(-(radii**2))
    for _ in range(steps):
        u = step @ u
    return u[0]
