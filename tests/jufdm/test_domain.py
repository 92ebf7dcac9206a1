import jax
import jax.numpy as jnp
import numpy as np
import pytest
from derivatives import STEPPERS, assert_two_derivatives, orders
from scipy import special

import jufdm

every_stepper = pytest.mark.parametrize("stepper", [jufdm.explicit, jufdm.semi_implicit])


def centres(points, width):
    y, x = (np.indices((points, points)) - (points - 1) / 2) * width / points
    return x, y, width / points


def lumpy_cell(points=14):
    """Uneven in density, with a hole, an island, and a side cut by the array's edge."""
    x, y, dx = centres(points, 4.0)
    inside = (np.hypot(x + 0.6, y / 0.8) < 1.7) & (np.hypot(x, y - 0.3) > 0.4)
    inside[-2:, -2:] = True
    return jufdm.Domain(inside * (1.5 + np.sin(2 * x) * np.cos(y)), dx)


def test_a_gaussian_density_converges_at_second_order_to_hermites_rates():
    errors = []
    for points in (30, 60, 120):
        x, y, dx = centres(points, 12.0)
        op = jufdm.fdm(jufdm.Domain(np.exp(-(x**2 + y**2) / 2), dx))
        errors.append(np.abs(jufdm.eigenmodes(op, 6).rates - [0, 1, 1, 2, 2, 2]).max())
    assert orders(errors) == pytest.approx(2, abs=0.1)


def test_a_staircase_disc_converges_at_first_order_to_bessels_rates():
    exact = np.square([special.jnp_zeros(n, 1)[0] for n in (1, 1, 2, 2, 0)])

    def error(points, width):
        x, y, dx = centres(points, width)
        op = jufdm.fdm(jufdm.Domain(np.hypot(x, y) < 1, dx))
        return np.mean(jufdm.eigenmodes(op, 6).rates[1:] / exact - 1)

    # How the circle falls on the pixels matters as much as their size, so average over that.
    widths = np.linspace(2.1, 2.5, 12)
    errors = [np.mean([error(points, width) for width in widths]) for points in (30, 60, 120)]
    assert orders(errors) == pytest.approx(1, abs=0.25)
    assert abs(errors[-1]) < 0.01


@every_stepper
def test_steppers_converge_at_second_order_in_a_box(stepper):
    errors = []
    for points in (8, 16, 32):
        x, y, dx = centres(points, np.pi)
        u0, steps = np.sin(x) * np.cos(2 * y), points**2 // 2
        step = stepper(jufdm.fdm(jufdm.Domain(np.ones_like(x), dx)), D=0.5, dt=0.4 / steps)
        end = jufdm.rollout(step, u0, steps, save_every=steps)[-1]
        errors.append(np.sum(end * u0) / np.sum(u0**2) - np.exp(-1))
    assert orders(errors) == pytest.approx(2, abs=0.1)


@every_stepper
def test_mass_is_conserved_and_the_outside_is_left_alone(stepper):
    cell = lumpy_cell()
    rng = np.random.default_rng(0)
    op = jufdm.fdm(cell, mobility=np.where(cell.inside, rng.random(cell.shape), np.nan))
    u0 = np.where(cell.inside, rng.random((2, *cell.shape)), np.nan)
    step = stepper(op, np.array([1.0, 0.1]), jufdm.safe_dt(op, 1.0))
    states = jufdm.rollout(jufdm.react(step, jufdm.binding(2.0, 1.0)), u0, 300, save_every=100)
    masses = np.nansum(jufdm.mass_weights(op) * states, axis=(1, 2, 3))
    np.testing.assert_allclose(masses, masses[0], rtol=1e-12)
    np.testing.assert_array_equal(np.isfinite(states[-1, 0]), cell.inside)
    island = states[:, :, -2:, -2:] * cell.density[-2:, -2:]
    np.testing.assert_allclose(island[-1].sum(), island[0].sum(), rtol=1e-12)


