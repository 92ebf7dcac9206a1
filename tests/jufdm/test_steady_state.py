import jax
import jax.numpy as jnp
import numpy as np
import pytest
from derivatives import assert_two_derivatives, orders
from scipy.special import i0

import jufdm

SMALL = jufdm.Ring(6.0, 16)
LINE, ONES = jufdm.fdm(SMALL), np.ones(16)


def patch(op, x, centre=0.0):
    """Wave pinning, from D, the total, the rate of release and the pool's volume."""
    D, total, release, volume = x
    weights = jufdm.mass_weights(op)
    u = np.exp(-((op.grid.r if op.grid.ndim > 1 else op.grid.x - centre) ** 2)) + 0.1
    pool = total - np.sum(weights * u) / weights.sum() / volume

    def rate(y):
        flux = y[1] * (0.067 + y[0] ** 2 / (1 + y[0] ** 2)) - release * y[0]
        return jnp.stack([flux, -flux / volume])

    return op, jnp.stack([u, pool + 0 * u]), jnp.array([D, jnp.inf]), rate


@pytest.mark.slow
def test_a_source_and_a_fixed_rim_meet_bessels_function_at_second_order():
    errors = []
    for points in (40, 80):
        ring = jufdm.Ring(4.0, points)
        op = jufdm.ufdm(ring, rim=jufdm.fixed_rim(0.0))
        u = jufdm.steady_state(op, np.zeros(points), 1.0, lambda u: 4 * (1 - u))
        errors.append(np.abs(u - (1 - i0(2 * ring.r) / i0(4))).max())
    assert orders(errors) == pytest.approx(2, abs=0.1)


def test_a_patch_is_where_a_long_run_ends_and_keeps_its_total():
    op = jufdm.ufdm(jufdm.Ring(4 * np.pi, 64), geometry="sphere")
    _, u0, D, rate = patch(op, [0.05, 2.3, 1.0, 1.0])
    steady = jufdm.steady_state(op, u0, D, rate)
    assert steady[0].max() > 3 * steady[0].min()
    np.testing.assert_allclose(steady, jufdm.solve(op, u0, D, 1e4, rate), atol=1e-8)
    weights = jufdm.mass_weights(op)
    assert np.sum(weights * steady) == pytest.approx(2.3 * weights.sum(), rel=1e-11)


@pytest.mark.slow
def test_totals_of_each_compartment_and_each_node_are_kept_and_differentiated():
    """Walls make two rooms, and sites that cannot move bind what is in their own."""
    is_wall = np.isin(np.arange(16), [0, 8])
    op, room = jufdm.fdm(SMALL, mobility=~is_wall), np.arange(1, 8)
    sites = 1 + np.cos(SMALL.x)

    def bound(x):
        def rate(u):
            return jnp.outer(np.array([-1, -1, 1]), x[0] * u[0] * u[1] - u[2])

        u0 = jnp.stack([np.arange(16.0) / 4, x[1] * sites, 0 * ONES])
        return jufdm.steady_state(op, u0, [1.0, 0, 0], rate)[2, 3]

    def exact(x):
        linear = 1 + x[0] * (x[1] * sites[room].mean() - 1)
        free = (jnp.sqrt(linear**2 + 4 * x[0]) - linear) / (2 * x[0])
        return x[1] * sites[3] * x[0] * free / (1 + x[0] * free)

    x = np.array([30.0, 2.0])
    found, expected = (jax.jit(jax.value_and_grad(f))(x) for f in (bound, exact))
    np.testing.assert_allclose(np.hstack(found), np.hstack(expected), rtol=1e-7)


@pytest.mark.slow
def test_a_patch_that_is_free_to_slide_has_a_shape_with_a_gradient():
    op, x = jufdm.fdm(jufdm.Ring(10.0, 64)), np.array([0.05, 2.3, 1.0, 1.2])

    @jax.jit
    @jax.vmap
    @jax.value_and_grad
    def spread(x):
        return jufdm.steady_state(*patch(op, x, centre=0.77))[0].std()

    moves = 1e-4 * np.eye(4) * x
    values, gradients = spread(np.vstack([x, x + moves, x - moves]))
    assert values[0] > 0.1
    np.testing.assert_allclose(gradients[0], (values[1:5] - values[5:]) / (2e-4 * x), rtol=1e-3)


