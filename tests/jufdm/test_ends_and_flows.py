"""`Line` and `Point`, rims on `fdm`, and a velocity that depends on the state and the time."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from derivatives import orders
from scipy.integrate import solve_ivp
from scipy.special import i0

import jufdm

LINE = jufdm.Line(2.0, 40)
POINT = jufdm.fdm(jufdm.Point())
DISC = jufdm.Domain(jufdm.Domain(np.ones((45, 45)), 0.05).r < 1, 0.05)


def test_a_closed_line_meets_its_cosine_at_second_order_in_every_solver():
    errors = []
    for points in (20, 40):
        line = jufdm.Line(2.0, points)
        op, u0 = jufdm.fdm(line), np.cos(np.pi * line.x / 2)
        u = jufdm.modal(op, u0, 0.5, 1.0)
        errors.append(np.abs(u - u0 * np.exp(-0.5 * np.pi**2 / 4)).max())
    assert orders(errors) == pytest.approx(2, abs=0.05)
    np.testing.assert_allclose(jufdm.solve(op, u0, 0.5, 1.0), u, atol=1e-5)
    for stepper in (jufdm.explicit, jufdm.semi_implicit):
        np.testing.assert_allclose(
            jufdm.rollout(stepper(op, 0.5, 1e-3), u0, 1000)[-1], u, atol=3e-4
        )
    assert jufdm.mass_weights(op).sum() == pytest.approx(2)
    assert jufdm.region_weights(op, 0.33, centre=(0.5,)) @ line.x == pytest.approx(0.5)


# Each has the steady state of D u'' = 0 with D = 0.5 and a mobility of 2.
STRAIGHT = {
    "held": ((jufdm.fixed_rim(1.0), jufdm.fixed_rim(3.0)), lambda x: 1 + x),
    "fed and held": ((jufdm.flux_rim(0.25), jufdm.fixed_rim(1.0)), lambda x: 1.5 - x / 4),
    "held and fed": ((jufdm.fixed_rim(0.0), jufdm.flux_rim(0.5)), lambda x: x / 2),
    "held and leaky": ((jufdm.fixed_rim(4.0), jufdm.leaky_rim(1.0, 2.0)), lambda x: 4 - x / 2),
    "closed and held": ((None, jufdm.fixed_rim(2.0)), lambda x: 2 + 0 * x),
}


@pytest.mark.parametrize("name", STRAIGHT)
def test_each_pair_of_ends_holds_its_straight_profile(name):
    ends, profile = STRAIGHT[name]
    op = jufdm.fdm(LINE, mobility=np.full(40, 2.0), rim=ends)
    u = jufdm.rollout(jufdm.semi_implicit(op, 0.5, 1e3), np.zeros(40), 6)[-1]
    np.testing.assert_allclose(u, profile(LINE.x), atol=1e-10)


def test_a_morphogens_gradient_and_its_derivative_by_the_source():
    def profile(flux, line):
        op = jufdm.fdm(line, rim=(jufdm.flux_rim(flux), None))
        return jufdm.steady_state(op, np.zeros(line.shape), 0.5, lambda u: -2 * u)

    u, by_flux = jax.jvp(lambda flux: profile(flux, LINE), (3.0,), (1.0,))
    exact = np.cosh(2 * (2 - LINE.x)) / np.sinh(4)
    np.testing.assert_allclose([u / 3, by_flux], [exact, exact], rtol=2e-3)


def test_an_end_that_changes_in_time_differs_by_species_and_spares_an_immobile_one():
    rim = jufdm.fixed_rim(lambda t: jnp.array([1.0, 5.0]) * (t > 1))
    u = jufdm.solve(jufdm.fdm(LINE, rim=rim), np.zeros((2, 40)), [1.0, 0.0], [1.0, 1.5])
    k = np.pi * np.arange(1, 40, 2)[:, None] / 2
    exact = 1 - np.sum(2 / k * np.sin(k * LINE.x) * np.exp(-0.5 * k**2), axis=0)
    np.testing.assert_allclose(u[1, 0], exact, atol=5e-4)
    assert not u[0].any()
    assert not u[:, 1].any()


def test_a_flow_passes_through_held_ends():
    op = jufdm.fdm(LINE, velocity=1.5, rim=(jufdm.fixed_rim(1.0), jufdm.fixed_rim(0.0)))
    u = jufdm.rollout(jufdm.semi_implicit(op, 0.5, 1e3), np.zeros(40), 6)[-1]
    np.testing.assert_allclose(u, np.expm1(3 * (LINE.x - 2)) / np.expm1(-6), atol=1e-10)


def test_a_front_enters_an_empty_line_from_a_held_end():
    op = jufdm.fdm(LINE, mobility=lambda u: u, rim=(jufdm.fixed_rim(1.0), jufdm.fixed_rim(0.0)))
    u = jufdm.solve(op, np.zeros(40), 1.0, 60.0)
    np.testing.assert_allclose(u, np.sqrt(1 - LINE.x / 2), atol=1e-4)


def test_a_held_outline_meets_bessels_function():
    op = jufdm.fdm(DISC, rim=jufdm.fixed_rim(1.0))
    u = jufdm.solve(op, 0 * DISC.r, 1.0, 5.0, lambda u: -4 * u)
    # The outline is a staircase, which lies within half a pixel of the circle.
    profile = u[DISC.inside] / i0(2 * DISC.r[DISC.inside])
    assert 1 / i0(2 + DISC.dx) < profile.min() < profile.max() < 1 / i0(2 - DISC.dx)
    assert not u[~DISC.inside].any()


@pytest.mark.parametrize(
    ("build", "outline", "tolerance"),
    [
        (lambda rim: jufdm.fdm(DISC, rim=rim), 2 * np.pi, 0.01),
        (lambda rim: jufdm.fdm(jufdm.Domain(np.ones((4, 5, 6)), 0.5), rim=rim), 37, 1e-12),
        (lambda rim: jufdm.ufdm(jufdm.Ring(2.0, 80), rim=rim), 2 * np.pi, 0.01),
        (lambda rim: jufdm.ufdm(jufdm.Ring(2.0, 80), geometry="ball", rim=rim), 4 * np.pi, 0.02),
    ],
    ids=["pixels", "box", "disc", "ball"],
)
def test_a_flux_counts_the_true_outline_and_not_its_steps(build, outline, tolerance):
    op = build(jufdm.flux_rim(0.3))
    gained = np.sum(jufdm.mass_weights(op) * op(np.zeros(op.grid.shape)))
    assert gained == pytest.approx(0.3 * outline, rel=tolerance)


def test_a_point_solves_ordinary_equations_and_sees_a_smooth_pulse():
    def rate(u, t):
        prey, predators = u
        cull = 20 * jnp.exp(-(((t - 7) / 0.01) ** 2))
        return jnp.stack([prey * (1 - predators - cull), predators * (prey - 1)])

    times = np.linspace(0, 12, 7)
    slope = jax.jit(lambda t, u: rate(u, t))
    exact = solve_ivp(slope, (0, 12), [2.0, 1.0], "DOP853", times, max_step=0.005)
    np.testing.assert_allclose(jufdm.solve(POINT, [2, 1], 0, times, rate), exact.y.T, rtol=2e-4)
    assert jufdm.solve(POINT, 3.0, 0, 1.0, lambda u: -u) == pytest.approx(3 / np.e, rel=1e-5)
    steady = jufdm.steady_state(POINT, [1.0, 0.0], 0.0, jufdm.binding(3.0, 1.0))
    np.testing.assert_allclose(steady, [0.25, 0.75])


def test_a_flow_that_reads_the_time_jumps_and_is_differentiated():
    ring = jufdm.Ring(12.0, 240)

    def centre_of_mass(x):
        op = jufdm.fdm(ring, velocity=lambda u, t: x[0] * t * (t < x[1]))
        u = jufdm.solve(op, np.exp(-4 * ring.x**2), 0.05, 3.0)
        return ring.x @ u / u.sum()

    value, gradient = jax.value_and_grad(centre_of_mass)(np.array([0.5, 2.0]))
    np.testing.assert_allclose([value, *gradient], [1, 2, 1], rtol=1e-4)


def test_a_flow_that_reads_the_state_moves_burgers_front():
    errors = []
    for points in (60, 120):
        line = jufdm.Line(30.0, points)
        ends = (jufdm.fixed_rim(1.0), jufdm.fixed_rim(0.0))
        op = jufdm.fdm(line, velocity=lambda u, t: u / 2, rim=ends)
        start, end = (1 / (1 + np.exp(line.x - middle)) for middle in (13, 16))
        errors.append(np.abs(jufdm.solve(op, start, 0.5, 6.0, rtol=1e-7) - end).max())
    assert orders(errors) == pytest.approx(2, abs=0.15)


def test_a_radial_flow_as_a_function_equals_its_field_in_every_solver():
    ring = jufdm.Ring(6.0, 24)
    u0, field = np.exp(-(ring.r**2)), -0.3 * np.sin(ring.r)
    given, read = (jufdm.ufdm(ring, velocity=v) for v in (field, lambda u, t: field + 0 * u))
    for run in (
        lambda op: jufdm.rollout(jufdm.explicit(op, 0.2, 0.01), u0, 50),
        lambda op: jufdm.steady_state(op, u0, 0.2),
    ):
        np.testing.assert_allclose(run(read), run(given), rtol=1e-9)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: jufdm.fdm(jufdm.Ring(6.0, 8), rim=jufdm.fixed_rim()), "periodic"),
        (lambda: jufdm.fdm(DISC, rim=(jufdm.fixed_rim(), None)), "on a Line a pair"),
        (lambda: jufdm.fdm(LINE, rim=(1.0, 0.0)), "must come from fixed_rim"),
        (lambda: jufdm.fdm(jufdm.Point(), velocity=1.0), "no space"),
        (lambda: jufdm.fdm(LINE, velocity=lambda t, u: u), "state first"),
        (lambda: jufdm.fdm(LINE, velocity=lambda u: jnp.ones(3))(LINE.x), "returns 3 rows"),
        (lambda: jufdm.fdm(LINE, rim=(jufdm.fixed_rim([1, 2]), None))(LINE.x), "first end"),
        (lambda: jufdm.modal(jufdm.fdm(LINE, rim=jufdm.fixed_rim()), LINE.x, 1, 1), "Use `solve`"),
        (
            lambda: jufdm.steady_state(jufdm.fdm(LINE, velocity=lambda u, t: t), LINE.x, 1),
            "depends on time",
        ),
        (
            lambda: jufdm.solve(jufdm.fdm(LINE, rim=jufdm.flux_rim(1.0)), LINE.x, np.inf, 1),
            "cannot cross a rim",
        ),
    ],
)
def test_bad_arguments_name_the_cause(build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build()
