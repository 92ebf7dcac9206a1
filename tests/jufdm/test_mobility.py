import jax
import jax.numpy as jnp
import numpy as np
import pytest
from derivatives import STEPPERS, assert_two_derivatives, orders
from scipy import optimize, special

import jufdm

every_stepper = pytest.mark.parametrize("stepper", [jufdm.explicit, jufdm.semi_implicit])
GEOMETRIES = ["plane", "sphere", "ball"]


@pytest.mark.parametrize(("geometry", "dimensions"), [("plane", 2), ("ball", 3)])
def test_ufdm_converges_at_second_order_on_a_jacobi_mode(geometry, dimensions):
    # With m = 1 - r² in the unit ball, the slowest radial mode is a parabola.
    rate = 2 * (2 + dimensions)
    errors = []
    for points in (40, 80, 160):
        ring = jufdm.Ring(2.0, points)
        m = 1.0 - ring.r**2
        op = jufdm.ufdm(ring, geometry=geometry, mobility=m)
        u = ring.r**2 - dimensions / (dimensions + 2)
        errors.append(np.abs(op(u) + rate * u)[ring.r < 0.81].max())
    assert orders(errors) == pytest.approx(2, abs=0.15)


def test_a_jump_in_mobility_converges_to_the_two_zone_disc():
    inner, edge = 0.1, 0.5

    def mismatch(rate):
        k, q = (rate / inner) ** 0.5, rate**0.5

        def outer(n):
            return special.jv(n, q * edge) * special.y1(q) - special.yv(n, q * edge) * special.j1(q)

        return inner * k * special.j1(k * edge) * outer(0) - special.j0(k * edge) * q * outer(1)

    errors = []
    for cells in (15, 45, 135):  # Odd, so that the jump lies on a face.
        ring = jufdm.Ring(2.0, 2 * cells)
        op = jufdm.ufdm(ring, mobility=np.where(ring.r < edge, inner, 1.0))
        errors.append(jufdm.eigenmodes(op).rates[1] / optimize.brentq(mismatch, 1, 5) - 1)
    assert orders(errors) / np.log2(3) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("mesh", [jufdm.Ring, jufdm.Square])
def test_fdm_converges_at_second_order(mesh):
    errors = []
    for points in (20, 40, 80):
        grid = mesh(2 * np.pi, points)
        x = grid.x if grid.ndim == 1 else grid.x + grid.x[:, None]
        exact = grid.ndim * (np.cos(x) ** 2 - (2 + np.sin(x)) * np.sin(x))
        errors.append(np.abs(jufdm.fdm(grid, mobility=2 + np.sin(x))(np.sin(x)) - exact).max())
    assert orders(errors) == pytest.approx(2, abs=0.1)


def test_the_ufdm_follows_the_2d_solver():
    def run(scheme, grid, stepper):
        op = scheme(grid, mobility=0.2 + 0.8 * np.tanh(grid.r) ** 2)
        step = stepper(op, D=0.2, dt=0.001)
        end = jufdm.rollout(step, np.exp(-(grid.r**2)), 2000, save_every=2000)[-1]
        line = end if grid.ndim == 1 else end[grid.centre]
        return np.interp(np.arange(-15, 16) * 0.2, grid.x, line)

    fine, coarse = (run(jufdm.fdm, jufdm.Square(8.0, n), jufdm.explicit) for n in (80, 40))
    for stepper in (jufdm.explicit, jufdm.semi_implicit):
        reduced = run(jufdm.ufdm, jufdm.Ring(8.0, 280), stepper)
        np.testing.assert_allclose(reduced, (4 * fine - coarse) / 3, atol=4e-4)


@every_stepper
@pytest.mark.parametrize("grid", [jufdm.Ring(4.0, 20), jufdm.Square(4.0, 12)], ids=str)
def test_fdm_conserves_mass_exactly(stepper, grid):
    rng = np.random.default_rng(0)
    op, u0 = jufdm.fdm(grid, mobility=rng.random(grid.shape).round(1)), rng.random(grid.shape)
    states = jufdm.rollout(stepper(op, 1.0, jufdm.safe_dt(op, 1.0)), u0, 50)
    assert states[-1].sum() == pytest.approx(u0.sum(), rel=1e-12)
    assert np.abs(states[-1] - u0).max() > 0.2