def test_the_implicit_step_inverts_the_operator_for_a_long_step_and_a_scarce_species():
    cell = lumpy_cell()
    op = jufdm.fdm(cell)
    scales = np.array([1, 1e-9])[:, None, None]
    u = np.random.default_rng(0).random((2, *cell.shape))
    after = jufdm.semi_implicit(op, D=2.0, dt=50.0)(u * scales) / scales
    np.testing.assert_allclose(after - 100 * op(after), u, atol=1e-9)


def test_modes_are_orthogonal_and_agree_with_the_stepper():
    cell = lumpy_cell(40)
    op = jufdm.fdm(cell)
    rates, vectors, inverse = jufdm.eigenmodes(op, 60)
    np.testing.assert_allclose(rates, jufdm.eigenmodes(op).rates[:60], rtol=1e-9)
    np.testing.assert_allclose(inverse @ vectors, np.eye(60), atol=1e-9)
    assert np.count_nonzero(rates == 0) == 2  # The cell and the island.

    u0 = 1 - 0.8 * (cell.r < 1)
    stepped = jufdm.rollout(jufdm.explicit(op, 1.0, 1e-4), u0, 3000, save_every=3000)[-1]
    for modes in (None, 60):
        np.testing.assert_allclose(jufdm.modal(op, u0, 1.0, 0.3, modes=modes), stepped, atol=1e-4)


@pytest.mark.parametrize("stepper", STEPPERS)
def test_two_derivatives(stepper):
    cell = lumpy_cell(8)

    def loss(x):
        op = jufdm.fdm(cell, mobility=1 + x[1] * cell.x**2)
        u0 = np.cos(cell.x) + x[2] * cell.y
        return jnp.sum(jufdm.rollout(stepper(op, x[0], 0.02), u0, 4)[-1] ** 3)

    assert_two_derivatives(loss, [0.5, 0.2, 0.3])


def test_float32_is_kept_and_close():
    cell = lumpy_cell()
    u0, op = 1.0 * (cell.x > 0), jufdm.fdm(cell)
    exact = jufdm.semi_implicit(op, 1.0, 0.5)(u0)
    with jax.enable_x64(False):
        rough = jax.jit(jufdm.semi_implicit(op, 1.0, 0.5))(u0)
    assert rough.dtype == jnp.float32
    np.testing.assert_allclose(rough, exact, atol=1e-5)


def test_a_region_anywhere_is_weighted_by_area_and_density():
    x, y, dx = centres(80, 8.0)
    op = jufdm.fdm(jufdm.Domain(10 + x, dx))
    region = jufdm.region_weights(op, 1.5, centre=(1.03, -2.0))
    assert np.sum(region * y) == pytest.approx(-2, abs=1e-3)
    assert np.sum(region * x) == pytest.approx(1.03 + 1.5**2 / 4 / 11.03, abs=1e-3)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: jufdm.Domain(np.ones(5), 0.1), "2D"),
        (lambda: jufdm.Domain(-np.eye(5), 0.1), "not negative"),
        (lambda: jufdm.Domain(np.zeros((5, 5)), 0.1), "positive somewhere"),
        (lambda: jufdm.Domain(np.eye(5), 0), "dx"),
        (lambda: jax.jit(lambda d: jufdm.Domain(d, 0.1).dx)(np.eye(5)), "traced"),
        (lambda: jufdm.ufdm(lumpy_cell()), "Ring"),
        (lambda: jufdm.explicit(jufdm.fdm(lumpy_cell()), 1.0, 1.0), "largest safe dt"),
        (lambda: jufdm.eigenmodes(jufdm.fdm(jufdm.Domain(np.ones((70, 70)), 1))), "slowest"),
        (lambda: jufdm.eigenmodes(jufdm.fdm(lumpy_cell()), 500), "has only"),
        (lambda: jufdm.region_weights(jufdm.fdm(lumpy_cell()), 1, centre=(9, 9)), "outside"),
    ],
)
def test_bad_arguments_name_the_cause(build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build()
