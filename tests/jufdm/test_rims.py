import jax
import jax.numpy as jnp
import numpy as np
import pytest
from derivatives import STEPPERS, assert_two_derivatives, orders
from scipy import optimize, special

import jufdm

every_stepper = pytest.mark.parametrize("stepper", [jufdm.explicit, jufdm.semi_implicit])
# In a disc or ball of radius 1: the radial mode of wavenumber k, and minus its slope.
MODES = {
    "plane": (lambda k, r: special.j0(k * r), lambda k: k * special.j1(k)),
    "ball": (lambda k, r: special.spherical_jn(0, k * r), lambda k: k * special.spherical_jn(1, k)),
}


def rim(leak, value=0.0):
    return jufdm.fixed_rim(value) if leak is None else jufdm.leaky_rim(leak, value)


def wavenumber(geometry, leak):
    mode, fall = MODES[geometry]
    if leak is None:
        return optimize.brentq(lambda k: mode(k, 1), 1, 3.5)
    return optimize.brentq(lambda k: fall(k) - leak * mode(k, 1), 0.01, 3.5)


@pytest.mark.parametrize("geometry", MODES)
@pytest.mark.parametrize("leak", [0.1, 3.0, 1000.0, None])
def test_the_slowest_rate_converges_at_second_order(geometry, leak):
    errors = []
    for points in (40, 80, 160):
        op = jufdm.ufdm(jufdm.Ring(2.0, points), geometry=geometry, rim=rim(leak))
        errors.append(jufdm.eigenmodes(op).rates[0].real / wavenumber(geometry, leak) ** 2 - 1)
    assert orders(errors) == pytest.approx(2, abs=0.2)


def test_a_draining_hemisphere_keeps_the_odd_modes_of_the_sphere():
    op = jufdm.ufdm(jufdm.Ring(np.pi, 120), geometry="sphere", sphere_radius=1.0, rim=rim(None))
    np.testing.assert_allclose(jufdm.eigenmodes(op, 3).rates, [2, 12, 30], rtol=3e-3)


@every_stepper
@pytest.mark.parametrize("leak", [2.0, None])
def test_a_rim_that_changes_in_time_converges_at_second_order(stepper, leak):
    """u = exp(-D m k² t) J0(k r) solves the equation, if the rim is driven to match."""
    (mode, fall), k, m = MODES["plane"], 3.0, 0.5

    def outside(t):
        return jnp.exp(-m * k**2 * t) * (mode(k, 1) - (0 if leak is None else m * fall(k) / leak))

    errors = []
    for points in (20, 40, 80):
        ring, steps = jufdm.Ring(2.0, points), points**2 // 4
        op = jufdm.ufdm(ring, mobility=np.full(points, m), rim=rim(leak, outside))
        exact = mode(k, ring.r) * np.exp(-m * k**2 * np.array([[0.1], [0.3]]))
        step = stepper(op, 1.0, 0.2 / steps)
        end = jufdm.rollout(step, exact[0], steps, save_every=steps, start_time=0.1)[-1]
        errors.append(np.abs(end - exact[1]).max())
    assert orders(errors) == pytest.approx(2, abs=0.25)


@pytest.mark.parametrize("geometry", MODES)
def test_the_mass_that_is_lost_is_what_crosses_the_rim(geometry):
    ring, leak = jufdm.Ring(2.0, 400), 0.7
    op = jufdm.ufdm(ring, geometry=geometry, rim=jufdm.leaky_rim(leak, 0.2))
    times = np.linspace(0, 1, 201) ** 2
    states = np.asarray(jufdm.modal(op, np.ones(400), 1.0, times))
    area = 2 * np.pi if geometry == "plane" else 4 * np.pi
    crossed = area * leak * np.trapezoid(states[:, -1] - 0.2, times)
    assert (states[0] - states[-1]) @ jufdm.mass_weights(op) == pytest.approx(crossed, rel=2e-4)


@every_stepper
@pytest.mark.parametrize("leak", [np.array([0.0, 2.0, 2.0]), None])
def test_each_species_has_its_own_rim_and_modal_agrees(stepper, leak):
    ring, D = jufdm.Ring(2.0, 20), np.array([1.0, 0.5, 0.0])
    op, u0 = jufdm.ufdm(ring, rim=rim(leak, np.array([0.1, 0.2, 0.3]))), np.ones((3, 20))
    states = jufdm.rollout(stepper(op, D, 1e-4), u0, 3000, save_every=3000)
    np.testing.assert_allclose(states, jufdm.modal(op, u0, D, [0, 0.3]), atol=3e-4)
    settled = [0.1 if leak is None else 1, 0.2, 1]
    np.testing.assert_allclose(jufdm.modal(op, u0, D, 100.0).T - np.array(settled), 0, atol=1e-9)


@pytest.mark.parametrize("method", ["explicit", "semi_implicit"])
@pytest.mark.parametrize("geometry", MODES)
def test_no_mode_grows_at_the_safe_limit(method, geometry):
    ring = jufdm.Ring(4.0, 40)
    units = np.equal.outer(np.arange(21), np.rint(ring.r / ring.dx)) * 1.0
    for dy in ring.dx * np.array([0.3, 1, 2.5, 8]):
        for leak in (0.1, 10.0, 1e4, None):
            op = jufdm.ufdm(ring, dy, geometry=geometry, rim=rim(leak))
            step = getattr(jufdm, method)(op, 1.0, jufdm.safe_dt(op, 1.0, method=method))
            assert np.abs(np.linalg.eigvals(step(units)[:, ring.centre :])).max() <= 1 + 1e-9


@pytest.mark.parametrize("stepper", STEPPERS)
@pytest.mark.parametrize("is_held", [False, True])
def test_two_derivatives(stepper, is_held):
    ring = jufdm.Ring(2.0, 12)

    def loss(x):
        edge = rim(None if is_held else x[1], lambda t: x[1] * jnp.cos(x[2] * t))
        step = stepper(jufdm.ufdm(ring, geometry="ball", rim=edge), x[0], 0.02)
        return jnp.sum(jufdm.rollout(step, np.ones(12), 8)[-1] ** 2)

    assert_two_derivatives(loss, [0.2, 2.0, 5.0])


@pytest.mark.slow
def test_modal_is_differentiable_in_the_leak():
    ring = jufdm.Ring(2.0, 12)

    def centre(x):
        op = jufdm.ufdm(ring, rim=jufdm.leaky_rim(x[0] / x[1], 0.2))
        return jufdm.modal(op, np.ones(12), x[1], 1.0)[ring.centre]

    np.testing.assert_allclose(jax.jit(centre)(np.array([0.5, 0.3])), centre([0.5, 0.3]), 1e-10)
    assert_two_derivatives(centre, [0.5, 0.3])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda r: jufdm.ufdm(r, rim=0.0), "fixed_rim, leaky_rim or flux_rim"),
        (lambda r: jufdm.ufdm(r, geometry="sphere", rim=rim(None)), "no rim"),
        (lambda r: rim(-1.0), "not negative"),
        (lambda r: rim(1.0, np.nan), "finite"),
        (lambda r: jufdm.ufdm(r, rim=rim(np.ones(2)))(r.r), "each species"),
        (lambda r: jufdm.modal(jufdm.ufdm(r, rim=rim(1.0, jnp.sin)), r.r, 1, 1), "rollout"),
    ],
)
def test_bad_arguments_name_the_cause(ring, build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build(ring)
