"""The schemes against exact solutions."""

import jax
import numpy as np
import pytest
from scipy import special

import jufdm

SQUARE = jufdm.Square(12.0, 120)


def msd_from_2d(ring, u, time):
    """The mean squared distance from the central row of the 2D solution."""
    k = 2 * np.pi / 12 * np.arange(-60, 61)
    weights = np.sqrt(np.pi) / 12 * np.exp(-(k**2) * (0.25 + 0.1 * time))
    inside = np.abs(ring.x) <= 6 + 1e-9
    row = weights.sum() * np.cos(np.outer(ring.x[inside], k)) @ weights
    return np.mean((np.asarray(u)[inside] - row) ** 2)


def exact_mode(geometry, x):
    """The second decaying mode of a ring of length 2, and its rate."""
    if geometry == "sphere":
        return special.eval_legendre(2, np.cos(np.pi * x)), 6 * np.pi**2
    if geometry == "plane":
        k = special.jn_zeros(1, 2)[1]
        return special.j0(k * x), k**2
    k = 7.725251836937707  # tan k = k
    return np.sinc(k * x / np.pi), k**2


@pytest.mark.parametrize("geometry", ["plane", "sphere", "ball"])
def test_second_order_in_space(geometry):
    errors = []
    for points in (80, 160, 320):
        ring = jufdm.Ring(2.0, points)
        mode, rate = exact_mode(geometry, ring.x)
        u = jufdm.modal(jufdm.ufdm(ring, geometry=geometry), mode, 1.0, 1 / rate)
        errors.append(np.abs(u - mode / np.e).max())
    np.testing.assert_allclose(-np.diff(np.log2(errors)), 2, atol=0.1)


@pytest.mark.parametrize("stepper", [jufdm.explicit, jufdm.semi_implicit])
@pytest.mark.parametrize(
    "op",
    [
        jufdm.fdm(jufdm.Ring(12.0, 60)),
        jufdm.fdm(jufdm.Square(12.0, 60)),
        jufdm.ufdm(jufdm.Ring(12.0, 60)),
        jufdm.ufdm(jufdm.Ring(12.0, 60), dy=0.1, geometry="ball"),
    ],
)
def test_steppers_approach_the_modal_solution_at_first_order(stepper, op):
    u0 = np.exp(-(op.grid.r**2))
    exact = jufdm.modal(op, u0, 0.1, 2.0)
    errors = [
        np.abs(jufdm.rollout(stepper(op, 0.1, 2 / n), u0, n, save_every=n)[-1] - exact)
        for n in (100, 200, 400)
    ]
    orders = -np.diff(np.log2([error.max() for error in errors]))
    np.testing.assert_allclose(orders, 1, atol=0.05)


@pytest.mark.parametrize("op", [jufdm.fdm, jufdm.ufdm])
def test_modal_derivatives_match_finite_differences(ring, peak, op):
    def loss(x):
        u0 = np.stack([peak, peak**2]) ** x[2]
        return (jufdm.modal(op(ring), u0, x[:2], [3.0, 0.0, 0.2]) ** 2).sum()

    x = np.array([0.1, 0.5, 1.0])
    expected = [(loss(x + h) - loss(x - h)) / 2e-5 for h in 1e-5 * np.eye(3)]
    np.testing.assert_allclose(jax.grad(loss)(x), expected, rtol=1e-6)


def test_distance_from_the_2d_solution_meets_the_reference(ring, peak):
    step = jufdm.explicit(jufdm.ufdm(ring), D=0.1, dt=0.01)
    states = jufdm.rollout(step, peak, steps=30_000, save_every=100)
    printed = [f"{msd_from_2d(ring, states[t], t):.2e}" for t in (1, 10, 30, 100, 300)]
    assert printed == ["2.96e-09", "6.10e-09", "1.85e-07", "1.76e-05", "3.59e-05"]


def test_the_best_dy_of_the_semi_implicit_scheme_meets_the_reference(ring, peak):
    def msd(dy):
        dt = 0.9 * dy**2 / 0.1
        steps = int(300 / dt) + 1
        step = jufdm.semi_implicit(jufdm.ufdm(ring, dy), 0.1, dt)
        final = jufdm.rollout(step, peak, steps, save_every=steps)[-1]
        return msd_from_2d(ring, final, steps * dt)

    msds = {dy: msd(dy) for dy in (0.2, 0.36, 0.37, 0.38, 0.39, 0.4, 0.5)}
    assert min(msds, key=msds.get) == 0.38
    assert f"{msds[0.38]:.2e}" == "3.09e-09"


@pytest.mark.parametrize("points", [120, 480])
def test_the_edge_error_is_that_of_a_disc_at_any_resolution(points):
    ring = jufdm.Ring(12.0, points)
    steady = jufdm.modal(jufdm.ufdm(ring), np.exp(-(ring.x**2)), 0.1, 1e9)
    np.testing.assert_allclose(steady, 1 / 36, rtol=3e-3)


def test_the_ring_of_equal_area_removes_the_edge_error():
    ring = jufdm.Ring.from_area(144.0, 136)
    step = jufdm.explicit(jufdm.ufdm(ring), D=0.1, dt=0.01)
    final = jufdm.rollout(step, np.exp(-(ring.x**2)), 30_000, save_every=30_000)[-1]
    assert ring.length == pytest.approx(24 / np.sqrt(np.pi))
    assert msd_from_2d(ring, final, 300) < 1e-8


@pytest.mark.parametrize("width", [0.3, 1.0, 5.0])
def test_fourier_solution_equals_the_spread_of_the_periodic_peak(ring, width):
    # A Gaussian cut off at ±6, convolved with the heat kernel, summed over its images.
    s2, x = 4 * 0.1 * 2.0, ring.x[:, None] + 12 * np.arange(-3, 4)
    mean, sigma = x * width**2 / (width**2 + s2), (1 / width**2 + 1 / s2) ** -0.5
    cut = (special.erf((6 - mean) / sigma) + special.erf((6 + mean) / sigma)) / 2
    line = (sigma / np.sqrt(s2) * np.exp(-(x**2) / (width**2 + s2)) * cut).sum(axis=1)

    found = jufdm.fourier_solution(ring, 0.1, 2.0, width=width)
    np.testing.assert_allclose(found, line, atol=1e-13)
    found = jufdm.fourier_solution(SQUARE, 0.1, [2.0], width=width)
    np.testing.assert_allclose(found[0], np.outer(line, line), atol=1e-13)


def test_fourier_solution_does_not_overflow_at_high_modes(ring, peak):
    found = jufdm.fourier_solution(ring, 0.1, 0.0, modes=20_000)
    np.testing.assert_allclose(found, peak, atol=1e-13)