@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_ufdm_conserves_mass_across_a_jump(geometry):
    ring = jufdm.Ring(12.0, 120)
    op = jufdm.ufdm(ring, geometry=geometry, mobility=np.where(ring.r < 1.01, 0.1, 1.0))
    masses = jufdm.modal(op, np.exp(-(ring.r**2)), 1.0, [0, 50]) @ jufdm.mass_weights(op)
    assert masses[1] == pytest.approx(float(masses[0]), rel=1e-10)


@pytest.mark.parametrize("method", ["explicit", "semi_implicit"])
@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_no_mode_grows_at_the_safe_limit_however_rough_the_mobility(method, geometry):
    ring, rng = jufdm.Ring(4.0, 40), np.random.default_rng(0)
    shell = np.rint(ring.r / ring.dx).astype(int)
    units = np.equal.outer(np.arange(21), shell) * 1.0
    for dy in ring.dx * np.array([0.3, 1, 2.5]):
        for contrast in (0.1, 1, 5, 5):
            m = np.exp(-contrast * rng.random(21))[shell]
            op = jufdm.ufdm(ring, dy, geometry=geometry, mobility=m)
            step = getattr(jufdm, method)(op, 1.0, jufdm.safe_dt(op, 1.0, method=method))
            assert np.abs(np.linalg.eigvals(step(units)[:, ring.centre :])).max() <= 1 + 1e-9


@pytest.mark.parametrize("stepper", STEPPERS)
@pytest.mark.parametrize("scheme", [jufdm.fdm, jufdm.ufdm])
def test_two_derivatives(stepper, scheme):
    ring = jufdm.Ring(6.0, 16)

    def loss(x):
        op = scheme(ring, mobility=1 + x[1] * np.cos(ring.x) + x[2] * (ring.r < 1))
        return jnp.sum(jufdm.rollout(stepper(op, x[0], 0.05), np.exp(-(ring.x**2)), 5)[-1] ** 2)

    assert_two_derivatives(loss, [0.3, 0.2, 0.4])


@pytest.mark.parametrize("scheme", [jufdm.fdm, jufdm.ufdm])
def test_modal_takes_a_traced_mobility_and_one_for_each_species(scheme):
    ring = jufdm.Ring(6.0, 16)
    m, u0 = 1 + np.outer([0.2, 0.7], np.cos(ring.x)), np.exp(-(ring.x**2))

    def solve(m, u0):
        return jufdm.modal(scheme(ring, mobility=m), u0, 0.3, [0.0, 1.0, 1e4])

    alone = np.stack([solve(row, u0) for row in m], axis=1)
    np.testing.assert_allclose(jax.jit(solve)(m, np.stack([u0, u0])), alone, atol=1e-9)


@every_stepper
def test_a_traced_mobility_that_is_bad_gives_nan(stepper, ring, peak):
    def centre(m):
        return stepper(jufdm.ufdm(ring, mobility=m), 0.1, 0.01)(peak)[ring.centre]

    fields = np.array([1 + peak, 50 + peak, peak - 0.5, 1 + np.roll(peak, 5)])
    assert np.isnan(jax.jit(jax.vmap(centre))(fields)).tolist() == [False, True, True, True]
    implicit = jax.jit(lambda m: jufdm.semi_implicit(jufdm.fdm(ring, mobility=m), 1.0, 1.0)(peak))
    assert np.isnan(implicit(peak - 0.5)).all()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda r: jufdm.ufdm(r, mobility=2.0), "belongs in D"),
        (lambda r: jufdm.fdm(r, mobility=r.x), "not negative"),
        (lambda r: jufdm.ufdm(r, mobility=7 + r.x), "mobility that is symmetric"),
        (lambda r: jufdm.ufdm(r, mobility=r.r, clip=True), "uniform D"),
        (lambda r: jufdm.fdm(r, mobility=np.ones((2, 120)))(r.r), "each species"),
        (lambda r: jufdm.explicit(jufdm.ufdm(r, mobility=9 + r.r), 0.1, 0.01), "largest safe"),
        (lambda r: jax.jit(lambda m: jufdm.eigenmodes(jufdm.fdm(r, mobility=m)))(r.r), "concrete"),
        (lambda r: jax.jit(lambda m: jufdm.safe_dt(jufdm.fdm(r, mobility=m), 1))(r.r), "traced"),
    ],
)
def test_bad_arguments_name_the_cause(ring, build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build(ring)