@pytest.mark.slow
def test_a_sharp_patch_has_the_same_gradient_in_float32():
    def height(D):
        ring = jufdm.Ring(5 * np.pi, 128)
        u0 = np.stack([0.2 + 2 * np.exp(-(ring.r**2)), np.full(128, 0.92)])

        def rate(u):
            return jnp.outer(np.array([1, -1]), u[1] * (0.1 * u[0] + u[0] ** 2) - u[0])

        op = jufdm.ufdm(ring, geometry="sphere")
        return jufdm.steady_state(op, u0, jnp.array([D, jnp.inf]), rate).max()

    with jax.enable_x64(False):
        single = float(jax.grad(height)(0.05))
    assert single == pytest.approx(float(height(0.05001) - height(0.04999)) / 2e-5, rel=1e-3)


def test_a_slow_process_after_a_fast_one_is_waited_for_in_float32():
    with jax.enable_x64(False):
        u = jufdm.steady_state(
            LINE,
            np.outer([1, 0], ONES),
            [1.0, 0],
            lambda u: jufdm.binding(90, 10)(u) + 0.01 - 0.002 * u,
        )
    assert u.dtype == np.float32
    np.testing.assert_allclose(u[:, 0], [1, 9], rtol=1e-3)


def brusselator(b):
    """Its root (1, b) is stable below b = 2, and inside a limit cycle above."""
    return lambda u: (
        jnp.stack([1 - (b + 1) * u[0], b * u[0]]) + jnp.outer(np.array([1, -1]), u[0] ** 2 * u[1])
    )


@pytest.mark.parametrize(
    ("u0", "D", "rate", "message"),
    [
        ([1, 1], 1.0, brusselator(3.0), "oscillates"),
        ([1, 3], 1.0, brusselator(3.0), "steady but unstable"),
        ([1, 1.9], [0.2, 20.0], brusselator(1.9), "steady but unstable"),
        ([1, 1], 1.0, lambda u: 1 + jufdm.binding(1000, 10)(u), "grows"),
        ([1, 1], 1.0, lambda u, t: -t * u, "depends on time"),
    ],
    ids=["cycle", "focus", "Turing", "growth", "time"],
)
def test_what_is_not_steady_is_refused(u0, D, rate, message):
    with pytest.raises(ValueError, match=message):
        jufdm.steady_state(LINE, np.outer(u0, ONES), D, rate, max_steps=1000)


def test_under_vmap_only_what_is_not_steady_is_nan():
    def second(b):
        return jufdm.steady_state(LINE, np.ones((2, 16)), 1.0, brusselator(b), max_steps=600)[1, 0]

    np.testing.assert_allclose(jax.vmap(second)(np.array([1.8, 3.0])), [1.8, np.nan], rtol=1e-10)


def test_the_start_chooses_between_two_stable_states():
    def end(level):
        return jufdm.steady_state(LINE, level * ONES, 1.0, lambda u: u * (u - 0.3) * (1 - u))[0]

    found = jax.vmap(end)(np.array([0.299, 0.3, 0.301]))
    np.testing.assert_allclose(found, [0, np.nan, 1], atol=1e-12)


def test_a_state_that_depends_on_its_path_has_no_implicit_derivative():
    def never_ill(spread):
        def rate(u):
            return jnp.stack([-spread * u[0] * u[1], (spread * u[0] - 1) * u[1]])

        return jufdm.steady_state(LINE, np.outer([1, 0.01], ONES), 1.0, rate)[0, 0]

    with pytest.raises(ValueError, match="depends on the way there"):
        jax.grad(never_ill)(2.0)


@pytest.mark.slow
def test_a_patch_on_a_square_matches_that_of_the_ufdm():
    x, square = [0.1, 2.25, 1.0, 1.0], jufdm.Square(8.0, 48)
    ring = jufdm.Ring.from_area(64.0, 54)
    full, radial = (
        jufdm.steady_state(*patch(op, x)) for op in (jufdm.fdm(square), jufdm.ufdm(ring))
    )
    assert radial[0].max() > 3 * radial[0].min()
    np.testing.assert_allclose(full, jufdm.lift(ring, radial, square), atol=0.02)


@pytest.mark.slow
def test_two_derivatives_where_a_parameter_weighs_the_conserved_total():
    op = jufdm.ufdm(jufdm.Ring(4 * np.pi, 32), geometry="sphere")
    assert_two_derivatives(
        lambda x: jufdm.steady_state(*patch(op, x))[0, 19], [0.1, 2.3, 1.0, 1.2], rtol=1e-4
    )
