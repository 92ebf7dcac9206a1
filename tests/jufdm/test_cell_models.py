"""Pools, flow, a mobility that depends on the state, and three dimensions."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from derivatives import assert_two_derivatives, orders
from scipy.linalg import expm

import jufdm

RING = jufdm.Ring(12.0, 120)


def totals(op, states):
    return np.nansum((jufdm.mass_weights(op) * states).reshape(len(states), -1), axis=1)


def test_polarity_with_a_pool_keeps_its_mass():
    ring = jufdm.Ring(5 * np.pi, 128)
    op = jufdm.ufdm(ring, geometry="sphere")
    u0 = np.stack([0.2 + 3 * np.exp(-(ring.r**2)), np.ones(128)])

    def exchange(u):
        return jnp.outer(np.array([1, -1]), u[1] * (0.1 * u[0] + u[0] ** 2) - u[0])

    states = jufdm.solve(op, u0, jnp.array([0.05, jnp.inf]), [0, 10, 600], exchange)
    assert states[-1, 0].max() > 10
    assert np.ptp(states[:, 1], axis=-1).max() < 1e-14
    np.testing.assert_allclose(totals(op, states), totals(op, u0[None])[0], rtol=1e-12)


def test_a_pool_on_a_domain_meets_its_closed_form_and_leaves_the_outside():
    y, x = np.mgrid[:20, :24]
    cell = jufdm.Domain((np.hypot(x - 11, y - 9) < 9) * (1 + x / 10), 0.2)
    op, times = jufdm.fdm(cell), np.array([0.01, 0.5])
    bound = np.where(cell.inside, np.exp(-(cell.r**2)), np.nan)
    u0 = np.stack([2 * bound, bound])
    states = jufdm.solve(op, u0, [np.inf, 0.3], times, jufdm.binding(500.0, 2.0), rtol=1e-7)

    weights = jufdm.mass_weights(op)
    mean = np.nansum(weights * bound) / weights.sum()
    for t, state in zip(times, states, strict=True):
        levels = expm(t * np.array([[-500, 2], [500, -2]])) @ [2 * mean, mean]
        pattern = (jufdm.modal(op, bound, 0.3, t) - mean) * np.exp(-2 * t)
        np.testing.assert_allclose(state, [levels[0] + 0 * bound, levels[1] + pattern], atol=1e-7)


@pytest.mark.parametrize("points", [20, 600])
def test_no_flow_carries_a_pool(points):
    line = jufdm.Line(10.0, points)
    op = jufdm.fdm(line, velocity=-0.1 * np.sin(np.pi * (np.arange(points) + 0.5) / points))
    exchange, u0 = jufdm.binding(1.0, 1.0), np.ones((2, points))

    def solved(cytosol):
        return jufdm.solve(op, u0, jnp.array([0.1, cytosol]), 50.0, exchange, method="stiff")

    with_pool, with_fast_diffusion = map(jax.jit(solved), (np.inf, 1e6))
    assert np.ptp(with_pool[0]) > 0.05
    np.testing.assert_allclose(with_pool, with_fast_diffusion, atol=1e-4)


@pytest.mark.slow
def test_a_derivative_that_is_only_rounding_in_a_pool_takes_few_steps():
    line = jufdm.Line(60.0, 50)
    shape = np.sin(np.pi * (np.arange(50) + 0.5) / 50)

    def membrane(x):
        op = jufdm.fdm(line, velocity=lambda u, t: x[0] * shape * jnp.exp(-((t / 100 - 2) ** 2)))
        u0, D = np.outer([0.7, 0.3], np.ones(50)), jnp.array([x[1], jnp.inf])
        rate = jufdm.binding(0.003, 0.007)
        return jufdm.solve(op, u0, D, 600.0, rate, method="stiff", max_steps=150)[0]

    by_flow, by_D = jax.jit(jax.jacfwd(membrane))(np.array([0.0, 0.3])).T
    assert by_flow[0] < -1 < 1 < by_flow[-1]
    np.testing.assert_allclose(by_D, 0, atol=1e-10)


@pytest.mark.slow
def test_a_derivative_that_fades_in_a_pool_does_not_hold_up_a_long_run():
    line = jufdm.Line(10.0, 200)
    x = (np.arange(200) + 0.5) / 200
    u0, exchange = np.stack([1.0 * (x < 0.2), 0 * x]), jufdm.binding(1 + x, 1.0)

    def pool(D):
        D = jnp.array([D, jnp.inf])
        options = {"method": "stiff", "rtol": 1e-4, "max_steps": 400}
        return jufdm.solve(jufdm.fdm(line), u0, D, [1.0, 1e5], exchange, **options)[:, 1, 0]

    slopes = jax.jit(jax.jacfwd(pool))
    differences = np.subtract(*map(jax.jit(pool), (0.21, 0.19))) / 0.02
    np.testing.assert_allclose(slopes(0.2), differences, rtol=0.02, atol=1e-5)


def test_a_pool_is_refused_where_it_has_no_meaning():
    u0, D = np.ones((2, 120)), [1.0, np.inf]
    with pytest.raises(ValueError, match="well-mixed pool, which `solve`"):
        jufdm.explicit(jufdm.fdm(RING), D, 1e-3)
    with pytest.raises(ValueError, match="cannot cross a rim"):
        jufdm.solve(jufdm.ufdm(RING, rim=jufdm.fixed_rim()), u0, D, 1.0)


@pytest.mark.slow
def test_a_flow_carries_a_peak_round_a_ring_at_second_order():
    errors = []
    for points in (120, 240, 480):
        ring = jufdm.Ring(12.0, points)
        op = jufdm.fdm(ring, velocity=[2.0, -1.0])
        u = jufdm.solve(op, np.exp(-(ring.x**2)) * np.ones((2, 1)), 0.2, 3.0, rtol=1e-7)
        spread = jufdm.fourier_solution(ring, 0.2, 3.0)
        errors.append(np.abs(u - np.array([np.roll(spread, points // k) for k in (2, -4)])).max())
    assert orders(errors) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("geometry", ["plane", "sphere", "ball"])
def test_an_inward_flow_settles_on_boltzmanns_profile_at_second_order(geometry):
    errors = []
    for points in (40, 80, 160):
        ring = jufdm.Ring(2 * np.pi, points)
        op = jufdm.ufdm(ring, geometry=geometry, velocity=-2 * np.sin(ring.r))
        weights = jufdm.mass_weights(op)
        u = jufdm.rollout(jufdm.semi_implicit(op, 0.5, 100.0), np.ones(points), 6)[-1]
        assert weights @ u == pytest.approx(weights.sum(), rel=1e-12)
        errors.append(np.abs(u / u.max() - np.exp(4 * (np.cos(ring.r) - 1))).max())
    assert orders(errors) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(("geometry", "dimensions"), [("plane", 2), ("ball", 3)])
def test_a_radial_flow_squeezes_a_peak_at_the_right_speed(geometry, dimensions):
    errors = []
    for points in (80, 160):
        ring = jufdm.Ring(12.0, points)
        op = jufdm.ufdm(ring, geometry=geometry, velocity=-ring.r)
        step = jufdm.explicit(op, 0.2, 5 / points**2)
        u = jufdm.rollout(step, np.exp(-(ring.r**2)), points**2 // 10)[-1]
        width = 0.4 + 0.6 * np.exp(-1)
        errors.append(np.abs(u - np.exp(-(ring.r**2) / width) / width ** (dimensions / 2)).max())
    assert orders(errors) == pytest.approx(2, abs=0.15)


FLOWING = {
    "ring": lambda: jufdm.fdm(RING, velocity=-3.0),
    "sphere": lambda: jufdm.ufdm(RING, geometry="sphere", velocity=-3.0),
    "domain": lambda: jufdm.fdm(jufdm.Domain(np.tril(np.ones((21, 21))), 0.2), velocity=(3, -1)),
}


@pytest.mark.parametrize("name", FLOWING)
def test_a_flow_conserves_and_stays_positive_at_any_peclet_number(name):
    op, D = FLOWING[name](), np.array([0.0, 1e-6, 0.01, 1.0])
    u0 = np.multiply.outer(np.ones(4), abs(op.grid.r - 1) < 0.5)
    solved = jufdm.solve(op, u0, D, [0.01, 0.5, 30.0])
    stepped = jufdm.rollout(jufdm.explicit(op, D, jufdm.safe_dt(op, D)), u0, 100)
    assert solved.min() >= 0
    assert stepped.min() >= -1e-15
    for states in (solved, stepped):
        np.testing.assert_allclose(totals(op, states), totals(op, u0[None])[0], rtol=1e-12)
    with pytest.raises(ValueError, match="largest safe dt"):
        jufdm.rollout(jufdm.explicit(op, D, 1.1 * jufdm.safe_dt(op, D)), u0, 1)


def test_a_vector_is_x_y_z_and_a_field_may_be_nan_outside():
    ball = jufdm.Domain(jufdm.Domain(np.ones((21, 23, 25)), 0.5).r < 5.2, 0.5)
    velocity = np.array([0.3, -0.2, 0.1])
    field = np.where(ball.inside, velocity[:, None, None, None], np.nan)
    u = np.exp(-(ball.r**2)) * ball.inside
    for given in (velocity, field):
        rate = jufdm.fdm(ball, velocity=given)(u)
        drift = [np.sum(position * rate) / u.sum() for position in (ball.x, ball.y, ball.z)]
        np.testing.assert_allclose(drift, velocity, rtol=1e-6)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: jufdm.fdm(jufdm.Square(6.0, 8), velocity=1.0), r"a vector \(x, y\)"),
        (lambda: jufdm.fdm(RING, velocity=np.nan), "finite"),
        (lambda: jufdm.fdm(RING, velocity=np.ones(119))(RING.r), "one for each species"),
        (lambda: jufdm.ufdm(RING, velocity=-RING.x), "radial velocity that is symmetric"),
        (lambda: jufdm.modal(jufdm.fdm(RING, velocity=1.0), RING.r, 1, 1), "Use `solve`"),
        (lambda: jufdm.eigenmodes(jufdm.fdm(RING, mobility=jnp.exp)), "Use `solve`"),
        (lambda: jufdm.safe_dt(jufdm.fdm(RING, mobility=jnp.exp), 1.0), "depends on the state"),
        (lambda: jufdm.fdm(RING, mobility=jnp.sum)(RING.r), "must return an array of shape"),
        (lambda: jufdm.solve(jufdm.fdm(RING, mobility=jnp.cos), RING.r, 1, 1), "not negative"),
    ],
)
def test_bad_arguments_name_the_cause(build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build()


def barenblatt(r, t, dimensions):
    """It solves ∂u/∂t = ∇·(u ∇u), and has a front at r = √(2 (d + 2)) t^(1/(d + 2))."""
    power = 1 / (dimensions + 2)
    return t ** (-dimensions * power) * np.maximum(1 - power / 2 * (r / t**power) ** 2, 0)


@pytest.mark.parametrize(("make", "dimensions"), [(jufdm.fdm, 1), (jufdm.ufdm, 2)])
@pytest.mark.slow
def test_a_front_moves_as_barenblatts(make, dimensions):
    errors = []
    for points in (100, 400):
        ring = jufdm.Ring(14.0, points)
        op, u0 = make(ring, mobility=lambda u: u), barenblatt(ring.r, 1.0, dimensions)
        u, exact = jufdm.solve(op, u0, 1.0, 7.0), barenblatt(ring.r, 8.0, dimensions)
        weights = jufdm.mass_weights(op)
        assert u.min() >= 0
        assert weights @ u == pytest.approx(weights @ u0, rel=1e-12)
        assert ring.r[u > 1e-3].max() == pytest.approx(ring.r[exact > 0].max(), abs=2 * ring.dx)
        errors.append(weights @ abs(u - exact))
    assert 1.5 < orders(errors) / 2 < 2.3  # The kink at the front costs up to half an order.


def test_the_explicit_step_moves_a_front_and_stops_at_a_wall():
    ring = jufdm.Ring(14.0, 100)
    u0, is_open = barenblatt(ring.r, 1.0, 1), ring.x < 3
    op = jufdm.fdm(ring, mobility=lambda u: is_open * u)
    u = jufdm.rollout(jufdm.explicit(op, 1.0, 0.005), u0, 1400)[-1]
    assert ring.x[u > 1e-3].min() == pytest.approx(-4.9, abs=0.2)
    assert not u[~is_open].any()


def test_a_mobility_that_is_rebuilt_from_the_state_is_refused_only_at_a_front():
    ring = jufdm.Ring(14.0, 100)
    u0 = barenblatt(ring.r, 1.0, 1)

    def run(law):
        return jufdm.rollout(
            lambda u: jufdm.explicit(jufdm.fdm(ring, mobility=law(u)), 1, 1e-3)(u), u0, 5
        )

    with pytest.raises(ValueError, match="mobility=lambda u: u"):
        run(lambda u: u**2)
    assert np.isfinite(run(lambda u: (ring.r < 3) * (1 + u))).all()


@pytest.mark.slow
def test_the_gradient_at_a_front_is_finite_for_a_fractional_power():
    ring = jufdm.Ring(14.0, 50)
    op, u0 = jufdm.fdm(ring, mobility=lambda u: u**1.5), barenblatt(ring.r, 1.0, 1)

    def centre(D, t):
        return jufdm.solve(op, u0, D, t)[ring.centre]

    by_D, by_time = jax.jit(jax.grad(centre, (0, 1)))(1.0, 2.0)
    assert by_D < 0
    assert by_D == pytest.approx(2 * float(by_time), rel=1e-3)  # It depends on D t alone.


@pytest.mark.slow
def test_a_3d_domain_meets_a_cosine_mode_at_second_order():
    errors = []
    for cells in (4, 8):
        box = jufdm.Domain(np.ones((2 * cells, 3 * cells, 4 * cells)), 1 / cells)
        u0 = np.sin(np.pi * box.x / 4) * np.sin(np.pi * box.y / 3) * np.sin(np.pi * box.z / 2)
        u = jufdm.solve(jufdm.fdm(box), u0, 1.0, 0.2, rtol=1e-7)
        errors.append(np.abs(u - u0 * np.exp(-0.2 * np.pi**2 * (1 / 16 + 1 / 9 + 1 / 4))).max())
    assert orders(errors) == pytest.approx(2, abs=0.1)


def test_a_3d_domain_has_volumes_regions_modes_and_the_papers_steps():
    box = jufdm.Domain(np.ones((10, 12, 14)), 0.25)
    op = jufdm.fdm(box, mobility=np.ones(box.shape))
    assert jufdm.mass_weights(op).sum() == pytest.approx(2.5 * 3 * 3.5)
    region = jufdm.region_weights(op, 1.0, centre=(0.3, -0.2, 0.1))
    assert region.max() == pytest.approx(0.25**3 / (4 / 3 * np.pi))
    centre = [np.sum(region * position) for position in (box.x, box.y, box.z)]
    assert centre == pytest.approx([0.3, -0.2, 0.1], abs=2e-3)
    assert jufdm.eigenmodes(op, 2).rates[1] == pytest.approx((np.pi / 3.5) ** 2, rel=5e-3)
    u0 = np.exp(-(box.r**2))
    for stepper in (jufdm.explicit, jufdm.semi_implicit):
        u = jufdm.rollout(stepper(op, 1.0, 1e-3), u0, 100)[-1]
        np.testing.assert_allclose(u, jufdm.modal(op, u0, 1.0, 0.1), atol=2e-3)


@pytest.mark.slow
def test_two_derivatives_on_a_3d_domain_from_no_flow_at_all():
    cell = jufdm.Domain(jufdm.Domain(np.ones((7, 7, 7)), 0.5).r < 1.8, 0.5)
    u0 = cell.inside * (1 + np.exp(-(cell.r**2) - cell.x))

    def observed(x):
        op = jufdm.fdm(cell, velocity=x[1] * np.stack([1 + cell.y, cell.x, cell.z]))
        u = jufdm.solve(op, u0, x[0], 0.5, lambda u: -jnp.sqrt(x[2] * u), rtol=1e-8)
        return u[3, 3, 4]

    assert_two_derivatives(observed, [0.4, 0.0, 0.3], step=1e-4, second=[jax.jacfwd])
